"""The plainest surrogate, for methods that have none: the mean of the nearest observations."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.space import Space

MOST_POINTS = 2000


def ball_size(observations: int) -> int:
    """How many of the nearest observations to average: ever more of them, yet an ever smaller share."""
    return min(observations, max(2, round(observations**0.5 / 2)))


class NearestMean:
    """Built on at most MOST_POINTS observations, evenly spaced through the history."""

    def __init__(self, space: Space, points: Matrix, values: Vector, weights: Vector | None = None) -> None:
        stride = -(-len(values) // MOST_POINTS)
        self._weights = np.ones(len(values))[::stride] if weights is None else weights[::stride]
        self.space, self.points, self.values = space, points[::stride], values[::stride]
        self._tree = KDTree(space.embed(self.points))
        self._ranks = np.arange(1, ball_size(len(self.values)) + 1)

    def predict(self, points: Matrix) -> tuple[Vector, None]:
        nearest = self._tree.query(self.space.embed(points), self._ranks)[1]
        return np.average(self.values[nearest], axis=1, weights=self._weights[nearest]), None

    def describe(self) -> Surrogate:
        return Surrogate(
            kind="nearest-mean",
            size=len(self.values),
            parameters={"neighbours": len(self._ranks)},
            fit={"r_squared": r_squared(self.values, self.values - self.predict(self.points)[0])},
        )


def r_squared(values: Vector, residuals: Vector) -> float | None:
    """The share of the variance that a model explains; None where there is none to explain."""
    return float(1 - np.mean(residuals**2) / values.var()) if values.var() > 0 else None
