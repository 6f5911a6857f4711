"""An ellipsoidal trust region for an exact objective, and how a close-up model moves it.

It moves as an evolution strategy would (Hansen, The CMA Evolution Strategy: A Tutorial, 2016), but on the
model's values, so that a generation costs one run. It moves only as fast as the model has been predicting
new runs: fast on a smooth bowl, and slowly among ripples, where haste would end in the nearest pit.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector


@dataclass
class TrustRegion:
    """It covers the continuous axes. `anchor` is its best point, which also gives the other coordinates.

    `center + root @ z` is a typical point if z has length 1. `path` is a fading sum of the centre's steps,
    and `miss` a running mean of the model's error on new runs, as a share of the values' spread.
    It was `begun`, and last `fitted`, when the history had so many results.
    """

    anchor: Vector
    center: Vector
    root: Matrix
    path: Vector
    fitted: int
    miss: float = constants.FIRST_MISS
    settings: Vector | None = None
    lowest: float = np.inf
    spread: float = np.inf
    begun: int = 0

    @property
    def radii(self) -> Vector:
        """Its deviations along its own axes, the largest first."""
        return np.linalg.svd(self.root, compute_uv=False) / len(self.center) ** 0.5

    def note(self, misses: Vector) -> None:
        for miss in np.minimum(misses, constants.WORST_MISS):
            self.miss += constants.MISS_MEMORY * (miss - self.miss)

    def move(self, ranked: Matrix, news: int, runs_left: int) -> None:
        """Towards the best of some standard normal draws, `ranked` from the best to the worst."""
        dimension, count = len(self.center), int(constants.TRUST_ELITE * len(ranked))
        weights = np.log(count + 0.5) - np.log(np.arange(1, count + 1))
        weights /= weights.sum()
        best, worst = ranked[:count], ranked[::-1][:count]
        worst = worst * dimension**0.5 / np.linalg.norm(worst, axis=1, keepdims=True)
        step, memory = weights @ best, constants.PATH_MEMORY
        self.path = (1 - memory) * self.path + (memory * (2 - memory) / (weights @ weights)) ** 0.5 * step

        slowest = float(np.clip(constants.HURRY * dimension / max(runs_left, 1), *constants.SLOWEST))
        boost = min(news**0.5, constants.MOST_BOOST)
        trust = slowest + (1 - slowest) / (1 + (self.miss / constants.HALF_TRUST) ** 2)
        growth = constants.SIZE_PACE * (np.linalg.norm(self.path) / dimension**0.5 - 1)
        growth = min(growth, constants.MOST_GROWTH) * trust * boost
        stretch = (best.T * weights) @ best - (worst.T * weights) @ worst
        changes, directions = np.linalg.eigh(stretch - np.trace(stretch) / dimension * np.eye(dimension))
        pace = constants.SHAPE_PACE / max(dimension, constants.SHAPE_AXES) * trust**0.5 * boost
        self.center = np.clip(
            self.center + min(trust**0.5 * boost, 1) * self.root @ step / dimension**0.5, 0, 1
        )
        left, sizes, right = np.linalg.svd(
            self.root @ (directions * np.exp(pace * changes + growth)) @ directions.T
        )
        if growth < 0 and self._is_in_a_crease():
            sizes[0] *= np.exp(-constants.CREASE_KEPT * growth)
        self.root = (left * np.clip(sizes, *(dimension**0.5 * np.array(constants.TRUST_RADII)))) @ right

    def _is_in_a_crease(self) -> bool:
        """Steep sides shrink a region faster than it can learn their shape, and it stops short along them."""
        longest, shortest = self.radii[[0, -1]]
        thin = constants.CREASE_RATIO * shortest < longest < constants.CREASE_RADIUS
        return bool(thin and self.miss < constants.HALF_TRUST)


@dataclass
class TrustRegions:
    """The one round the best point, a scout's, and the places where earlier ones began or ended."""

    home: TrustRegion | None = None
    scout: TrustRegion | None = None
    visited: list[Vector] = field(default_factory=list)
    given_up: bool = False
