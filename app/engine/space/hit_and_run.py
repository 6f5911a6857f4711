"""Hit-and-run in a polytope (Smith, Operations Research 32, 1984)."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix
from app.engine.space.polytope import Polytope


def hit_and_run(
    polytope: Polytope, starts: Matrix, rng: np.random.Generator, steps: int, axes: Matrix | None = None
) -> Matrix:
    """Walks each start, (n, d), to a nearly uniform point: pick a direction, then a place on that chord.

    Directions are random sums of the columns of `axes`, by default the polytope's tangents.
    """
    normals, offsets = polytope.faces
    axes = polytope.tangents if axes is None else axes
    points, slack = starts.copy(), offsets - starts @ normals.T
    for _ in range(steps if axes.size else 0):
        directions = rng.standard_normal((len(points), axes.shape[1])) @ axes.T
        rates = directions @ normals.T
        closing = rates / np.maximum(slack, 1e-15)  # the reciprocal of the distance to each face
        lengths = rng.uniform(1 / closing.min(axis=1), 1 / closing.max(axis=1))[:, None]
        points += lengths * directions
        slack -= lengths * rates
    return points
