"""A fixed family of kernels, in the coordinates of a region. Only their weights are ever fitted."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.regions.normal import Normal
from app.engine.space import Space

JOINT = ("linear", "squares", "quadratic", "bowl", "broad", "fine", "grain", "categories")

# An additive kernel is a sum of one function per axis, made of the waves in one band of frequencies.
_FREQUENCIES = np.arange(1, constants.BAND_EDGES[-1] + 1) * np.pi / (constants.WAVE_REACH + 1)
# One more is made of ramps at the bounds, where simulators often change their ways: 1/x, an empty store.
_RAMP_SLOPES = np.array(constants.RAMP_SLOPES)
ADDITIVE = (*(f"waves_{band}" for band in range(1, len(constants.BAND_EDGES))), "ramps")

_PIECE = 4096  # points whose coordinates stay in the processor's cache


@dataclass(frozen=True)
class Located:
    """Points as a region sees them: `scaled` axis by axis, and `white`, where a typical length is 1.

    `clearance` is the scaled distance to each lower bound, then to each upper bound.
    """

    scaled: Matrix
    white: Matrix
    clearance: Matrix
    choices: Matrix

    @cached_property
    def reach(self) -> Vector:
        """The squared distance from the centre."""
        return np.einsum("ij,ij->i", self.white, self.white)

    def astype(self, precision: Any) -> Located:
        scaled, white, clearance = (x.astype(precision) for x in (self.scaled, self.white, self.clearance))
        return Located(scaled, white, clearance, self.choices)

    def last(self) -> Located:
        return Located(self.scaled[-1:], self.white[-1:], self.clearance[-1:], self.choices[-1:])


class Frame:
    """A region's coordinates."""

    def __init__(self, space: Space, region: Normal) -> None:
        self.nominal, self.center, self.spread = space.nominal, region.center, region.spread
        self.whiten = np.linalg.inv(region.root).T / max(len(region.center), 1) ** 0.5

    def reach(self, points: Matrix) -> Vector:
        """As `locate(points).reach`, for a fraction of the time and memory."""
        reach = np.empty(len(points))
        for first in range(0, len(points), _PIECE):
            piece = slice(first, first + _PIECE)
            white = (points[piece, ~self.nominal] - self.center) @ self.whiten
            reach[piece] = np.einsum("ij,ij->i", white, white)
        return reach

    def locate(self, points: Matrix) -> Located:
        ordered = points[:, ~self.nominal]
        # Seen from a tiny region, the rest of the cube is so far that its powers would overflow.
        farthest = constants.FARTHEST * self.spread
        offsets = np.clip(ordered - self.center, -farthest, farthest)
        clearance = np.hstack([ordered / self.spread, (1 - ordered) / self.spread])
        return Located(offsets / self.spread, offsets @ self.whiten, clearance, points[:, self.nominal])


def squared_distances(a: Located, b: Located) -> Matrix:
    distances = np.maximum(a.reach[:, None] + b.reach - 2 * a.white @ b.white.T, 0)
    return distances + 2 * (1 - _alike(a, b)) if a.choices.size else distances


def joint(a: Located, b: Located) -> list[Matrix]:
    """The JOINT kernels between two sets of points, each (len(a), len(b)). Two are Matérn 5/2."""
    dot = a.white @ b.white.T
    alike = _alike(a, b) if a.choices.size else np.zeros_like(dot)
    distance = np.sqrt(5 * squared_distances(a, b))
    return [
        dot,
        a.scaled**2 @ (b.scaled**2).T / max(a.scaled.shape[1], 1),
        (dot + alike) ** 2,
        np.outer(a.reach, b.reach),
        _matern(distance / constants.BROAD),
        _matern(distance / constants.FINE_LENGTH),
        np.exp(-distance / constants.GRAIN),
        alike,
    ]


def joint_variances(a: Located) -> Matrix:
    """The diagonals of `joint(a, a)`, as rows."""
    reach, ones = a.reach, np.ones(len(a.white))
    alike = ones * bool(a.choices.size)
    squares = (a.scaled**4).sum(axis=1) / max(a.scaled.shape[1], 1)
    return np.array([reach, squares, (reach + alike) ** 2, reach**2, ones, ones, ones, alike])


def waves(a: Located) -> Matrix:
    """Features, one row per point. Inner products over one of the `bands` give that ADDITIVE kernel."""
    angles = (
        np.clip(a.scaled, -constants.WAVE_REACH, constants.WAVE_REACH)[:, None]
        * _FREQUENCIES.astype(a.scaled.dtype)[:, None]
    )
    ramps = np.exp(-np.clip(a.clearance[:, None] * _RAMP_SLOPES.astype(a.scaled.dtype)[:, None], -1, 20))
    ripples = np.concatenate([np.cos(angles), np.sin(angles)], axis=2)
    return np.hstack([ripples, ramps]).reshape(len(angles), -1)


def bands(axes: int) -> list[slice]:
    edges = (*constants.BAND_EDGES, constants.BAND_EDGES[-1] + len(_RAMP_SLOPES))
    return [slice(2 * axes * low, 2 * axes * high) for low, high in itertools.pairwise(edges)]


def _alike(a: Located, b: Located) -> Matrix:
    """The share of the categories on which each pair of points agrees."""
    agreeing = sum(mine[:, None] == theirs for mine, theirs in zip(a.choices.T, b.choices.T, strict=True))
    return np.asarray(agreeing / a.choices.shape[1], a.white.dtype)


def _matern(r: Matrix) -> Matrix:
    return (1 + r + r * r / 3) * np.exp(-r)
