"""The points that a direct search polls: one step from the centre along each of 2d directions.

GPS steps along the coordinates. MADS draws a lower-triangular basis whose directions grow denser as
the mesh shrinks (LTMADS: Audet and Dennis, SIAM Journal on Optimization 17, 2006).
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.space import Space

_FINEST = 30


def poll_points(
    space: Space, center: Vector, mesh: Vector, rng: np.random.Generator, depth: int = 0, shuffle: bool = True
) -> Matrix:
    """Distinct feasible points other than `center`. `depth` 0 gives GPS.

    Unless shuffled, they come as the columns of [I, −I] do: every step up, then every step down.

    `mesh` holds the length of a step in each coordinate. A parameter whose levels are coarser than that
    moves alone, by one level, and an unordered category to two of its other choices. A step that
    leaves the feasible set is cut short.
    """
    up, down = _next_levels(space, center, rng)
    coarse = space.nominal | (space.discrete & (np.maximum(np.abs(up), np.abs(down)) > mesh))
    fine = np.flatnonzero(~coarse)
    basis = np.zeros((len(fine), space.dimension))
    basis[:, fine] = mesh[fine] * lower_triangular_basis(len(fine), depth, rng)
    points = space.repair(center + np.vstack([basis, -basis, np.diag(up)[coarse], np.diag(down)[coarse]]))
    distinct = {point.tobytes(): row for row, point in enumerate(points)}
    distinct.pop(center.tobytes(), None)
    rows = np.array([*distinct.values()], int)
    return points[rng.permutation(rows) if shuffle else rows]


def lower_triangular_basis(dimension: int, depth: int, rng: np.random.Generator) -> Matrix:
    """Rows that span the space, each with a largest entry of ±1 and the rest multiples of 2^-depth."""
    if depth <= 0:
        return np.eye(dimension)
    size = 2 ** min(depth, _FINEST)
    below = np.tril(rng.integers(1 - size, size, (dimension, dimension)), -1) / size
    return (np.eye(dimension) + below)[:, rng.permutation(dimension)]


def _next_levels(space: Space, center: Vector, rng: np.random.Generator) -> Matrix:
    """Two rows: the move to the level above, and to the one below, in each discrete coordinate."""
    moves = np.array([space.step, -space.step])
    numbers = space.numbers(center)
    for axis in np.flatnonzero(space.nominal):
        levels = int(space.levels[axis])
        shifts = np.resize(1 + rng.permutation(levels - 1)[:2], 2)
        moves[:, axis] = (numbers[axis] + shifts) % levels - numbers[axis]
    return space.points(np.clip(numbers + moves, space.low, space.high)) - center
