"""A mean with its uncertainty, from replications or from a model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from app.engine.common.arrays import Vector
from app.engine.common.reports import LEVEL, Interval

# More would add up to a third to the mean width, and only about a point to the coverage.
_MOST_STRETCH = 2
_KNOWN = 10**6  # the degrees of freedom of a standard error that is known


@dataclass(frozen=True)
class Mean:
    """An estimate resting on `count` observations. `error` is infinite when they cannot tell.

    `chosen_among` is for observations that also decided when to stop, and which of so many means to report.
    """

    value: float
    error: float
    count: int
    skew: float = 0.0
    proportion: bool = False
    freedom: int | None = None  # of `error`, if not count - 1
    chosen_among: int | None = None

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

    @classmethod
    def weighed(cls, sample: Vector, variances: Vector, all_known: bool) -> Mean:
        """Each value counts by its precision. The error is widened if they scatter more than they should."""
        count, weights = len(sample), variances.min() / variances
        value = float(weights @ sample / weights.sum())
        scatter = float(((sample - value) ** 2 / variances).sum())
        error = (variances.min() / weights.sum() * max(1, scatter / max(count - 1, 1))) ** 0.5
        believed = all_known and (count == 1 or special.chdtrc(count - 1, scatter) > 1 - LEVEL)
        return cls(value, float(error), count, freedom=_KNOWN if believed else None)

    def times(self, sign: float) -> Mean:
        return replace(self, value=sign * self.value + 0.0, skew=sign * self.skew)

    def interval(self, level: float = LEVEL) -> Interval | None:
        """Jeffreys' interval for a proportion; else Student's, stretched on the side of the longer tail.

        The stretch is Willink's (Communications in Statistics 34, 2005). A sample that happens to miss a
        long tail has both a low mean and a low spread, so Student's interval alone is too short there.
        """
        if self.chosen_among:
            return self._anytime_interval((1 - level) / self.chosen_among)
        tail = (1 - level) / 2
        if self.proportion:
            low, high = special.betaincinv(*self._beta(), [tail, 1 - tail])
            return float(min(low, self.value)), float(max(high, self.value))
        if not np.isfinite(self.error):
            return None
        t = special.stdtrit(self._freedom, 1 - tail)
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
            below = special.stdtr(self._freedom, (np.array([low, high]) - self.value) / self.error)
        else:
            return 0.5
        return float(below[1] - below[0])

    @property
    def _freedom(self) -> int:
        return self.freedom or max(self.count - 1, 1)

    def _anytime_interval(self, alpha: float) -> Interval | None:
        """Holds at every count at once: the means at which a mixture of t-tests is below 1 / alpha.

        The mixture is over the ratio of mean to deviation, with a standard normal weight.
        """
        n, error, (low, high) = self.count, self.error, (0.0, 1.0) if self.proportion else (-np.inf, np.inf)
        share = (1 - (alpha**2 / (n + 1)) ** (1 / n)) * (n + 1) / n
        if share >= 1 or not np.isfinite(error):
            return None
        if self.proportion:  # with one more of each kind, as runs that all agree are no proof
            error = float(np.prod(np.add(self._beta(), 0.5)) / n) ** 0.5 / (n + 2)
        reach = error * ((n - 1) * share / (1 - share)) ** 0.5
        return max(self.value - reach, low), min(self.value + reach, high)

    def _beta(self) -> tuple[float, float]:
        return self.count * self.value + 0.5, self.count * (1 - self.value) + 0.5


def is_indicator(column: Vector) -> bool:
    """Whether every value present is 0 or 1."""
    return bool(((column == 0) | (column == 1) | np.isnan(column)).all())
