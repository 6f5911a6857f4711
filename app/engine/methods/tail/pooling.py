"""The model of a quantile or a CVaR, from single runs.

No point has runs enough to show its own tail, so each cell borrows from a ball round it. The runs in the ball
are first measured from the last model, so that a slope across it does not pass for spread. The ball then
says where the tail begins, and that turns each of the cell's own runs into an estimate of the measure.
Nothing is assumed about the shape of the noise, which may change from ball to ball.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.estimators.mean import Mean
from app.engine.estimators.tail import Tail
from app.engine.methods.survey.cells import Cells
from app.engine.methods.survey.outputs import Output, Tuning
from app.engine.methods.tail import constants
from app.engine.surrogates.process import Process


class TailOutput(Output):
    flattery = constants.FLATTERY

    def __init__(self, cells: Cells, values: Vector, tuning: Tuning, tail: Tail) -> None:
        self._tail = tail
        super().__init__(cells, values, tuning, pivot=float(cells.average(values).min()))

    def draws(self, points: Matrix, rng: np.random.Generator, count: int) -> tuple[Matrix, Vector]:
        drawn, ratios = super().draws(points, rng, count)
        middle = self.predict(points)[0]
        return middle + constants.DARING * (drawn - middle), ratios

    def worst_near(self, point: Vector) -> float:
        """The worst of the runs round a point, as if it had been made there."""
        ball = self.cells.ball(point, constants.BALLS_FOR_THE_WORST * self._ball_size)
        return float(self._mean.predict(point[None])[0][0] + self._residuals(self._mean)[ball].max())

    @property
    def _ball_size(self) -> int:
        return max(super()._ball_size, self._tail.runs_for(constants.EVENTS_PER_BALL))

    def _fit(self, tuning: Tuning) -> Process:
        cells, rough = self.cells, replace(tuning, refit=False)
        balls = [cells.ball(point, self._tail.runs_for(constants.EVENTS_PER_BALL)) for point in cells.points]
        means = cells.average(self.values)
        scatter = self.values - means[cells.cell]
        errors = np.array([scatter[ball].std() for ball in balls]) / cells.counts**0.5
        process = self._mean = self._process(means, rough, errors)
        for passes_left in reversed(range(constants.PASSES)):
            residuals = self._residuals(process)
            values, spreads = process.predict(cells.points)[0], np.empty(len(cells))
            for cell, ball in enumerate(balls):
                pool = residuals[ball]
                values[cell] += self._tail.contributions(residuals[cells.cell == cell], pool).mean()
                spreads[cell] = self._tail.contributions(pool, pool).std()
            process = self._process(values, rough if passes_left else tuning, spreads / cells.counts**0.5)
        return process

    def _misfit(self, residuals: Vector) -> Mean:
        return self._tail.estimate(residuals)
