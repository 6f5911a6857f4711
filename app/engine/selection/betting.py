"""Tests of a mean that hold however often they are looked at, with no knowledge of the variance.

Start with a wealth of 1, and before each draw z choose a stake s from the draws so far. The wealth is
then multiplied by 1 + clip(s z). If the mean of z is 0 or less, the wealth cannot be expected to grow,
so the chance that it ever reaches 1 / alpha is at most alpha (Ville's inequality).

That is exact for draws that are symmetric about their mean, such as normal ones, and for draws of any
shape that the clip does not reach.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

from app.engine.common.arrays import Matrix, Vector

LARGEST_SWING = 0.9  # of the wealth, on one draw: a loss must leave something to go on with
BOLDEST = 0.7  # a stake, in inverse deviations; a bolder one would test the median of skewed draws
DOUBT = 3.0  # a variance with f degrees of freedom is taken as 1 + DOUBT / f times what it seems
# The wealth is shared among a stake that suits a close contest, the boldest, and their geometric mean.
SHARES, BOLDNESS = np.array([0.85, 0.1, 0.05]), np.array([0.0, 0.5, 1.0])
# When most of the wealth waits to be favoured, these shares bet from the start, to settle clear cases.
EARLY_SHARES = np.array([0.0, 0.05, 0.05])
_LEAST_DEVIATION = 1e-120  # stands in for none, so that stakes stay finite


class Bets:
    """Bets on each row of `draws` (rows, n), in which NaN is a draw that was not made.

    If no draw can be further than `reach` from a mean that is tested, stakes keep clear of the clip.
    """

    def __init__(self, draws: Matrix, reach: float | None = None) -> None:
        self._draws = draws
        self.deviations = _deviations(draws)
        self._boldest = np.minimum(BOLDEST / self.deviations, LARGEST_SWING / reach if reach else np.inf)

    def evidence(self, above: float | Matrix, by: float | Matrix) -> Vector:
        """The log of the most wealth that each row reaches by betting that its mean is `above` that.

        The stakes suit a mean that is above it `by` about that much.
        """
        return self._evidence(self._stakes(by), above)

    def favoured_evidence(self, above: float, by: float, favour: Vector, after: int) -> Vector:
        """As `evidence`, but most of the wealth sits out the first draws and is then multiplied by `favour`.

        So each row's favour may depend on those `after` draws, and on whatever else came with them.
        """
        growth = self._growth(self._stakes(by), above)
        wealth = _wealth(EARLY_SHARES, growth)
        wealth[:, after:] += (1 - EARLY_SHARES.sum()) * favour[:, None] * _wealth(SHARES, growth[..., after:])
        return np.log(wealth.max(axis=-1, initial=1.0))

    def lower_bound(self, alpha: float, by: float) -> float:
        """For a single row, the highest mean that its draws refute; minus infinity if they are too few."""
        stakes = self._stakes(by)

        def surplus(mean: float) -> float:
            return self._evidence(stakes, mean)[0] + math.log(alpha)

        if not stakes.any():
            return -math.inf
        # At `low` every bet wins all that it can, and at `high` none wins.
        low = np.nextafter(np.nanmin(self._draws) - LARGEST_SWING / stakes[stakes > 0].min(), -np.inf)
        high = np.nanmax(self._draws)
        if surplus(low) <= 0:
            return -math.inf
        return optimize.brentq(surplus, low, high, xtol=1e-9 * (high - low), disp=False)

    def _stakes(self, by: float | Matrix) -> Matrix:
        """(shares, rows, n). Wealth grows fastest on a stake of the mean over the variance."""
        suited = np.minimum(by / self.deviations, self._boldest * self.deviations) / self.deviations
        boldness = BOLDNESS[:, None, None]
        return np.nan_to_num(suited ** (1 - boldness) * self._boldest**boldness)

    def _evidence(self, stakes: Matrix, above: float | Matrix) -> Vector:
        return np.log(_wealth(SHARES, self._growth(stakes, above)).max(axis=-1, initial=1.0))

    def _growth(self, stakes: Matrix, above: float | Matrix) -> Matrix:
        """The log of what each draw multiplies each share by."""
        return np.log1p(np.clip(stakes * np.nan_to_num(self._draws - above), -LARGEST_SWING, LARGEST_SWING))


def _wealth(shares: Vector, growth: Matrix) -> Matrix:
    return np.tensordot(shares, np.exp(np.minimum(growth.cumsum(axis=-1), 600)), 1)  # more could overflow


def _deviations(draws: Matrix) -> Matrix:
    """At each draw, a cautious standard deviation from the draws before it. NaN until there are two."""
    made = ~np.isnan(draws)
    first = np.take_along_axis(draws, made.argmax(axis=1)[:, None], axis=1)
    centred = np.where(made, draws - first, 0.0)
    count, total, squares = (np.cumsum(part, axis=1)[:, :-1] for part in (made, centred, centred**2))
    freedom = np.where(count > 1, count - 1.0, np.nan)
    variance = np.maximum(squares - total**2 / (freedom + 1), 0) / freedom * (1 + DOUBT / freedom)
    return np.hstack([np.full((len(draws), 1), np.nan), np.maximum(np.sqrt(variance), _LEAST_DEVIATION)])
