"""The first runs, made before there is any model: all over the space, and outwards from the start."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.methods.auto.checks import recent
from app.engine.methods.auto.moves.survey import Survey
from app.engine.methods.auto.search import Move
from app.engine.methods.base import Batch


class Opening(Move):
    name = "opening"

    def is_due(self) -> bool:
        if self.state.move == "finish" or (self.state.move != self.name and self.state.home.fitted):
            return False
        completed = int(self.history.completed.sum())
        return self._missing() > 0 or completed < max(self._size() // 2, constants.FEWEST_RESULTS)

    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        count, center, history = max(wanted, self._missing()), self.task.start, self.history
        share, (least, most) = constants.START_SHARE, constants.START_DISTANCES
        if self._is_confined:
            # Few runs complete, so the next ones stay about as near to the best of them as the others are.
            center = history.points[np.nanargmin(history.values)]
            reach = self.space.distances(history.points[history.completed], center).max()
            most = max(reach / self.space.dimension**0.5, constants.LEAST_CONFINED)
            share, least = constants.CONFINED_SHARE, most / constants.CONFINED_RANGE
        if center is None:
            return self.search.seeded(self._spread(count, rng))
        near = int(share * count + rng.random())
        points = np.vstack([self._spread(count - near, rng), self._round(center, near, least, most, rng)])
        return self.search.seeded(rng.permutation(points))

    def local_leaders(self) -> Indices:
        """The rows of the best runs, if the opening has shown that the search should keep near them."""
        history, start, space = self.history, self.task.start, self.space
        rows = recent(history)
        rows = rows[np.argsort(history.values[rows], kind="stable")]
        if self._is_confined and not self.task.limits:
            return rows
        rows = rows[: max(int(constants.LEADERS * len(rows)), constants.CHALLENGE_RUNS + 1)]
        if start is None or self.task.limits or Survey(self.search).is_due():
            return rows[:0]
        apart = np.linalg.norm((history.points[rows[:1]] - start)[:, ~space.nominal])
        return rows if apart <= constants.START_DISTANCES[1] * space.dimension**0.5 else rows[:0]

    @property
    def _is_confined(self) -> bool:
        return self.search.mostly_failing and bool(self.history.completed.any())

    def _size(self) -> int:
        horizon, space = self.search.horizon, self.space
        surveyed = Survey(self.search).suits()
        share = 0 if surveyed and self.task.budget is None else constants.OPENING_SHARE
        size = np.clip(max(2 * space.dimension + 2, share * horizon), *constants.OPENING_SIZE)
        size = int(min(size, horizon * (constants.SURVEY_OPENING if surveyed else constants.MOST_OPENING)))
        # No model can speak for a choice that was never run.
        choices = int(space.levels[space.nominal].max(initial=0))
        return max(size, min(choices, int(constants.CHOICES_SHARE * horizon)))

    def _missing(self) -> int:
        """Imported results stand in for the opening only as far as they cover the space."""
        size, history = self._size(), self.history
        imported = history.points[history.completed & history.from_source("imported")]
        if len(imported):
            places = self.space.sample(np.random.default_rng(0), max(size, 1))
            some = imported[:: 1 + len(imported) // constants.MOST_IMPORTS_PLACED]
            size -= len(set(cdist(self.space.embed(some), self.space.embed(places)).argmin(axis=1)))
        return size - self.search.made

    def _spread(self, count: int, rng: np.random.Generator) -> Matrix:
        """A Latin hypercube, or uniform feasible points."""
        space, shape, middle = self.space, (count, self.space.dimension), self.state.home.best
        if not count:
            return np.empty(shape)
        if space.constraints:
            points = space.sample(rng, count)
        else:  # of a few designs, the one whose nearest two points are farthest apart
            tries = constants.DESIGNS if count <= constants.OPENING_SIZE[1] else 1
            places = np.where(space.nominal, rng.random((tries, 1, shape[1])), rng.random((tries, *shape)))
            designs = (rng.random((tries, *shape)).argsort(axis=1) + places) / count
            points = max(designs, key=_least_gap) if tries > 1 else designs[0]
        if space.dimension > 2 and not self.search.is_short:  # they would all lie far from the middle
            shares = np.minimum(rng.uniform(*constants.DRAWN_IN, (count, 1)), 1)
            few_levels = space.nominal | (space.discrete & (space.levels < constants.FEW_LEVELS))
            points = np.where(few_levels, points, middle + shares * (points - middle))
        return space.repair(points)

    def _round(
        self, start: Vector, count: int, least: float, most: float, rng: np.random.Generator
    ) -> Matrix:
        """At every distance from the start, since nothing says yet how near the optimum it is."""
        space = self.space
        distances = least * (most / least) ** ((np.arange(count) + rng.random(count)) / max(count, 1))
        # A discrete parameter moves by a level now and then, however near the point is.
        moves = rng.random((count, space.dimension)) < 1 / (space.dimension + 1)
        level = moves * space.discrete / np.maximum(space.levels, 1)
        steps = distances[:, None] * rng.standard_normal(moves.shape)
        points = start + np.copysign(np.maximum(np.abs(steps), level), steps)
        return space.repair(np.where(space.nominal, np.where(moves, rng.random(moves.shape), start), points))


def _least_gap(points: Matrix) -> float:
    return float((cdist(points, points) + np.eye(len(points)) * points.shape[1]).min())
