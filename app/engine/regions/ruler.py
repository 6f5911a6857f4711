"""How a method measures the distance between points."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.validation import Real
from app.engine.space import Space

Length = Annotated[Real, Field(ge=1e-100, le=1e100)]
Units = Annotated[
    Literal["range", "natural"],
    Field(description="Lengths are shares of each parameter's range, or with `natural` in its own units."),
]


class Ruler:
    """In natural units a log parameter is measured by its logarithm. Unordered choices are always 1 apart."""

    def __init__(self, space: Space, units: Units = "range") -> None:
        self.space, self.ordered = space, ~space.nominal
        self.scale = np.where(self.ordered & (units == "natural"), space.extent, 1.0)
        self.steps = space.discrete / np.maximum(space.levels, 1)  # in the cube; 0 along a continuum
        self.side = float(np.mean(self.scale[self.ordered])) if self.ordered.any() else 1.0

    def place(self, points: Matrix) -> Matrix:
        """Coordinates in which distance is Euclidean. Those of the ordered parameters come first."""
        return self.space.embed(points * self.scale)

    def distances(self, points: Matrix, to: Vector) -> Vector:
        return self.space.distances(points * self.scale, to * self.scale)

    def share(self, length: float) -> float:
        """A length as a share of the mean range."""
        return length / self.side
