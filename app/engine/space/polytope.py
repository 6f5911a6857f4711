"""A convex polytope inside the unit cube."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, optimize

from app.engine.common.arrays import Matrix, Vector


@dataclass(frozen=True)
class Polytope:
    """The points u of the cube with `normals @ u <= offsets` and `equalities @ u == levels`."""

    normals: Matrix
    offsets: Vector
    equalities: Matrix
    levels: Vector

    @property
    def is_cube(self) -> bool:
        return not len(self.offsets) and not len(self.levels)

    def cut(self, normals: Matrix, offsets: Vector) -> Polytope:
        """What is left under further inequalities."""
        return Polytope(
            np.vstack([self.normals, normals]), np.append(self.offsets, offsets), self.equalities, self.levels
        )

    @cached_property
    def faces(self) -> tuple[Matrix, Vector]:
        """Every inequality, the cube's included, with normals of length 1."""
        dimension = self.normals.shape[1]
        lengths = np.linalg.norm(self.normals, axis=1)
        normals = np.vstack([self.normals / lengths[:, None], np.eye(dimension), -np.eye(dimension)])
        return normals, np.concatenate([self.offsets / lengths, np.ones(dimension), np.zeros(dimension)])

    @cached_property
    def tangents(self) -> Matrix:
        """Orthonormal columns that span the directions in which the equalities let a point move."""
        if not len(self.levels):
            return np.eye(self.normals.shape[1])
        return linalg.null_space(self._planes[0])

    @cached_property
    def center(self) -> Vector | None:
        """The analytic centre, or None if the polytope has no inside."""
        normals, offsets = self.faces
        planes, levels = self._planes
        ball = optimize.linprog(
            -np.eye(normals.shape[1] + 1)[-1],
            np.column_stack([normals, np.ones(len(offsets))]),
            offsets,
            np.column_stack([planes, np.zeros(len(levels))]),
            levels,
        )
        if ball.x is None or not self.tangents.size or (offsets - normals @ ball.x[:-1]).min() < 1e-12:
            return None
        point = ball.x[:-1]
        for _ in range(200):  # damped Newton steps on the logarithmic barrier
            scaled = self._scaled_faces(point)
            step = linalg.lstsq(scaled, -np.ones(len(scaled)))[0]
            decrement = np.linalg.norm(scaled @ step)
            point = point + self.tangents @ step / (1 + decrement)
            if decrement < 1e-3:
                break
        return point

    @cached_property
    def axes(self) -> Matrix:
        """Columns shaped like the polytope (its Dikin ellipsoid): along them, a thin one is easy to walk."""
        assert self.center is not None
        scaled = self._scaled_faces(self.center)
        _, widths, directions = linalg.svd(scaled, full_matrices=False)
        return self.tangents @ (directions.T / widths) @ directions

    def bounds(self) -> tuple[Vector, Vector]:
        """The smallest box that holds it."""
        unit = np.eye(self.normals.shape[1])
        ends = [optimize.linprog(cost, *self.faces, *self._planes).fun for cost in (*unit, *-unit)]
        low, high = np.array(ends, float).reshape(2, -1)
        return np.nan_to_num(low, nan=0), np.nan_to_num(-high, nan=1)

    def form(self) -> dict[str, Any]:
        if self.is_cube:
            return {"kind": "box"}
        normals = np.vstack([self.normals, self.equalities, -self.equalities])
        offsets = np.concatenate([self.offsets, self.levels, -self.levels])
        return {"kind": "polytope", "normals": normals.tolist(), "offsets": offsets.tolist()}

    @property
    def _planes(self) -> tuple[Matrix, Vector]:
        lengths = np.linalg.norm(self.equalities, axis=1)
        return self.equalities / lengths[:, None], self.levels / lengths

    def _scaled_faces(self, point: Vector) -> Matrix:
        normals, offsets = self.faces
        return normals @ self.tangents / (offsets - normals @ point)[:, None]
