"""A measure of the bad runs, which are the high ones: a quantile, or the mean beyond it (CVaR)."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.reports import LEVEL, Z_LEVEL, Interval
from app.engine.estimators.mean import Mean

_RESAMPLES = 2000
_BANDWIDTH = 0.6  # of the tail's share, on each side of the quantile, for measuring the density there
_LEAST_EVENTS = 5  # runs in the tail: `fewest_runs` takes between 3 and 4 of them
_FAIR_EVENTS = 10  # for each parameter, and once more for the confirmation
_MOST_GROUPS = 200  # of values that are weighed together, which bounds the cost of a long sample


@dataclass(frozen=True)
class Tail:
    """The share `level` of runs lies at or below the quantile."""

    kind: Literal["quantile", "cvar"]
    level: float

    def runs_for(self, events: float) -> int:
        """How many runs it takes for that many to be expected in the tail."""
        return math.ceil(round(events / (1 - self.level), 6))

    def fewest_runs(self, confidence: float = LEVEL) -> int:
        """For an interval: with fewer, it is too likely that not one run reaches the tail."""
        return math.ceil(math.log((1 - confidence) / 2) / math.log(self.level))

    @property
    def least_budget(self) -> int:
        """For that interval, and a glance at the space before it."""
        return self.runs_for(_LEAST_EVENTS)

    def fair_budget(self, dimension: int) -> int:
        return self.runs_for(_FAIR_EVENTS * (dimension + 1))

    def of(self, sample: Vector) -> float:
        if self.kind == "quantile":
            return float(np.quantile(sample, self.level, method="median_unbiased"))
        return float(self.contributions(sample, sample).mean())

    def estimate(self, sample: Vector) -> Mean:
        """With a standard error that stands for its interval, and is infinite if there is none."""
        ends = self.interval(sample)
        return Mean(
            self.of(sample), np.inf if ends is None else (ends[1] - ends[0]) / (2 * Z_LEVEL), len(sample)
        )

    def contributions(self, values: Vector, pool: Vector) -> Vector:
        """What each run says of the measure, given a `pool` of runs much like it.

        These are the measure plus its influence function. Their mean estimates it, and an error in the pool
        hardly moves that mean, so they can be smoothed like any noisy values.
        """
        share, ordered, last = 1 - self.level, np.sort(pool), len(pool) - 1
        edge = ordered[round(self.level * last)]
        if self.kind == "cvar":  # Rockafellar and Uryasev, Journal of Risk 2, 2000
            return edge + np.maximum(values - edge, 0) / share
        ranks = last * (self.level + _BANDWIDTH * share * np.array([-1, 1]))
        low, high = np.interp(ranks, np.arange(len(pool)), ordered)
        return edge + ((values > edge) - (pool > edge).mean()) * (high - low) / (2 * _BANDWIDTH * share)

    def interval(self, sample: Vector, confidence: float = LEVEL, feared: float = -np.inf) -> Interval | None:
        """From independent runs of one point; None if they are too few.

        `feared` is a value that a run is known to be able to reach, although these may have missed it.
        """
        count, miss, ordered = len(sample), (1 - confidence) / 2, np.sort(sample)
        if count < self.fewest_runs(confidence):
            return None
        if self.kind == "quantile":  # the runs that lie below the quantile are binomial
            at_most = special.bdtr(np.arange(count), count, self.level)
            low, high = np.searchsorted(at_most, [miss, 1 - miss])
            return float(ordered[max(low - 1, 0)]), float(ordered[min(high, count - 1)])
        # Gaffke's bounds (Mathematical Methods of Statistics 14, 2005): the runs get random weights, and so
        # does one more. For the lower end it is the best. For the upper it should be the worst possible, and
        # is taken to lie twice as far from the median as the worst seen, which serves for lognormal noise.
        unseen = max(2 * ordered[-1] - np.median(ordered), feared)
        best, worst = np.append(ordered[0], ordered), np.append(ordered, unseen)
        low, high = self._resampled(best), self._resampled(worst)
        return float(np.quantile(low, miss)), float(np.quantile(high, 1 - miss))

    def difference(self, ours: Vector, theirs: Vector, confidence: float = LEVEL) -> Interval | None:
        """For our measure less theirs, from each one's own interval (Zou and Donner, Stat. Med. 27, 2008).

        It takes the samples to be independent, so it is on the safe side where they share seeds.
        """
        mine, other = self.interval(ours, confidence), self.interval(theirs, confidence)
        if mine is None or other is None:
            return None
        a, b = self.of(ours), self.of(theirs)
        return a - b - math.hypot(a - mine[0], other[1] - b), a - b + math.hypot(mine[1] - a, b - other[0])

    def _resampled(self, ordered: Vector) -> Vector:
        """The CVaR of these values under each of many draws of Dirichlet weights."""
        starts, weights = _weights_in_tail(len(ordered), self.level)
        values = np.add.reduceat(ordered[::-1], starts) / np.diff(starts, append=len(ordered))
        return values[0] + weights @ (values - values[0])


@functools.lru_cache(8)
def _weights_in_tail(count: int, level: float) -> tuple[Indices, Matrix]:
    """Where groups of values start, counting from the worst, and draws of each group's share of the tail.

    The worst values stand alone, and the groups grow from there.
    """
    starts = np.unique(np.geomspace(1, count, _MOST_GROUPS).round().astype(int) - 1)
    weights = np.random.default_rng(0).dirichlet(np.diff(starts, append=count), _RESAMPLES)
    return starts, np.diff(np.minimum(weights.cumsum(axis=1), 1 - level), prepend=0) / (1 - level)
