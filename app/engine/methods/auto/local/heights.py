"""Where an output's values lie near a region, and the warps that may even them out."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Vector
from app.engine.surrogates.warp import Warp
from app.engine.surrogates.window import Window


class Heights:
    """`values` has one for each of the window's runs, or NaN."""

    def __init__(self, window: Window, values: Vector) -> None:
        self.values, self._inwards = values, np.argsort(window.located.reach[window.cell], kind="stable")

    def typical(self, values: Vector) -> tuple[float, float]:
        """The level and the spread of such values in the window's inner half, whatever their upper tail."""
        values = values[self._inwards]
        values = values[~np.isnan(values)]
        inner = values[: max(constants.FEWEST_INNER, len(values) // 2)]
        low, level, high = np.quantile(inner, constants.TYPICAL_QUANTILES)
        spread = high - low or np.ptp(inner) / 2 or np.ptp(values) / 2 or 1
        return float(level), float(max(spread, 1e-12 * np.ptp(inner), 1e-14 * abs(level)))

    def logarithm(self, width: float) -> Warp:
        """Of the height above the lowest value. It is linear within `width` times the typical height."""
        floor, unit, finest = self._footing
        return Warp(floor, max(width * unit, finest), 0.0)

    def warp(self, width: float) -> Warp:
        """That logarithm, or a harder warp if even the lower half of the values spans orders of magnitude."""
        floor, unit, finest = self._footing
        low = np.nanquantile(self.values, constants.LOW_SHARE) - floor
        if low >= finest and unit > constants.VAST * low:
            return Warp(floor, low, constants.VAST_POWER)
        return self.logarithm(width)

    @cached_property
    def _footing(self) -> tuple[float, float, float]:
        """The lowest value, the typical height above it, and the least gap between two values."""
        distinct = np.unique(self.values[~np.isnan(self.values)])
        finest = np.diff(distinct).min() if len(distinct) > 1 else 1.0
        return distinct[0], self.typical(self.values)[0] - distinct[0], finest
