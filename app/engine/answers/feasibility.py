"""Whether a point meets its outcome constraints. The verdict follows from the intervals shown beside it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from app.engine.common.arrays import Indices, Vector
from app.engine.common.reports import Feasibility, MetricEstimate
from app.engine.estimators.mean import Mean
from app.engine.estimators.support import Support
from app.engine.methods.base import Method

Limits = Mapping[str, tuple[float, float]]

SURE = 0.9  # the chance of meeting every limit at which a stopping rule takes a point for feasible
REFUTED = 0.01  # fresh runs that leave less than this chance either way settle a limit by themselves


def assess(
    method: Method[Any, Any], point: Vector, fresh: Indices
) -> tuple[dict[str, MetricEstimate], Feasibility | None]:
    """Every metric at a point, from the rows of its `fresh` runs if there are any, and the verdict.

    An answer is meant to lie just inside its limits, nearer than a few fresh runs can resolve. Where they
    leave a limit open, its metric is estimated from all the runs near the point.
    """
    history, limits = method.task.history, method.task.limits
    means, shown = {}, {}
    for name, column in history.metrics.items():
        support, sample = Support(history, name), column[fresh][~np.isnan(column[fresh])]
        mean = support.tempered(Mean.of(sample), point, sample) if sample.size else None
        undecided = mean and leaves_open(mean, limits.get(name))
        if (undecided or not fresh.size) and (modelled := method.estimate(point, name)):
            mean = support.tempered(modelled, point)
        if mean:
            means[name], shown[name] = (
                mean,
                MetricEstimate(estimate=mean.value, interval=support.interval(mean)),
            )
    return shown, verdict(limits, means, shown)


def leaves_open(fresh: Mean, limit: tuple[float, float] | None) -> bool:
    return limit is not None and REFUTED < fresh.chance_between(*limit) < 1 - REFUTED


def verdict(limits: Limits, means: dict[str, Mean], shown: dict[str, MetricEstimate]) -> Feasibility | None:
    if not limits:
        return None
    chances = {name: means[name].chance_between(*limits[name]) if name in means else 0.5 for name in limits}
    probability, doubtful = math.prod(chances.values()), []
    for name in sorted(limits, key=chances.__getitem__):
        interval = shown[name].interval if name in shown else None
        (low, high), (least, most) = limits[name], interval or (-math.inf, math.inf)
        if most < low or least > high:
            message = f"No feasible point was found. This one comes nearest, but {name!r} misses its limit."
            return Feasibility(probability=probability, verdict="infeasible", message=message)
        if least < low or most > high:
            doubtful.append(name)
    if not doubtful:
        message = (
            "This point very likely meets every outcome constraint: each interval lies within its limit."
        )
        return Feasibility(probability=probability, verdict="feasible", message=message)
    message = f"The interval of {doubtful[0]!r} reaches past its limit, so more runs are needed to tell."
    return Feasibility(probability=probability, verdict="uncertain", message=message)
