"""Which poll point to try next, by a local model of the points visited (Ma's thesis, section 5.3)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.surrogates.kriging import Kriging
from app.engine.surrogates.polynomial import linear, minimum_frobenius_norm

Order = Literal["random", "linear", "minimum-frobenius-norm", "kriging"]


@dataclass
class Visits:
    """The latest points, oldest first. `failed_poll` is the size of the last poll, if that failed."""

    points: Matrix = field(default_factory=lambda: np.empty(0))
    values: Vector = field(default_factory=lambda: np.empty(0))
    failed_poll: int = 0

    def add(self, points: Matrix, values: Vector) -> None:
        kept = 50 + 6 * points.shape[1]
        self.points = np.vstack([self.points.reshape(-1, points.shape[1]), points])[-kept:]
        self.values = np.append(self.values, values)[-kept:]

    def design(self, distances: Vector, size: int, tried: int) -> Indices:
        """Rule 5.7: the poll that just failed, or else the `size` nearest; and the `tried` of this poll."""
        before = len(self.values) - tried
        if self.failed_poll:
            return np.arange(before - self.failed_poll, len(self.values))
        earlier = np.flatnonzero(distances[:before] > 0)
        nearest = earlier[np.argsort(distances[earlier].round(6), kind="stable")[:size]]
        return np.append(nearest, np.arange(before, len(self.values)))


def most_promising(
    order: Order, design: Matrix, rises: Vector, candidates: Matrix, decrease: float
) -> Indices:
    """Rule 5.8: the candidates' rows, best first. The centre is the origin, where the rise is 0.

    Polynomials rank by the value they predict, and kriging by the chance of falling by `decrease`.
    """
    unit, reach = np.abs(rises).max(initial=0), np.abs(design).max(initial=0)
    if unit == 0 or reach == 0:
        return np.arange(len(candidates))
    design, candidates = np.vstack([np.zeros(design.shape[1]), design / reach]), candidates / reach
    rises = np.append(0, rises / unit)
    if order == "kriging":
        means, deviations = Kriging(design, rises, noisy=False).predict(candidates)
        scores = (means + min(decrease, 1e6 * unit) / unit) / np.maximum(deviations, 1e-12)
    else:
        scores = (linear if order == "linear" else minimum_frobenius_norm)(design, rises, candidates)
    # Where the model cannot tell points apart, their random order should decide, not rounding errors.
    return np.argsort(scores.round(9), kind="stable")
