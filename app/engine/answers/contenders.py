"""Whom to compare when the user names nobody."""

from __future__ import annotations

from typing import Any

import numpy as np

from app.engine.answers.recommendation import ranked_rows
from app.engine.common.records import Params
from app.engine.methods.base import Method

RUNNERS_UP = 3
CANDIDATES = 1_000  # runs; most of the lowest lie round the answer
APART = 0.1  # of a continuous parameter's range: nearer points are the same design


def contenders(method: Method[Any, Any], answer: Params | None, start: Params | None) -> list[Params]:
    """The answer, the start, and the most promising points that differ from them and from each other."""
    history, space = method.task.history, method.space
    named = [params for params in (answer, None if start == answer else start) if params is not None]
    points = list(space.encode(named))
    gaps = np.where(space.discrete, 0, APART)
    chosen: list[int] = []
    for row in ranked_rows(history, method.task.limits, CANDIDATES):
        if len(points) < len(named) + RUNNERS_UP:
            point = history.points[row]
            if all((np.abs(point - other) > gaps).any() for other in points):
                points.append(point)
                chosen.append(row)
    return named + history.params(chosen)
