"""A method's inner workings, put in the user's units."""

from __future__ import annotations

from typing import Any

import numpy as np

from app.engine.common.records import Params, Value
from app.engine.common.reports import BallEstimate, Estimates, Region, Surrogate
from app.engine.methods.base import Method
from app.engine.space import Categorical


def estimates(method: Method[Any, Any], after: int, limit: int) -> Estimates:
    history = method.task.history
    remaining = after + np.flatnonzero(history.completed[after:])
    rows = remaining[:limit]
    means, counts = method.ball_estimates(rows) if rows.size else (rows, rows)
    return Estimates(
        radius=method.radius(),
        estimates=[
            BallEstimate(params=params, estimate=history.sign * mean, count=count)
            for params, mean, count in zip(history.params(rows), means.tolist(), counts.tolist(), strict=True)
        ],
        next=int(rows[-1]) + 1 if len(remaining) > limit else None,
    )


def region(method: Method[Any, Any], center: Params | None) -> Region:
    space, area = method.space, method.area()
    low, high = space.decode(np.array(area.bounds()))
    bounds: dict[str, list[Value]] = {}
    for name, parameter in space.parameters.items():
        if isinstance(parameter, Categorical):
            first, last = (round(parameter.number(end[name])) for end in (low, high))
            bounds[name] = parameter.choices[first : last + 1]
        else:
            bounds[name] = [low[name], high[name]]
    return Region(center=center, bounds=bounds, form={"axes": space.names} | area.form())


def surrogate(method: Method[Any, Any]) -> Surrogate:
    return (
        method.model().describe() if method.task.history.completed.any() else Surrogate(kind="none", size=0)
    )
