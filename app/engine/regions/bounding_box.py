"""The region that a set of points spans."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix
from app.engine.space import Space
from app.engine.space.polytope import Polytope


def bounding_box(space: Space, points: Matrix) -> Polytope:
    """The smallest box that holds the points, cut by the linear constraints."""
    axes = np.eye(space.dimension)
    return space.polytope.cut(np.vstack([axes, -axes]), np.append(points.max(axis=0), -points.min(axis=0)))
