"""What a method's models predict, kept within what the runs can support."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Indices, Mask, Matrix
from app.engine.common.records import Params
from app.engine.common.reports import Z_LEVEL, MetricEstimate, Prediction
from app.engine.estimators.support import Support
from app.engine.history import History
from app.engine.methods.base import Method, Model

_MOST_RUNS = 500  # of the earliest, of the latest, and of those between, by which to judge a point
_LONELY = 0.9  # the quantile of the runs' spacing: not the greatest, which one stray run would set
_CHUNK = 1000


def predictions(method: Method[Any, Any], params: Sequence[Params]) -> list[Prediction]:
    history, space = method.task.history, method.space
    numbers = space.to_numbers(params)
    feasible = space.condition.holds(numbers).tolist()
    if not params or not history.completed.any():
        return [Prediction(mean=None, sd=None, feasible=each) for each in feasible]
    points, rows = space.points(numbers), _some_rows(history)
    far = ~_is_covered(
        space.embed(points), space.embed(np.unique(history.points[rows], axis=0)), space.dimension
    )
    objective = _Forecast(method.model(), points, far, history, rows)
    metrics = {
        name: _Forecast(method.metric_model(name), points, far, history, rows, name)
        for name in method.task.limits
    }
    return [
        Prediction(
            mean=(own := objective.at(index)).estimate,
            sd=objective.deviations[index] if own.interval else None,
            interval=own.interval,
            extrapolated=objective.extrapolated[index],
            metrics={name: forecast.at(index) for name, forecast in metrics.items()},
            feasible=feasible[index],
        )
        for index in range(len(points))
    ]


class _Forecast:
    """Of the objective, or of a metric, in the user's direction.

    A model may run off to any value away from its runs. So a mean goes no farther beyond the values seen than
    they lie from their median; and where it is `extrapolated`, it is in as much doubt as they are spread.
    """

    def __init__(
        self,
        model: Model,
        points: Matrix,
        far: Mask,
        history: History,
        rows: Indices,
        metric: str | None = None,
    ) -> None:
        sign, self._support = history.sign if metric is None else 1.0, Support(history, metric)
        seen = sign * (history.values if metric is None else history.metrics[metric])[rows]
        low, middle, high = np.nanquantile(seen, [0, 0.5, 1])
        margins = np.array([low - middle, high - middle])
        means, deviations = model.predict(points)
        means = np.nan_to_num(sign * means, nan=middle)
        sane = np.clip(means, low + margins[0], high + margins[1])
        self.extrapolated = (far | (np.abs(sane - means) > (high - low) * 0.01 + 1e-9 * abs(middle))).tolist()
        self._means = np.clip(sane, self._support.low, self._support.high)
        deviations = np.full(len(points), np.nan) if deviations is None else deviations
        deviations = np.minimum(deviations, high - low or np.inf)
        self.deviations = np.where(self.extrapolated, np.fmax(deviations, np.nanstd(seen)), deviations)

    def at(self, index: int) -> MetricEstimate:
        mean, reach = float(self._means[index]), Z_LEVEL * float(self.deviations[index])
        interval = self._support.clipped((mean - reach, mean + reach)) if np.isfinite(reach) else None
        return MetricEstimate(estimate=mean, interval=interval)


def _some_rows(history: History) -> Indices:
    rows = np.flatnonzero(history.completed)
    return np.unique(
        np.concatenate([rows[:_MOST_RUNS], rows[:: 1 + len(rows) // _MOST_RUNS], rows[-_MOST_RUNS:]])
    )


def _is_covered(points: Matrix, runs: Matrix, dimension: int) -> Mask:
    """Which points are as near to some run as are enough of its neighbours to span the space.

    A run in a crowd vouches for as much as a lonely one, or the gaps beside a crowd would count as far.
    """
    rank = min(dimension, (len(runs) - 1) // 2)
    radii = np.partition(cdist(runs, runs), rank, axis=1)[:, rank]
    radii = np.maximum(radii, np.quantile(radii, _LONELY))
    pieces = np.array_split(points, 1 + len(points) // _CHUNK)
    return np.concatenate([(cdist(piece, runs) <= radii).any(axis=1) for piece in pieces])
