"""Pattern hit-and-run with the box biwalk (Mete, Shen, Zabinsky, Kiatsupaibul and Smith, 2011).

Draw a step Dᵢ for each coordinate, and an order for the coordinates. The forward path takes one
coordinate's step at a time, round and round that order, until the next would leave the box; the
backward path undoes them in reverse. The candidate is a uniform point of the two paths. Any point of
a path has the same path, so the move is symmetric, on whole numbers and reals alike.
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix
from app.engine.space import Space

_PICKS = 16  # places tried on each path, where there are constraints


def biwalk(space: Space, points: Matrix, rng: np.random.Generator, reach: float = 0.5) -> Matrix:
    """A candidate for each of `points`, (n, d), with steps of up to `reach`.

    It is the point itself if the path holds no other, and infeasible if no feasible place was found.
    """
    steps = _pattern(space, len(points), rng, reach)
    moving = steps != 0
    cycle = moving.sum(axis=1, keepdims=True)
    turn = np.where(moving, rng.random(steps.shape), 2).argsort(axis=1).argsort(axis=1)

    # A path can be very long, so it is measured and never listed: it ends at the first turn of a
    # coordinate that has used up its room.
    lengths = np.where(moving, np.abs(steps), 1e-300)
    ahead = np.where(steps > 0, 1 - points, points)
    forward = np.where(moving, ahead // lengths * cycle + turn, np.inf).min(axis=1, keepdims=True)
    backward = np.where(moving, (1 - ahead) // lengths * cycle + cycle - 1 - turn, np.inf)
    backward = backward.min(axis=1, keepdims=True)

    picks = _PICKS if space.constraints else 1
    places = np.floor(rng.random((picks, len(points), 1)) * (forward + backward)) - backward
    places += (places >= 0) & (forward > 0)  # place 0 is the point itself
    candidates = points + steps * np.ceil((places - turn) / cycle)
    if picks == 1:
        return candidates[0]
    feasible = space.contains(candidates.reshape(-1, space.dimension)).reshape(picks, -1)
    return candidates[feasible.argmax(axis=0), np.arange(len(points))]


def _pattern(space: Space, count: int, rng: np.random.Generator, reach: float) -> Matrix:
    """Steps that are not all zero. A discrete coordinate takes whole levels, and can always take one."""
    steps = rng.uniform(-1, 1, (count, space.dimension))
    if not space.discrete.any():
        return reach * steps
    levels = np.maximum(space.levels, 1)
    steps = np.where(space.discrete, np.rint(steps * np.maximum(reach * levels, 1)) / levels, reach * steps)
    if (still := ~steps.any(axis=1)).any():
        steps[still] = _pattern(space, int(still.sum()), rng, reach)
    return steps
