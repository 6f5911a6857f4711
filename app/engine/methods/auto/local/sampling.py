"""Which points to run."""

from __future__ import annotations

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.auto.local.landscape import Landscape
from app.engine.methods.base import Task


def generation(
    task: Task, basin: Basin, landscape: Landscape, area: Matrix, rng: np.random.Generator, count: int
) -> Matrix:
    """Points of the promising area, some of them drawn in, since the models also need to see its middle."""
    space = task.space
    points = _spread_out(task, landscape, area, rng, count)
    share = constants.close_share(space.dimension, basin.noise_bound)
    close = int(share * count + rng.random())
    points[:close] = basin.drawn_in(
        points[:close], constants.CLOSE_REACH * rng.random((close, 1)) ** 2, space.nominal
    )
    if task.is_exact:
        points[0] = basin.best
        polls = int(constants.POLL_SHARE * count) if space.dimension > 2 else 0
        points[count - polls :] = _polls(task, basin, landscape, points[count - polls :], rng)
    return space.repair(rng.permutation(points))


def unvisited(task: Task, points: Matrix, rng: np.random.Generator) -> Matrix:
    """Without noise, a second run of a point teaches nothing: others take its place, while any are left."""
    taken = {point.tobytes() for point in task.pending.values()}
    fresh: list[Vector] = []
    for tries in (0, constants.RIVALS * len(points), constants.LAST_TRIES):
        for point in task.space.sample(rng, tries) if tries else points:
            if point.tobytes() not in taken and not task.history.has_visited(point):
                taken.add(point.tobytes())
                fresh.append(point)
        if fresh:
            return np.array(fresh[: len(points)])
    return points


def _spread_out(
    task: Task, landscape: Landscape, area: Matrix, rng: np.random.Generator, count: int
) -> Matrix:
    """Each pick is, of a few at random, the farthest from the other picks and the latest pending runs."""
    white = landscape.frame.locate(
        np.vstack([area, *list(task.pending.values())[-constants.MOST_PENDING :]])
    ).white
    white, pending = white[: len(area)], white[len(area) :]
    gaps = ((white[:, None] - pending) ** 2).sum(axis=2).min(axis=1, initial=np.inf)
    picks = []
    for rivals in rng.integers(len(area), size=(count, constants.RIVALS)):
        picks.append(rivals[gaps[rivals].argmax()])
        gaps = np.minimum(gaps, ((white - white[picks[-1]]) ** 2).sum(axis=1))
    points = area[picks]
    if count > len(area) // 2:  # too few candidates to go round: fill in between them
        shares = rng.uniform(0, constants.FILL_IN, (count, 1)) * ~task.space.nominal
        points += shares * (area[rng.integers(len(area), size=count)] - points)
    return points


def _polls(
    task: Task, basin: Basin, landscape: Landscape, points: Matrix, rng: np.random.Generator
) -> Matrix:
    """The lowest run with a few coordinates changed, a discrete one by at least a level.

    Without noise that run can be believed, and such steps get on where cliffs defeat a smooth model.
    """
    space, ordered, rows = task.space, ~task.space.nominal, landscape.window.rows
    lowest = task.history.points[rows[task.history.penalised(rows).argmin()]]
    steps = constants.POLL_STEP * basin.region.spread * rng.standard_normal((len(points), ordered.sum()))
    level = space.discrete[ordered] / np.maximum(space.levels[ordered], 1)
    moved = points.copy()
    moved[:, ordered] = lowest[ordered] + np.copysign(np.maximum(np.abs(steps), level), steps)
    changes = rng.integers(1, max(2, space.dimension // constants.AXES_PER_CHANGE + 1), (len(points), 1))
    return np.where(rng.random(points.shape).argsort(axis=1) < changes, moved, lowest)
