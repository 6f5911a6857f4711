"""The loop of a search by global models. It never waits: each call plans from whatever results are in."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from app.engine.common import codec
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.base import FEATURES, Area, Batch, Method, Model, Options, Task
from app.engine.methods.survey import breeding, constants
from app.engine.methods.survey.atlas import Atlas
from app.engine.methods.survey.cells import Cells
from app.engine.methods.survey.outputs import Output, Tuning
from app.engine.regions.bounding_box import bounding_box


@dataclass
class State:
    """The `leaders` are the best points under the latest models. The counts are lengths of the history."""

    leaders: Matrix
    settings: dict[str, Vector] = field(default_factory=dict)
    refitted: int = 0
    fitted_afresh: int = 0


@dataclass(frozen=True)
class Standing:
    """The models of all the results so far, and the best points under them."""

    atlas: Atlas
    leaders: Matrix


class Survey(Method[Options, State]):
    """Thompson sampling: each run goes to the candidate that is best under one draw from the models."""

    name = "auto"  # which stands for a subclass when the definition calls for one
    state_type = State
    supports = frozenset(FEATURES)

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, options)
        self._last_standing: tuple[tuple[int, int], Standing] | None = None

    @abstractmethod
    def capacity(self, runs: int) -> int:
        """How many cells to pool that many runs into."""

    @abstractmethod
    def fit_objectives(self, cells: Cells, tuning: Callable[[int], Tuning]) -> list[Output]: ...

    @abstractmethod
    def survivors(self, values: Matrix, final: bool) -> Indices:
        """Which safe candidates become the leaders. `values` is shaped (candidates, objectives)."""

    @abstractmethod
    def pick(self, values: Matrix, leading: Indices, rng: np.random.Generator) -> int:
        """The candidate to run if these were the true values. The rows `leading` are the leaders'."""

    @abstractmethod
    def runs_at(self, points: Matrix, noise_ratios: Vector, count: int, rng: np.random.Generator) -> Batch:
        """About `count` runs, and no fewer, at or near the first of these picks."""

    def initial_state(self) -> State:
        return State(np.empty((0, self.space.dimension)))

    def propose(self, wanted: int, most: int) -> Batch:
        self.state, rng, task = codec.clone(self.state), self.fresh_rng(), self.task
        completed = int(task.history.completed.sum())
        due = self._opening - completed - len(task.pending)
        if due > 0 or completed < max(self._opening // 2, constants.FEWEST_RESULTS):
            count = min(max(wanted, due), most)
            return Batch(breeding.spread_out(self.space, rng, count), self.fresh_seeds(count))
        size = max(self.horizon // constants.GENERATIONS, constants.SMALLEST_GENERATION)
        batch = self._generation(min(max(wanted, min(size, completed // 3)), most), rng)
        return Batch(batch.points[:most], batch.seeds[:most])

    def _generation(self, count: int, rng: np.random.Generator) -> Batch:
        state, known = self.state, len(self.task.history)
        refit = known >= constants.REFIT_AFTER * state.refitted
        afresh = refit and known >= constants.AFRESH_AFTER * state.fitted_afresh
        atlas = self._atlas(refit, afresh)
        state.settings = {key: output.process.settings for key, output in atlas.outputs.items()}
        state.refitted = known if refit else state.refitted
        state.fitted_afresh = known if afresh else state.fitted_afresh

        leaders = state.leaders = self._evolve(atlas, rng, rounds=1, final=False)
        candidates = self._with_offspring(leaders, rng)
        picks = min(count, constants.MOST_DRAWS)
        values, shortfalls, noise_ratios = atlas.draws(candidates, rng, picks)
        chosen = []
        for drawn, shortfall in zip(values, shortfalls, strict=True):
            safe = _safest(shortfall)
            chosen.append(safe[self.pick(drawn[safe], np.flatnonzero(safe < len(leaders)), rng)])
        rows = np.resize(chosen, count)
        return self.runs_at(candidates[rows], noise_ratios[rows], count, rng)

    def _atlas(self, refit: bool, afresh: bool) -> Atlas:
        def tuning(key: str) -> Tuning:
            return Tuning(self.state.settings.get(key), refit, afresh)

        rows = np.flatnonzero(self.task.history.completed)
        cells = Cells(self.task.history, rows, self.capacity(len(rows)))
        objectives = self.fit_objectives(cells, lambda index: tuning(f"objective {index}"))
        return Atlas(self.task, cells, objectives, tuning)

    def _evolve(self, atlas: Atlas, rng: np.random.Generator, rounds: int, final: bool) -> Matrix:
        """Better leaders under these models. The points that were run compete for a place too."""
        known = np.vstack([self.state.leaders, self.space.repair(atlas.cells.points)])
        points = _distinct(known if final or not len(self.state.leaders) else self.state.leaders)
        values, shortfall = atlas.appraise(points)
        for done in range(rounds + 1):
            safe = _safest(shortfall)
            kept = safe[self.survivors(values[safe], final)]
            points, values, shortfall = points[kept], values[kept], shortfall[kept]
            if done < rounds:
                points = self._with_offspring(points, rng)
                if len(points) > len(kept):
                    new_values, new_shortfall = atlas.appraise(points[len(kept) :])
                    values, shortfall = np.vstack([values, new_values]), np.append(shortfall, new_shortfall)
        return points

    def _with_offspring(self, leaders: Matrix, rng: np.random.Generator) -> Matrix:
        return _distinct(
            np.vstack([leaders, breeding.offspring(self.space, leaders, rng, constants.OFFSPRING)])
        )

    @property
    def horizon(self) -> int:
        """The runs to plan for. With no budget, it recedes as they are made."""
        usual = constants.RUNS_PER_PARAMETER * self.space.dimension
        return self.task.budget or max(usual, 2 * len(self.task.history))

    @property
    def _opening(self) -> int:
        size = max(2 * self.space.dimension + 4, int(constants.OPENING_SHARE * self.horizon))
        return min(size, int(constants.LARGEST_OPENING * self.horizon))

    def standing(self) -> Standing | None:
        """None until a run has completed."""
        history = self.task.history
        if not history.completed.any():
            return None
        stamp = len(history), self.counters.streams
        if self._last_standing is None or self._last_standing[0] != stamp:
            atlas, rng = self._atlas(refit=True, afresh=True), np.random.default_rng(self.task.seed)
            # A model of two or three runs knows nothing of any other point.
            rounds = constants.POLISHES if history.completed.sum() >= constants.FEWEST_RESULTS else 0
            self._last_standing = stamp, Standing(atlas, self._evolve(atlas, rng, rounds, final=True))
        return self._last_standing[1]

    def estimate(self, point: Vector, metric: str | None = None) -> Mean | None:
        standing = self.standing()
        if standing is None or (metric is not None and metric not in self.task.limits):
            return super().estimate(point, metric)
        output = standing.atlas.objectives[0] if metric is None else standing.atlas.metrics[metric]
        return output.estimates(point[None])[0]

    def area(self) -> Area:
        standing = self.standing()
        return bounding_box(self.space, standing.leaders) if standing else super().area()

    def model(self) -> Model:
        standing = self.standing()
        return standing.atlas.objectives[0] if standing else super().model()

    def metric_model(self, name: str) -> Model:
        standing = self.standing()
        return standing.atlas.metrics[name] if standing else super().metric_model(name)


def _safest(shortfall: Vector) -> Indices:
    """The candidates that are safe; if none is, the one that comes nearest."""
    return np.flatnonzero(shortfall <= shortfall.min())


def _distinct(points: Matrix) -> Matrix:
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
