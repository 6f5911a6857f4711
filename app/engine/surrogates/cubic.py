"""Cubic radial basis functions: S(x) = Σ wᵢ‖x − xᵢ‖³ + a + b·x.

The SPAS papers leave out the linear tail. Without it the system can be singular, and adding a constant
to the objective moves the minimiser. With it, S through d + 1 points or fewer is their flattest plane.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.surrogates.neighbours import r_squared

_RIDGE = 1e-12  # keeps points that nearly coincide from making the system singular
_FLAT = 1e-8  # a direction in which the points spread this little, as across an equality, has no slope


class Cubic:
    """Interpolates the values (n,) at the points (n, d). With no `tail`, a and b are 0."""

    def __init__(self, points: Matrix, values: Vector, tail: bool = True) -> None:
        self.values, self.has_tail, self._origin = values, tail, points.mean(axis=0)
        self._size = float(np.abs(points - self._origin).max()) or 1.0
        self._nodes = (points - self._origin) / self._size
        basis = cdist(self._nodes, self._nodes) ** 3
        linear = tail * np.column_stack([np.ones(len(values)), self._nodes])
        # The weights are orthogonal to the tail's terms. Solving among such weights needs no full rank.
        self._free = linalg.null_space(linear.T, rcond=_FLAT)
        ridge = _RIDGE * max(basis.max(), 1) * np.eye(self._free.shape[1])
        self._system = self._free.T @ basis @ self._free + ridge
        level = tail * values.mean()
        self._weights = self._free @ np.linalg.solve(self._system, (values - level) @ self._free)
        self._tail = linalg.lstsq(linear, values - level - basis @ self._weights, cond=_FLAT)[0]
        self._tail[0] += level

    def predict(self, points: Matrix) -> tuple[Vector, None]:
        points = (points - self._origin) / self._size
        return cdist(points, self._nodes) ** 3 @ self._weights + self._tail[0] + points @ self._tail[1:], None

    def mean_and_gradient(self, point: Vector) -> tuple[float, Vector]:
        point = (point - self._origin) / self._size
        offsets = point - self._nodes
        distances = np.linalg.norm(offsets, axis=1)
        mean = distances**3 @ self._weights + self._tail[0] + point @ self._tail[1:]
        return mean, (3 * (self._weights * distances) @ offsets + self._tail[1:]) / self._size

    def describe(self) -> Surrogate:
        """An interpolant has no residuals, so the fit is judged by leaving each point out (Rippa 1999)."""
        diagonal = np.sum(self._free.T * np.linalg.solve(self._system, self._free.T), axis=0)
        judged = np.abs(diagonal) > _FLAT
        residuals = self._weights[judged] / diagonal[judged]
        return Surrogate(
            kind="cubic",
            size=len(self.values),
            parameters={"tail": self.has_tail},
            fit={"r_squared": r_squared(self.values, residuals) if judged.any() else None},
        )
