"""A mean with its uncertainty, from replications or from a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.common.arrays import Vector
from app.engine.common.reports import LEVEL, Interval

_TAIL = (1 - LEVEL) / 2
# More would add up to a third to the mean width, and only about a point to the coverage.
_MOST_STRETCH = 2


@dataclass(frozen=True)
class Mean:
    """An estimate resting on `count` observations. `error` is infinite when they cannot tell."""

    value: float
    error: float
    count: int
    skew: float = 0.0
    proportion: bool = False

    @classmethod
    def of(cls, sample: Vector, proportion: bool = False) -> Mean:
        """The mean of independent replications; a `proportion` if each is 0 or 1."""
        count = len(sample)
        if np.ptp(sample) == 0:
            return cls(float(sample[0]), 0.0 if count > 1 else np.inf, count, 0.0, proportion)
        deviations = (sample - sample.mean()) / np.ptp(sample)
        spread = deviations.std(ddof=1)
        skew = count * ((deviations / spread) ** 3).sum() / ((count - 1) * (count - 2)) if count > 2 else 0.0
        return cls(float(sample.mean()), float(spread * np.ptp(sample) / count**0.5), count, skew, proportion)

    def times(self, sign: float) -> Mean:
        return Mean(sign * self.value + 0.0, self.error, self.count, sign * self.skew, self.proportion)

    def interval(self) -> Interval | None:
        """Jeffreys' interval for a proportion; else Student's, stretched on the side of the longer tail.

        The stretch is Willink's (Communications in Statistics 34, 2005). A sample that happens to miss a
        long tail has both a low mean and a low spread, so Student's interval alone is too short there.
        """
        if self.proportion:
            low, high = special.betaincinv(*self._beta(), [_TAIL, 1 - _TAIL])
            return float(min(low, self.value)), float(max(high, self.value))
        if not np.isfinite(self.error):
            return None
        t = special.stdtrit(max(self.count - 1, 1), 1 - _TAIL)
        ends, a = np.array([t, -t]), self.skew / (6 * self.count**0.5)
        if abs(a) > 1e-9:
            stretched = (np.cbrt(1 + 6 * a * (ends - a)) - 1) / (2 * a)
            ends = np.append(ends, np.clip(stretched, -_MOST_STRETCH * t, _MOST_STRETCH * t))
        return float(self.value - ends.max() * self.error), float(self.value - ends.min() * self.error)

    def chance_between(self, low: float, high: float) -> float:
        """How sure it is that the true mean lies in [low, high]."""
        if self.proportion:
            below = special.betainc(*self._beta(), np.clip([low, high], 0, 1))
        elif self.error == 0:
            return float(low <= self.value <= high)
        elif np.isfinite(self.error):
            below = special.stdtr(max(self.count - 1, 1), (np.array([low, high]) - self.value) / self.error)
        else:
            return 0.5
        return float(below[1] - below[0])

    def _beta(self) -> tuple[float, float]:
        return self.count * self.value + 0.5, self.count * (1 - self.value) + 0.5


def is_indicator(column: Vector) -> bool:
    """Whether every value present is 0 or 1."""
    return bool(((column == 0) | (column == 1) | np.isnan(column)).all())
