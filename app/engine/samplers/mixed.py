"""Hit-and-run for mixed discrete and continuous sets that are unions of convex ones.

Each level of a discrete parameter owns a cell of the cube, so the feasible set can be taken for the union
of its points' cells. A move goes to a uniform place in the present cell, picks a direction, and takes a
uniform feasible place on that line. The line runs through the whole cube, so it can cross a gap between
two pieces of the set.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.validation import Real
from app.engine.history import History
from app.engine.space import Space

Exploration = Annotated[
    Real, Field(ge=0, le=1, description="The share of points drawn uniformly, and not by hit-and-run.")
]

# Places on a line are tried in turn, the first few on all of it and the rest ever nearer the start,
# where even a thin set has some length.
_SPANS = np.append(np.ones(24), np.geomspace(1, 1e-3, 40))[:, None]
_RECENT, _REDRAWS = 256, 3


def mixed_hit_and_run(space: Space, start: Vector, rng: np.random.Generator, count: int) -> Matrix:
    """Independent moves from one feasible point. Where a line misses the set, its place is mended."""
    shape = count, space.dimension
    cells = np.maximum(space.levels, 1)
    starts = np.where(space.discrete, (np.floor(start * cells) + rng.random(shape)) / cells, start)
    tangents = space.polytope.tangents
    directions = rng.standard_normal((count, tangents.shape[1])) @ tangents.T
    room = np.maximum(np.hstack([1 - starts, starts]), 1e-15)
    closing = np.hstack([directions, -directions]) / room
    ahead, behind = 1 / closing.max(axis=1, initial=1e-15), 1 / closing.min(axis=1, initial=-1e-15)

    spans = _SPANS if space.constraints else _SPANS[:1]
    lengths = spans * (behind + (ahead - behind) * rng.random((len(spans), count)))
    places = space.snap(starts + lengths[..., None] * directions)
    feasible = space.contains(places.reshape(-1, space.dimension)).reshape(len(spans), count)
    chosen = places[feasible.argmax(axis=0), np.arange(count)]
    return chosen if feasible.any(axis=0).all() else space.repair(chosen)


def next_points(
    history: History, start: Vector, rng: np.random.Generator, count: int, exploration: float
) -> Matrix:
    """Moves from `start`, of which the share `exploration` are uniform, so that no point is out of reach.

    One whose nearest recent run failed is drawn again, a few times at most.
    """
    space, recent = history.space, slice(-_RECENT, None)
    points, failed = _draw(space, start, rng, count, exploration), np.isnan(history.values[recent])
    for _ in range(_REDRAWS if failed.any() else 0):
        doomed = failed[cdist(space.embed(points), space.embed(history.points[recent])).argmin(axis=1)]
        if not doomed.any():
            break
        points[doomed] = _draw(space, start, rng, int(doomed.sum()), exploration)
    return points


def _draw(space: Space, start: Vector, rng: np.random.Generator, count: int, exploration: float) -> Matrix:
    uniform = int(rng.binomial(count, exploration))
    moves = [mixed_hit_and_run(space, start, rng, count - uniform)] if uniform < count else []
    return np.vstack([*moves, space.sample(rng, uniform)] if uniform else moves)
