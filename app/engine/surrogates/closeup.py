"""A close-up of an exact objective: a quadratic, plus a Matérn 3/2 term for what the quadratic misses.

The points are in a trust region's coordinates, and come in order from the farthest to the nearest. The
Cholesky factor then gives the error with which each is predicted from those farther out. The settings and the
warp are those that predict the nearer half best, so the model is judged out of sample, where it is used.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.surrogates.warp import Warp

_JITTER = 1e-13
_NUDGE = 1e-2  # for derivatives, in the region's radius
_POWERS, _WIDTHS = np.array(
    [(1, 1), *((p, w) for p in constants.WARP_POWERS for w in constants.WARP_WIDTHS)]
).T


class Closeup:
    """A few random changes to the last fit's `settings` are tried. Predictions are on the warped scale."""

    def __init__(
        self, points: Matrix, values: Vector, settings: Vector | None, rng: np.random.Generator
    ) -> None:
        self.points, count = points, len(values)
        first, step, low, high = np.array(list(constants.CLOSEUP_SETTINGS.values()), float).T
        judged = max(count // 2, min(count - 1, constants.FEWEST_JUDGED))
        unit = np.median(values[-judged:]) - values.min() or np.ptp(values) or 1
        warps = Warp(values.min(), unit * _WIDTHS[:, None], _POWERS[:, None])
        warped, slopes = warps.apply(values), warps.log_slope(values[-judged:]).sum(axis=1)
        distances, reach = cdist(points, points), (points**2).sum(axis=1)

        least, self.settings = np.inf, first if settings is None else settings
        changes = step * rng.standard_normal((constants.CLOSEUP_TRIES, len(step)))
        changes *= rng.random(changes.shape) < constants.CLOSEUP_CHANGED
        # The last try has so much noise that it cannot fail. It is made only if all the others did.
        for turn, change in enumerate([0, *changes, np.where(np.arange(len(step)) == 2, np.inf, 0)]):
            if turn > len(changes) and least < np.inf:
                break
            tried = np.clip(self.settings + change, low, high)
            gram = _kernel(tried, points, points, distances)
            gram.flat[:: count + 1] += (
                np.exp(tried[2]) * (1 + reach) ** (2 * tried[3]) + _JITTER * gram.diagonal()
            )
            root, failed = lapack.dpotrf(gram, lower=1)
            if failed:
                continue
            errors = lapack.dtrtrs(root, warped.T, lower=1)[0]
            variances = np.mean(errors[-judged:] ** 2, axis=0) + np.finfo(float).tiny
            surprises = judged / 2 * np.log(variances) + np.log(root.diagonal()[-judged:]).sum() - slopes
            if surprises[warp := surprises.argmin()] < least:
                least, self.settings, chosen = surprises[warp], tried, (root, warp, variances[warp])
        root, warp, self._variance = chosen
        self.values = warped[warp]
        half = self._inverse_root = lapack.dtrtri(root, lower=1)[0]
        self._alpha = half.T @ (half @ self.values)
        self.residuals = self._alpha / (half**2).sum(axis=0)  # what each value is off by, when left out

    def mean(self, points: Matrix) -> Vector:
        return _kernel(self.settings, points, self.points, cdist(points, self.points)) @ self._alpha

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        cross, reach = (
            _kernel(self.settings, points, self.points, cdist(points, self.points)),
            1 + (points**2).sum(axis=1),
        )
        prior = (
            reach ** (2 * self.settings[3]) + np.exp(self.settings[1]) * reach**2 + constants.CLOSEUP_LEVEL
        )
        unexplained = prior - ((cross @ self._inverse_root.T) ** 2).sum(axis=1)
        return cross @ self._alpha, np.sqrt(self._variance * np.maximum(unexplained, 0))

    def newton_steps(self, point: Vector) -> Matrix:
        """From the full step to the minimum of the mean's quadratic there, to a short one down its slope."""
        dimension, (rows, columns) = len(point), np.triu_indices(len(point))
        axes = _NUDGE * np.eye(dimension)
        means = self.mean(point + np.vstack([np.zeros(dimension), axes, -axes, axes[rows] + axes[columns]]))
        here, ahead, behind, corners = np.split(means, [1, 1 + dimension, 1 + 2 * dimension])
        curvature = np.zeros((dimension, dimension))
        curvature[rows, columns] = (corners - ahead[rows] - ahead[columns] + here) / _NUDGE**2
        bends, directions = np.linalg.eigh(curvature, UPLO="U")
        slopes = (ahead - behind) / (2 * _NUDGE) @ directions
        dampings = np.abs(slopes).max() * np.array(constants.NEWTON_DAMPINGS)[:, None] + np.finfo(float).tiny
        return -(slopes / (np.abs(bends) + dampings)) @ directions.T


def _kernel(settings: Vector, a: Matrix, b: Matrix, distances: Matrix) -> Matrix:
    """What the quadratic misses grows with the distance from the centre, so far runs count for less."""
    length, quadratic, _, growth = settings
    scaled = distances / np.exp(length)
    envelope = np.outer((1 + (a**2).sum(axis=1)) ** growth, (1 + (b**2).sum(axis=1)) ** growth)
    return (
        (1 + scaled) * np.exp(-scaled) * envelope
        + np.exp(quadratic) * (a @ b.T + 1) ** 2
        + constants.CLOSEUP_LEVEL
    )
