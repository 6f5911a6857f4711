"""The model of one output: a Gaussian process on a value for each cell."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.estimators.mean import Mean
from app.engine.methods.survey import constants
from app.engine.methods.survey.cells import Cells
from app.engine.surrogates.process import Process, Runs

_PIECE = 64  # points predicted at once: few enough for the work to stay in the processor's cache
_JITTER = 1e-6  # of the largest variance, so that a covariance has a Cholesky factor


@dataclass(frozen=True)
class Tuning:
    """Where a fit starts, and how far it goes. The fields are those of `Process`."""

    settings: Vector | None = None
    refit: bool = True
    afresh: bool = False


class Output:
    """The mean of `values`, one for each run in the cells. `pivot` is a limit on it, if it has one."""

    flattery = constants.FLATTERY

    def __init__(self, cells: Cells, values: Vector, tuning: Tuning, pivot: float | None = None) -> None:
        self.cells, self.values, self._pivot = cells, values, pivot
        self.process = self._fit(tuning)

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        return _predict(self.process, points)

    def describe(self) -> Surrogate:
        return self.process.describe()

    def draws(self, points: Matrix, rng: np.random.Generator, count: int) -> tuple[Matrix, Vector]:
        """Possible truths, shaped (count, points), and each point's ratio of noise to doubt, as variances."""
        belief = self.process.posterior(points)
        covariance = self.process.covariance(belief, belief)
        covariance.flat[:: len(points) + 1] = belief.variance + _JITTER * belief.variance.max()
        try:
            root = linalg.cholesky(covariance, lower=True, check_finite=False)
        except linalg.LinAlgError:  # rounding has swamped what little doubt is left
            root = np.diag(belief.deviation)
        scaled = belief.mean + rng.standard_normal((count, len(points))) @ root.T
        return self.process.unscaled(scaled), belief.noise / belief.variance

    def estimates(self, points: Matrix) -> list[Mean]:
        """With errors that allow for the model's misfit to the runs round each point."""
        estimates, widening = [], 1 + self.flattery * self.cells.space.dimension**0.5
        for point, mean, deviation in zip(points, *self.predict(points), strict=True):
            misfit = self._misfit(self._final_residuals[self.cells.ball(point, self._ball_size)])
            error = np.hypot(max(widening * deviation, misfit.error), misfit.value)
            estimates.append(replace(misfit, value=float(mean), error=float(error)))
        return estimates

    @cached_property
    def _final_residuals(self) -> Vector:
        return self._residuals(self.process)

    @property
    def _ball_size(self) -> int:
        fewest, share = constants.BALL
        return max(fewest, int(share * len(self.values)))

    def _fit(self, tuning: Tuning) -> Process:
        cells, means = self.cells, self.cells.average(self.values)
        if cells.blurred:  # on a curve, a cell's mean is not the value at its mean point
            rough = self._process(means, replace(tuning, refit=False))
            means = rough.predict(cells.points)[0] + cells.average(self._residuals(rough))
        return self._process(means, tuning)

    def _misfit(self, residuals: Vector) -> Mean:
        return Mean.of(residuals)

    def _residuals(self, process: Process) -> Vector:
        return self.values - _predict(process, self.cells.places)[0][self.cells.place]

    def _process(self, values: Vector, tuning: Tuning, errors: Vector | None = None) -> Process:
        cells, none = self.cells, np.zeros(len(values))
        runs = Runs(cells.points, values, none, none if errors is None else errors, cells.overlap)
        return Process(runs, cells.space.nominal, pivot=self._pivot, **vars(tuning))


def _predict(process: Process, points: Matrix) -> tuple[Vector, Vector]:
    pieces = [process.predict(points[first : first + _PIECE]) for first in range(0, len(points), _PIECE)]
    means, deviations = np.hstack(pieces)
    return means, deviations
