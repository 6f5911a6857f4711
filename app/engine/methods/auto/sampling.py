"""Which points to run."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.methods.auto.descent import Descent
from app.engine.methods.auto.landscape import Landscape
from app.engine.methods.base import Task

POLL_SHARE = 0.6


def opening(task: Task, middle: Vector, rng: np.random.Generator, count: int) -> Matrix:
    """A Latin hypercube, or uniform feasible points."""
    space, shape = task.space, (count, task.space.dimension)
    points = (
        space.sample(rng, count)
        if space.constraints
        else (rng.random(shape).argsort(0) + rng.random(shape)) / count
    )
    if space.dimension > 2:  # they would all lie on a shell, far from the middle
        shares = np.minimum(rng.uniform(0.2, 2, (count, 1)), 1)
        few_levels = space.nominal | (space.discrete & (space.levels < 5))
        points = np.where(few_levels, points, middle + shares * (points - middle))
    return space.repair(points)


def generation(
    task: Task, descent: Descent, landscape: Landscape, area: Matrix, rng: np.random.Generator, count: int
) -> Matrix:
    """Points of the promising area, some of them drawn in, since the models also need to see its middle."""
    space = task.space
    points = _spread_out(task, landscape, area, rng, count)
    share = min(0.06 + 0.03 * space.dimension, 0.3) * (0.4 if descent.noise_bound else 1)
    close = int(share * count + rng.random())
    points[:close] = descent.drawn_in(points[:close], 0.5 * rng.random((close, 1)) ** 2, space.nominal)
    if task.is_exact:
        points[0] = descent.best
        polls = int(POLL_SHARE * count) if space.dimension > 2 else 0
        points[count - polls :] = _polls(task, descent, landscape, points[count - polls :], rng)
    return space.repair(rng.permutation(points))


def unvisited(task: Task, points: Matrix, rng: np.random.Generator) -> Matrix:
    """Without noise, a second run of a point teaches nothing: others take its place, while any are left."""
    taken = {point.tobytes() for point in task.pending.values()}
    fresh: list[Vector] = []
    for tries in (0, 4 * len(points), 1000):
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
    """Each pick is, of four at random, the farthest from the other picks and the latest pending runs."""
    white = landscape.frame.locate(np.vstack([area, *list(task.pending.values())[-64:]])).white
    white, pending = white[: len(area)], white[len(area) :]
    gaps = ((white[:, None] - pending) ** 2).sum(axis=2).min(axis=1, initial=np.inf)
    picks = []
    for rivals in rng.integers(len(area), size=(count, 4)):
        picks.append(rivals[gaps[rivals].argmax()])
        gaps = np.minimum(gaps, ((white - white[picks[-1]]) ** 2).sum(axis=1))
    points = area[picks]
    if count > len(area) // 2:  # too few candidates to go round: fill in between them
        shares = rng.uniform(0, 0.4, (count, 1)) * ~task.space.nominal
        points += shares * (area[rng.integers(len(area), size=count)] - points)
    return points


def _polls(
    task: Task, descent: Descent, landscape: Landscape, points: Matrix, rng: np.random.Generator
) -> Matrix:
    """The lowest run with a few coordinates changed, a discrete one by at least a level.

    Without noise that run can be believed, and such steps get on where cliffs defeat a smooth model.
    """
    space, ordered, rows = task.space, ~task.space.nominal, landscape.window.rows
    lowest = task.history.points[rows[task.history.penalised(rows).argmin()]]
    steps = 2.5 * descent.region.spread * rng.standard_normal((len(points), ordered.sum()))
    level = space.discrete[ordered] / np.maximum(space.levels[ordered], 1)
    moved = points.copy()
    moved[:, ordered] = lowest[ordered] + np.copysign(np.maximum(np.abs(steps), level), steps)
    changes = rng.integers(1, max(2, space.dimension // 5 + 1), (len(points), 1))
    return np.where(rng.random(points.shape).argsort(axis=1) < changes, moved, lowest)
