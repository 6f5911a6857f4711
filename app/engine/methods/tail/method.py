"""The search for the best quantile or CVaR: which points lead, and which to run."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.errors import InputError
from app.engine.estimators.tail import Tail
from app.engine.methods.base import Batch, Options, Task
from app.engine.methods.survey.cells import Cells
from app.engine.methods.survey.method import Survey
from app.engine.methods.survey.outputs import Output, Tuning
from app.engine.methods.tail import constants
from app.engine.methods.tail.basin import middle_of_basin
from app.engine.methods.tail.pooling import TailOutput


class TailSearch(Survey):
    @classmethod
    def check(cls, options: Options, task: Task) -> None:
        if (tail := task.tail) and task.budget and task.budget < tail.least_budget:
            raise InputError(
                "budget",
                f"{task.budget} runs are too few for a tail of {tail.level:g}, which needs at least "
                f"{tail.least_budget} runs, and {tail.fair_budget(task.space.dimension)} for a good answer",
            )

    @property
    def tail(self) -> Tail:
        assert self.task.tail is not None
        return self.task.tail

    def capacity(self, runs: int) -> int:
        fewest, most = constants.CELLS
        by_events = min(runs // self.tail.runs_for(constants.EVENTS_PER_CELL), most)
        return max(by_events, fewest + 2 * self.space.dimension)

    def fit_objectives(self, cells: Cells, tuning: Callable[[int], Tuning]) -> list[Output]:
        return [TailOutput(cells, self.task.history.values[cells.rows], tuning(0), self.tail)]

    def survivors(self, values: Matrix, final: bool) -> Indices:
        return np.argsort(values[:, 0], kind="stable")[: constants.LEADERS]

    def pick(self, values: Matrix, leading: Indices, rng: np.random.Generator) -> int:
        return int(values.argmin())

    def runs_at(self, points: Matrix, noise_ratios: Vector, count: int, rng: np.random.Generator) -> Batch:
        """Single runs in a small ball round each pick, each with its own seed and chance of the tail."""
        runs = len(self.task.history)
        repeats = max(1, round(constants.RUNS_PER_PICK * runs / self.capacity(runs)))
        hubs = points.repeat(repeats, axis=0)[:count]
        steps = constants.SCATTER * rng.standard_normal(hubs.shape) * ~self.space.discrete
        return Batch((hubs + steps).clip(0, 1), self.fresh_seeds(count))

    def worst_near(self, point: Vector) -> float:
        """Only called once a run has completed."""
        model = self.model()
        assert isinstance(model, TailOutput)
        return model.worst_near(point)

    def recommend(self) -> Vector | None:
        standing = self.standing()
        return None if standing is None else middle_of_basin(standing.atlas, standing.leaders[0])
