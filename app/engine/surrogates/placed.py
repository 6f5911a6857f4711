"""A surrogate fitted in a ruler's coordinates, as a function on the unit cube."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.regions.ruler import Ruler
from app.engine.surrogates.cubic import Cubic
from app.engine.surrogates.kriging import Kriging


@dataclass(frozen=True)
class Placed:
    surrogate: Cubic | Kriging
    ruler: Ruler

    def predict(self, points: Matrix) -> tuple[Vector, Vector | None]:
        return self.surrogate.predict(self.ruler.place(points))

    def mean_and_gradient(self, point: Vector) -> tuple[float, Vector]:
        """The gradient is 0 along an unordered category."""
        mean, slopes = self.surrogate.mean_and_gradient(self.ruler.place(point))
        gradient = np.zeros(len(point))
        gradient[self.ruler.ordered] = slopes[: self.ruler.ordered.sum()]
        return mean, gradient * self.ruler.scale

    def describe(self) -> Surrogate:
        return self.surrogate.describe()
