"""A change of the scale on which values are modelled, for outputs that span orders of magnitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.engine.common.arrays import Vector


@dataclass(frozen=True)
class Warp:
    """Linear within about `width` of `floor`, and the `power` of the distance from it beyond.

    A power of 0 is the logarithm, which evens out noise that grows with the value; 1 changes nothing; 2 turns
    a cone into a bowl. It is John and Draper's modulus transformation (Applied Statistics 29, 1980).
    The fields may be columns, to try many warps at once.
    """

    floor: float | Vector = 0.0
    width: float | Vector = 1.0
    power: float | Vector = 1.0

    def apply(self, values: Vector) -> Vector:
        offsets = (values - self.floor) / self.width
        return np.sign(offsets) * special.boxcox1p(np.abs(offsets), self.power)

    def undo(self, warped: Vector) -> Vector:
        return self.floor + self.width * np.sign(warped) * special.inv_boxcox1p(np.abs(warped), self.power)

    def log_slope(self, values: Vector) -> Vector:
        """Of `apply`. Its sum makes the likelihoods under two warps comparable."""
        return (self.power - 1) * np.log1p(np.abs(values - self.floor) / self.width) - np.log(self.width)
