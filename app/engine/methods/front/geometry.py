"""Sets of values that are all to be minimised, shaped (points, objectives)."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import moocore
import numpy as np
from scipy import special

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.methods.front import constants

_PLASTIC = 1.324717957244746  # the multiples of its inverse powers fill a square evenly


@dataclass(frozen=True)
class Frame:
    """The box that matters: from the best value of each objective to its reference."""

    ideal: Vector
    reference: Vector

    @classmethod
    def round(cls, values: Matrix, wanted: Vector) -> Frame:
        """`wanted` holds the user's references, or NaN. Those that no point meets are relaxed."""
        span = _span(values)
        misses = np.nanmax(np.column_stack([(values - wanted) / span, np.full(len(values), -1.0)]), axis=1)
        if misses.min() >= 0:
            wanted = np.maximum(wanted, values[misses.argmin()] + constants.CLEARANCE * span)
        front = values[~(values >= wanted).any(axis=1)]
        front = front[nondominated(front)]
        # Noise leaves stragglers that gain next to nothing in one objective, at a great cost in another.
        scaled = front / _span(front)
        sound = front[nondominated(scaled + constants.WORTHLESS_TRADE * scaled.sum(axis=1, keepdims=True))]
        beyond = sound.max(axis=0) + constants.CLEARANCE * _span(sound, span)
        return cls(front.min(axis=0), np.where(np.isnan(wanted), beyond, wanted))

    def gains(self, values: Matrix) -> Matrix:
        """1 at the ideal, and 0 at the reference."""
        return (self.reference - values) / (self.reference - self.ideal)

    def reaches(self, values: Matrix, rays: Matrix) -> Matrix:
        """How far along each ray from the reference each point dominates, shaped (points, rays).

        Over even rays, the farthest reach to the power of the number of objectives averages to a multiple
        of the hypervolume (Golovin and Zhang, ICML 2020). So the rays turn a front into many single goals.
        """
        gains = self.gains(values)
        return functools.reduce(np.minimum, map(np.outer, gains.T, 1 / rays.T))


def nondominated(values: Matrix) -> Indices:
    """Of equal points, only the first."""
    return np.flatnonzero(moocore.is_nondominated(values))


def hypervolume(values: Matrix, reference: Vector) -> float:
    return float(moocore.hypervolume(values, ref=reference))


def knee(gains: Matrix) -> int:
    """The point that dominates the most by itself. It does not depend on the objectives' units."""
    return int(np.prod(gains - gains.min(axis=0) + constants.CLEARANCE * _span(gains), axis=1).argmax())


@functools.cache
def even_rays(count: int, objectives: int) -> Matrix:
    """Directions spread evenly over the positive part of the sphere."""
    steps = np.arange(count) + 0.5
    lattice = [steps / count, steps / _PLASTIC % 1, steps / _PLASTIC**2 % 1]
    squares, left = [], np.ones(count)
    for axis in range(objectives - 1):  # a uniform direction's squares follow a Dirichlet law
        squares.append(left * special.betaincinv(0.5, (objectives - 1 - axis) / 2, lattice[axis]))
        left = left - squares[-1]
    return np.sqrt(np.column_stack([*squares, left]))


def _span(values: Matrix, otherwise: Vector | None = None) -> Vector:
    """The range of each objective; never 0, nor too small to be added to its values."""
    span, size = np.ptp(values, axis=0), np.abs(values).max(axis=0)
    return np.where(span > 1e-9 * size, span, np.where(size > 0, size, 1) if otherwise is None else otherwise)
