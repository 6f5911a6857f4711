"""The values that an output can take, as far as its results show, and what that means for an interval.

A few runs that tie say less than their spread suggests: five wins in a row do not rule out a loss. And an
interval should not reach beyond a value that the output cannot pass, such as 0 for a count.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from app.engine.common.arrays import Indices, Vector
from app.engine.common.reports import LEVEL, Interval
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.history import History

_LATEST = 2000  # results; enough to show any value that is common
_ATOM = 3  # an extreme value that so many points share is taken for a bound
_UNTIED = 10  # the nearest runs with other values, which show how far from a tie a run may land
_TAIL = (1 - LEVEL) / 2


class Support:
    """Of the objective or of a metric, in the user's direction."""

    def __init__(self, history: History, metric: str | None = None) -> None:
        latest = slice(-_LATEST, None)
        column = history.sign * history.values[latest] if metric is None else history.metrics[metric][latest]
        runs = ~np.isnan(column) & np.isnan(history.errors[latest])
        self._space, self._values, self._points = history.space, column[runs], history.points[latest][runs]
        places = np.unique(self._points, axis=0, return_inverse=True)[1].ravel()
        exact = metric is None and history.noisy is False
        self.is_chance = bool(runs.any()) and not exact and is_indicator(self._values)
        self.low, self.high = -self._bound(-self._values, places), self._bound(self._values, places)
        if self.is_chance:
            self.low, self.high = 0.0, 1.0
        lowest, highest = np.full((2, places.max(initial=0) + 1), np.nan)
        np.fmin.at(lowest, places, self._values)
        np.fmax.at(highest, places, self._values)
        # Repeats that agree at a bound say little: a count that is mostly 0 often does.
        telling = (np.bincount(places, minlength=1) > 1) & (self.low < lowest) & (highest < self.high)
        self._varies = bool((lowest < highest).any() or not (exact or telling.any()))

    def tempered(self, mean: Mean, point: Vector, sample: Vector | None = None) -> Mean:
        """With a value that is possible, and an error that allows for ties in the `sample` behind it.

        A model's estimate has no sample, so the runs nearest to the point stand in for one.
        """
        mean = replace(mean, value=float(np.clip(mean.value, self.low, self.high)))
        if sample is not None and self.is_chance:
            return replace(mean, proportion=True)
        return mean if mean.proportion else self.widened(mean, point, sample)

    def widened(self, mean: Mean, point: Vector, sample: Vector | None = None) -> Mean:
        """If most of the sample is one value, the interval allows for others that it may have missed."""
        nearest = self._values[np.argsort(self._space.distances(self._points, point), kind="stable")]
        sample = nearest[: max(_UNTIED, int(len(nearest) ** 0.5))] if sample is None else sample
        if not self._varies or len(sample) < 2:
            return mean
        values, counts = np.unique(sample, return_counts=True)
        others = nearest[nearest != values[counts.argmax()]][:_UNTIED]
        if 2 * counts.max() <= len(sample) or counts.max() < 2 or not (others.size or self.is_chance):
            return mean
        jump = np.abs(others - values[counts.argmax()]).mean() if others.size else 1.0
        reach = jump * (1 - _TAIL ** (1 / len(sample)))
        return replace(
            mean, error=max(mean.error, reach / special.stdtrit(max(mean.count - 1, 1), 1 - _TAIL))
        )

    def interval(self, mean: Mean) -> Interval | None:
        return self.clipped(interval) if (interval := mean.interval()) else None

    def clipped(self, interval: Interval) -> Interval:
        low, high = np.clip(interval, self.low, self.high).tolist()
        return low, high

    @staticmethod
    def _bound(values: Vector, places: Indices) -> float:
        """A value that none can exceed: 0 for whole numbers that keep to one side of it, or a shared top."""
        top = values.max(initial=-np.inf)
        tied = len(np.unique(places[values == top])) >= _ATOM and (values < top).any()
        if -np.inf < top <= 0 and (values == np.rint(values)).all():
            return 0.0
        return float(top) if tied and (values == top).mean() > _TAIL else np.inf
