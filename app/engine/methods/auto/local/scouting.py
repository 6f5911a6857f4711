"""The search for a better basin, once the home basin has little more to give.

A scout is a second, small basin. It starts from a good point that has no better one near it, as in
multi-level single linkage (Rinnooy Kan and Timmer, Mathematical Programming 39, 1987). It ends when it
runs into the home basin, or levels off above it; if it goes lower, it becomes the home.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.base import Batch, Task
from app.engine.regions.normal import Normal
from app.engine.surrogates.kernels import Frame


@dataclass
class Scouting:
    """`surveyed` says that points all over the cube have been sent out to find the next scout's start."""

    scout: Basin | None = None
    surveyed: bool = False
    runs: int = 0
    seeds: list[int] = field(default_factory=list)
    visited: list[Vector] = field(default_factory=list)

    def is_due(self, home: Basin, task: Task) -> bool:
        """Whether the next generation goes to scouting. The home takes any while the scout's runs are out."""
        if home.estimate is None:  # it has just moved, or been handed over
            return False
        if _is_spent(home, task):
            return True
        if len({seed for _, seed in task.pending} & set(self.seeds)) > len(self.seeds) // 2:
            return False
        left = math.inf if task.budget is None else (task.budget - task.history.spent) / task.space.dimension
        if self.scout or self.surveyed:
            return left > constants.RUNS_TO_SCOUT[0]
        # Another category may do best with quite other numbers, so there the home need not have stalled.
        earned = max(
            home.stalled,
            home.fitted if task.space.nominal.any() and home.region.width < constants.SCOUT_WIDTH else 0,
        )
        return (
            self.runs + 2 * task.space.dimension < constants.SCOUT_SHARE * earned
            and left > constants.RUNS_TO_SCOUT[1]
        )

    def set_out(self, home: Basin, task: Task, rng: np.random.Generator, count: int) -> Matrix:
        """Points all over the cube; or, once those are in, round the start of a new scout."""
        space = task.space
        self.surveyed = not self.surveyed
        if self.surveyed:
            return space.sample(rng, count)
        start, gap = isolated_point(task, np.array([home.best, *self.visited]), rng)
        region = Normal.at(
            space, start, min(gap / (space.dimension**0.5 + constants.TRUST), constants.SCOUT_WIDTH)
        )
        self.scout = Basin(region, start, start, fitted=len(task.history))
        self._remember(start)
        return space.repair(region.sample(space, rng, max(count, space.dimension + 2), start))

    def note(self, batch: Batch) -> None:
        self.runs += len(batch.seeds)
        self.seeds = np.unique(batch.seeds).tolist()

    def judge(self, home: Basin, task: Task) -> Basin:
        """Ends the scout's search if its outcome is clear, and returns the home from now on."""
        scout = self.scout
        assert scout is not None and scout.estimate is not None and home.estimate is not None
        lead = home.estimate.value - scout.estimate.value
        home_safe, scout_safe = (
            all(
                mean.chance_between(*task.limits[name]) > constants.SCOUT_SAFE
                for name, mean in basin.metrics.items()
            )
            for basin in (home, scout)
        )
        merged = (
            scout.region.admits(task.space, home.best[None])[0]
            and Frame(task.space, scout.region).reach(home.best[None])[0] < constants.MERGED
        )
        clear = lead > constants.CLEAR_LEAD * math.hypot(home.estimate.error, scout.estimate.error)
        if scout_safe and (not home_safe or (clear and not merged)):
            self._remember(home.best)
            self.scout, self.runs = None, 0
            # From here on every category is in play again.
            scout.region.odds = [
                odds + constants.REOPENED * (1 / len(odds) - odds) for odds in scout.region.odds
            ]
            return scout
        exhausted = (
            scout.stalled > constants.SCOUT_STALL * task.space.dimension
            or scout.region.width < constants.SCOUT_NARROWEST
        )
        if merged or exhausted or -lead > constants.HOPELESS * (scout.scale + scout.estimate.error):
            self._remember(scout.best)
            self.scout = None
        return home

    def _remember(self, point: Vector) -> None:
        self.visited = [*self.visited, point][-constants.REMEMBERED :]


def isolated_point(task: Task, known: Matrix, rng: np.random.Generator) -> tuple[Vector, float]:
    """A low run with no better or `known` point near it, and the distance to the nearest one."""
    history, space = task.history, task.space
    rows = np.flatnonzero(history.completed & history.feasible)
    apart = constants.ISOLATED * (space.dimension / 12) ** 0.5
    rows = rows[space.distances(history.points[rows], known[0]) > apart / 2]
    rows = np.unique(np.concatenate([rows[: constants.CONSIDERED // 2], rows[-constants.CONSIDERED // 2 :]]))
    points: Matrix = history.points[rows[np.argsort(history.values[rows], kind="stable")]]
    distances = cdist(space.embed(points), space.embed(np.vstack([known, points])))
    better = np.arange(distances.shape[1]) < len(known) + np.arange(len(points))[:, None]
    gaps = np.where(better, distances, np.inf).min(axis=1, initial=np.inf)
    if (isolated := np.flatnonzero(gaps > apart)).size:
        return points[isolated[0]], float(gaps[isolated[0]])
    if gaps.size and gaps.max() > apart / 4:
        return points[gaps.argmax()], float(gaps.max())
    return space.sample(rng, 1)[0], apart


def _is_spent(basin: Basin, task: Task) -> bool:
    """Whether a descent without noise has got as close as it can."""
    levels = task.space.levels[~task.space.nominal]
    closed = basin.region.spread < np.where(
        levels > 0, constants.CLOSED_LEVEL / np.maximum(levels, 1), constants.CLOSED
    )
    return task.is_exact and bool(closed.all()) and task.history.has_visited(basin.best)
