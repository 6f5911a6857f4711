"""An ellipsoid, as a promising region."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.common.arrays import Matrix, Vector


@dataclass(frozen=True)
class Ellipsoid:
    """The points u of the cube with `(u - center) @ inverse(shape) @ (u - center) <= 1`."""

    center: Vector
    shape: Matrix

    def bounds(self) -> tuple[Vector, Vector]:
        reach = np.sqrt(self.shape.diagonal())
        return np.clip(self.center - reach, 0, 1), np.clip(self.center + reach, 0, 1)

    def form(self) -> dict[str, Any]:
        return {"kind": "ellipsoid", "center": self.center.tolist(), "shape": self.shape.tolist()}
