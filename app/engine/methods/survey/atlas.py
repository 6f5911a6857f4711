"""The models of all a session's outputs, and how candidates fare under them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.methods.base import Task
from app.engine.methods.survey import constants
from app.engine.methods.survey.cells import Cells
from app.engine.methods.survey.outputs import Output, Tuning


@dataclass(frozen=True)
class Limit:
    output: Output
    low: float
    high: float

    def excess(self, values: Matrix) -> Matrix:
        """How far outside the limits each value is; negative inside."""
        return np.maximum(self.low - values, values - self.high)

    def shortfall(self, values: Matrix, margin: Vector | float = 0.0) -> Matrix:
        """The excess with a margin, or 0, in units of the runs' spread so that several can be added."""
        return np.maximum(self.excess(values) + margin, 0) / (self.output.values.std() or 1)


class Atlas:
    """`objectives` are to be minimised. `tuning` gives the start of each other model's fit, by its key."""

    def __init__(
        self, task: Task, cells: Cells, objectives: list[Output], tuning: Callable[[str], Tuning]
    ) -> None:
        history, self.cells, self.objectives = task.history, cells, objectives
        self.outputs = {f"objective {index}": output for index, output in enumerate(objectives)}
        self.metrics: dict[str, Output] = {}
        self._limits: list[Limit] = []
        for name, (low, high) in task.limits.items():
            key, pivot = f"metric {name}", low if math.isfinite(low) else high
            output = Output(cells, history.metrics[name][cells.rows], tuning(key), pivot)
            self.outputs[key] = self.metrics[name] = output
            self._limits.append(Limit(output, low, high))
        self._failures: Limit | None = None
        if not history.completed.all():
            tried = Cells(history, np.arange(len(history)), constants.FAILURE_CELLS)
            failed = 1.0 - history.completed[tried.rows]
            output = self.outputs["failures"] = Output(tried, failed, tuning("failures"), pivot=0.5)
            safest = max(output.predict(tried.points)[0].min(), 0)
            self._failures = Limit(output, -math.inf, safest + constants.TOLERATED_FAILURES)

    def predict(self, points: Matrix) -> tuple[Matrix, Matrix]:
        """The objectives' values and their deviations, each shaped (points, objectives)."""
        values, deviations = np.stack([output.predict(points) for output in self.objectives], axis=-1)
        return values, deviations

    def appraise(self, points: Matrix) -> tuple[Matrix, Vector]:
        """Cautious values, shaped (points, objectives), and how far each point is from being safe."""
        (values, deviations), shortfall = self.predict(points), self._crashes(points)
        for limit in self._limits:
            mean, deviation = limit.output.predict(points)
            shortfall += limit.shortfall(mean, constants.MARGIN * deviation)
        return values + constants.CAUTION * deviations, shortfall

    def draws(self, points: Matrix, rng: np.random.Generator, count: int) -> tuple[Matrix, Matrix, Vector]:
        """As `appraise`, for each of `count` possible truths; and each point's ratio of noise to doubt."""
        values, ratios = zip(*(output.draws(points, rng, count) for output in self.objectives), strict=True)
        shortfall = np.tile(self._crashes(points), (count, 1))
        for limit in self._limits:
            shortfall += limit.shortfall(limit.output.draws(points, rng, count)[0])
        return np.stack(values, axis=-1), shortfall, np.max(ratios, axis=0)

    def _crashes(self, points: Matrix) -> Vector:
        if self._failures is None:
            return np.zeros(len(points))
        excess = self._failures.excess(self._failures.output.predict(points)[0])
        return np.maximum(excess, 0) * constants.CRASH_WEIGHT
