"""Where a search begins."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.history import History


def opening_points(seen: History, start: Vector | None, count: int, rng: np.random.Generator) -> Matrix:
    """The user's start point, then the best results known (up to half), then random points."""
    usable = np.flatnonzero(seen.completed & seen.feasible)
    best = usable[np.argsort(seen.values[usable], kind="stable")[: (count + 1) // 2]]
    nothing_works = len(seen) > 0 and not seen.completed.any()
    given = [] if start is None or nothing_works else [start]
    return seen.space.repair(np.vstack([*given, seen.points[best], seen.space.sample(rng, count)])[:count])
