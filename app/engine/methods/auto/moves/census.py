"""The move for a space small enough to list: run every point, then race the ones that may be best."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Indices, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.search import Belief, Move
from app.engine.methods.base import Batch, Model, Task
from app.engine.surrogates.window import labels


class Census(Move):
    name = "census"

    def is_due(self) -> bool:
        """Under noise, ordered parameters are left to the models, which learn from a point's neighbours."""
        space, search = self.space, self.search
        if self.task.limits or space.size > constants.MOST_LISTED:
            return False
        if self.task.is_exact:
            return not self._untried.size or len(space.every_point) <= constants.CENSUS_SHARE * search.horizon
        unrelated = space.dimension == 1 or len(space.every_point) <= constants.CENSUS_SHARE * search.horizon
        return bool(space.nominal.all() and unrelated)

    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        search, points = self.search, self.space.every_point
        room = int(constants.CHOICES_SHARE * search.horizon) - search.made
        if self.task.is_exact:
            room = max(wanted, search.generation_size)
        if self._untried.size and (room > 0 or not self.history.completed.any()):
            chosen = rng.permutation(self._untried)[: max(room, wanted)]
            return Batch(points[chosen], search.fresh_seeds(1).repeat(len(chosen)))
        if self.task.is_exact:
            return search.on_the_open_seed(points[:0])
        contenders = np.arange(len(points))
        if self.history.completed.any():
            most = max((search.horizon - search.made) // constants.ROUNDS_LEFT, 2)
            contenders = Table(self.task, super().belief(False)).contenders()[:most]
        if self.history.noisy is None and self.history.completed.any():  # the race may prove needless
            contenders = contenders[: max(wanted, constants.GENERATION_SIZE[0])]
        rounds = -(-max(wanted, search.generation_size) // len(contenders))
        seeds = search.fresh_seeds(rounds).repeat(len(contenders))
        return Batch(np.tile(points[contenders], (rounds, 1)), seeds)

    def belief(self, final: bool) -> Belief:
        return Table(self.task, super().belief(final))

    @cached_property
    def _untried(self) -> Indices:
        tried = {point.tobytes() for point in (*self.history.points, *self.task.pending.values())}
        return np.flatnonzero([point.tobytes() not in tried for point in self.space.every_point])


class Table:
    """Each point's mean, with what the seeds added taken out. Of other points, the `model` speaks."""

    def __init__(self, task: Task, model: Belief) -> None:
        history, self._model, self._points = task.history, model, task.space.every_point
        self._index = {point.tobytes(): index for index, point in enumerate(self._points)}
        places = np.array([self._index.get(point.tobytes(), -1) for point in history.points])
        rows = np.flatnonzero(history.completed & (places >= 0))
        self._runs = np.bincount(places[rows], minlength=len(self._points))
        # A point that mostly fails is out of the race.
        tries = np.bincount(places[places >= 0], minlength=len(self._runs))
        self._sound = 2 * self._runs >= np.maximum(tries, 1)
        seeds = labels(np.where(history.seeds[rows] > 0, history.seeds[rows], -rows))
        fit = _two_way(places[rows], seeds, history.values[rows], self._runs)
        self.means, self._noise, self._by_seed = fit

    @property
    def best(self) -> Vector:
        if not self._sound.any():
            return self._model.best
        cautious = self.means + constants.CAUTION * self._errors
        return self._points[np.where(self._sound, cautious, np.inf).argmin()]

    def contenders(self) -> Indices:
        """The points that may be the best, the likeliest first. There are two at least, if two can run."""
        if not self._sound.any():
            return np.arange(len(self._points))
        means = np.where(self._sound, self.means, np.inf)
        lead = means.argmin()
        errors = np.maximum(np.hypot(self._errors, self._errors[lead]), np.finfo(float).tiny ** 0.5)
        behind = (means - means[lead]) / errors
        count = max((behind < constants.OUT_OF_THE_RACE).sum(), min(2, self._sound.sum()))
        return np.argsort(behind, kind="stable")[:count]

    def estimates(self, point: Vector) -> tuple[Mean, dict[str, Mean]]:
        index = self._index.get(point.tobytes())
        if index is None or not (runs := int(self._runs[index])):
            return self._model.estimates(point)
        error = float(np.hypot(self._noise, self._by_seed) / runs**0.5)
        return Mean(float(self.means[index]), error, runs), {}

    def model(self, metric: str | None = None) -> Model:
        return self._model.model(metric)

    @property
    def _errors(self) -> Vector:
        return self._noise / np.sqrt(np.maximum(self._runs, 1))


def _two_way(places: Indices, seeds: Indices, values: Vector, runs: Indices) -> tuple[Vector, float, float]:
    """Fits value = place's mean + seed's offset. Returns the means, and the noise's and offsets' spread."""
    if not values.size:
        return np.zeros(len(runs)), 0.0, 0.0
    uses, offsets = np.bincount(seeds), np.zeros(seeds.max() + 1)
    for _ in range(constants.BACKFITS):
        means = np.bincount(places, values - offsets[seeds], len(runs)) / np.maximum(runs, 1)
        offsets = np.bincount(seeds, values - means[places]) / uses * (uses > 1)
    residuals = values - means[places] - offsets[seeds]
    freedom = len(values) - (runs > 0).sum() - max((uses > 1).sum() - 1, 0)
    # Until points have been repeated, all the spread between them may be noise.
    pooled = residuals @ residuals + values.var() * constants.PRIOR_FREEDOM / (1 + freedom)
    return means, float(pooled / max(freedom + constants.PRIOR_FREEDOM, 1)) ** 0.5, float(offsets.std())
