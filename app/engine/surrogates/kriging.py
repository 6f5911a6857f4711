"""Ordinary kriging with a Matérn 5/2 correlation.

Each coordinate is measured in the points' own spread. One correlation length, and the nugget, are
chosen from a grid by likelihood: one eigendecomposition per length prices every nugget.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.surrogates.neighbours import r_squared

_LENGTHS = (0.25, 1.0, 4.0, 16.0)
_NUGGETS = np.geomspace(1e-10, 10, 23)


class Kriging:
    """Fits the values (n,) at the points (n, d). Unless they are `noisy`, it interpolates them."""

    def __init__(self, points: Matrix, values: Vector, noisy: bool = True) -> None:
        self.values, self._origin = values, points.mean(axis=0)
        spread = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
        self._spread = spread * points.shape[1] ** 0.5
        self._nodes = (points - self._origin) / self._spread
        self._unit = float(values.std()) or 1.0
        targets = (values - values.mean()) / self._unit
        distances, nuggets = cdist(self._nodes, self._nodes), _NUGGETS if noisy else _NUGGETS[:1]
        fits = [_Fit(distances, targets, length, nuggets) for length in _LENGTHS]
        self._fit = min(fits, key=lambda fit: fit.deviance)
        self._level = values.mean() + self._unit * self._fit.level
        self._weights = self._unit * self._fit.root @ (self._fit.root.T @ (targets - self._fit.level))

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        """The mean, and its standard deviation, which leaves out the noise of a new run."""
        fit = self._fit
        correlations = _matern(cdist((points - self._origin) / self._spread, self._nodes) / fit.length)
        whitened, ones = correlations @ fit.root, fit.root.sum(axis=0)
        unexplained = 1 - np.sum(whitened**2, axis=1) + (1 - whitened @ ones) ** 2 / (ones @ ones)
        deviations = self._unit * np.sqrt(fit.variance * np.maximum(unexplained, 0))
        return self._level + correlations @ self._weights, deviations

    def mean_and_gradient(self, point: Vector) -> tuple[float, Vector]:
        offsets = ((point - self._origin) / self._spread - self._nodes) / self._fit.length
        distances = np.linalg.norm(offsets, axis=1)
        slopes = -5 / 3 * (1 + 5**0.5 * distances) * np.exp(-(5**0.5) * distances)
        gradient = (self._weights * slopes) @ offsets / (self._spread * self._fit.length)
        return self._level + _matern(distances) @ self._weights, gradient

    def describe(self) -> Surrogate:
        """The fit is judged by leaving each point out."""
        fit = self._fit
        return Surrogate(
            kind="kriging",
            size=len(self.values),
            parameters={"length": fit.length, "noise": self._unit * (fit.variance * fit.nugget) ** 0.5},
            fit={"r_squared": r_squared(self.values, self._weights / np.sum(fit.root**2, axis=1))},
        )


class _Fit:
    """The likeliest nugget, level and variance for one length. `root @ root.T` inverts the correlations."""

    def __init__(self, distances: Matrix, targets: Vector, length: float, nuggets: Vector) -> None:
        eigenvalues, vectors = linalg.eigh(_matern(distances / length), driver="evd")
        precisions = 1 / (np.maximum(eigenvalues, 0) + nuggets[:, None])
        ones, rotated = vectors.sum(axis=0), targets @ vectors
        levels = precisions @ (ones * rotated) / (precisions @ ones**2)
        variances = np.mean(precisions * (rotated - levels[:, None] * ones) ** 2, axis=1)
        deviances = np.log(np.maximum(variances, 1e-300)) - np.log(precisions).mean(axis=1)
        best = int(deviances.argmin())
        self.length, self.nugget, self.deviance = length, float(nuggets[best]), float(deviances[best])
        self.level, self.variance = float(levels[best]), float(variances[best])
        self.root = vectors * np.sqrt(precisions[best])


def _matern(distances: Matrix) -> Matrix:
    scaled = 5**0.5 * distances
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
