"""Standard problems with several objectives, minimised over the unit cube and seen through normal noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import moocore
import numpy as np

from app.engine.common.arrays import Matrix, Vector


@dataclass(frozen=True)
class Trade:
    """`volume` is the hypervolume of the true front, up to `reference`."""

    means: Callable[[Vector], Vector]
    dimension: int
    budget: int
    noise: Sequence[float]
    reference: Sequence[float]
    volume: float

    def simulate(self, x: Vector, rng: np.random.Generator) -> Vector:
        return rng.normal(self.means(x), self.noise)

    def uncovered(self, points: Matrix) -> float:
        return self.volume - moocore.hypervolume(list(map(self.means, points)), ref=self.reference)


def _branin_currin(x: Vector) -> Vector:
    u, v = x
    a = 15 * u - 5
    valley = 15 * v - 5.1 * (a / (2 * math.pi)) ** 2 + 5 * a / math.pi - 6
    branin = valley**2 + (10 - 1.25 / math.pi) * math.cos(a) + 10
    ratio = (((2300 * u + 1900) * u + 2092) * u + 60) / (((100 * u + 500) * u + 4) * u + 20)
    return np.array([branin, ratio * (-math.expm1(-0.5 / v) if v else 1)])


def _zdt1(x: Vector) -> Vector:
    """With squared distances from 0.35, so that the front does not lie on the bounds."""
    distance = 1 + 9 * np.square(x[1:] - 0.35).mean()
    return np.array([x[0], distance - math.sqrt(distance * x[0])])


def _dtlz2(count: int, x: Vector) -> Vector:
    """A point on or outside the unit sphere."""
    left, values = 1 + 4 * np.square(x[count - 1 :] - 0.65).sum(), []
    for angle in x[: count - 1] * math.pi / 2:
        values.append(left * math.sin(angle))
        left *= math.cos(angle)
    return np.array([*values, left])


def _fonseca_fleming(x: Vector) -> Vector:
    wells = np.array([[1], [-1]]) / math.sqrt(len(x))
    return -np.expm1(-np.square(3 * x - 1.5 - wells).sum(axis=1))


def _sphere(count: int, dimension: int, budget: int, noise: float) -> Trade:
    inside = math.pi ** (count / 2) / math.gamma(count / 2 + 1) / 2**count
    return Trade(
        partial(_dtlz2, count), dimension, budget, [noise] * count, [1.1] * count, 1.1**count - inside
    )


SUITE = {
    "branin-currin-60": Trade(_branin_currin, 2, 60, [3, 0.13], [18, 6], 59.36),
    "branin-currin-400": Trade(_branin_currin, 2, 400, [15.19, 0.63], [18, 6], 59.36),
    "zdt1": Trade(_zdt1, 6, 300, [0.05, 0.1], [1.1, 1.1], 1.21 - 1 / 3),
    "dtlz2": _sphere(2, 6, 500, 0.1),
    "dtlz2-three": _sphere(3, 5, 300, 0.05),
    "dtlz2-four": _sphere(4, 6, 300, 0.04),
    "fonseca-fleming": Trade(_fonseca_fleming, 3, 60, [0.01, 0.01], [1, 1], 0.3421),
}
