"""Draws in values far from the usual level, so that a wall cannot wreck the fit of the valley below it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Vector


@dataclass(frozen=True)
class Damping:
    """Linear from `KNEE` below `low` to `knee` above `high`, and logarithmic beyond. Values are of order 1.

    Damping bends a true bowl out of shape, so the upper knee rises for as long as that fits better.
    """

    low: float
    high: float
    knee: float = constants.KNEE

    def apply(self, values: Vector) -> Vector:
        over, bend = self._beyond(values)
        return values - over + np.sign(over) * bend * np.log1p(np.abs(over) / bend)

    def log_squeeze(self, values: Vector) -> Vector:
        """Minus the log of `apply`'s slope, which makes the likelihoods of two dampings comparable."""
        over, bend = self._beyond(values)
        return np.log1p(np.abs(over) / bend)

    def undo(self, damped: Vector) -> tuple[Vector, Vector]:
        """The values, and how much a small difference at each grows."""
        over, bend = self._beyond(damped)
        growth = np.exp(np.minimum(np.abs(over) / bend, 50))
        return damped - over + np.sign(over) * bend * (growth - 1), growth

    def alternatives(self) -> Iterator[Damping]:
        """This one, and those with a knee nearby."""
        for factor in constants.KNEE_CHANGES:
            yield replace(self, knee=min(max(factor * self.knee, constants.KNEE), constants.HIGHEST_KNEE))

    def _beyond(self, values: Vector) -> tuple[Vector, Vector]:
        over = values - np.clip(values, self.low - constants.KNEE, self.high + self.knee)
        return over, np.where(over > 0, self.knee, constants.KNEE)
