"""The shrinking-ball estimator (Andradóttir and Prudius, Naval Research Logistics 57, 2010).

The objective at x is estimated by the mean of the single observations made within r of x. As r falls
the bias vanishes, and if it falls slowly enough, so does the noise.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Indices, Matrix, Vector

_PAIRS_AT_ONCE = 2**19
_PROBES = 100
_ADJUSTMENT = 1.3


def ball_sums(
    centers: Matrix, points: Matrix, values: Vector, radius: float | Vector
) -> tuple[Vector, Indices]:
    """For each centre (m, d), the sum and the count of the values (n,) at the points (n, d) in its ball.

    `radius` is one for all, or one for each of the n points. Coordinates come from `Ruler.place`.
    """
    sums, counts = np.zeros(len(centers)), np.zeros(len(centers), np.int64)
    step = max(_PAIRS_AT_ONCE // max(len(points), 1), 1)
    for first in range(0, len(centers), step):
        some = slice(first, first + step)
        inside = cdist(centers[some], points, "sqeuclidean") <= radius**2
        # Unlike a matrix product, this gives balls with the same members the same sum to the last bit.
        sums[some], counts[some] = np.where(inside, values, 0).sum(axis=1), inside.sum(axis=1)
    return sums, counts


def ball_means(
    centers: Matrix, points: Matrix, values: Vector, radius: float | Vector
) -> tuple[Vector, Indices]:
    """As `ball_sums`, but the means: NaN for an empty ball."""
    sums, counts = ball_sums(centers, points, values, radius)
    return sums / np.where(counts, counts, np.nan), counts


def cross_validated(points: Matrix, values: Vector, radius: float) -> float:
    """`radius`, a little less or a little more: whichever best predicts each of the latest values.

    A value is left out of its own ball. If that leaves the ball empty, the nearest value stands in.
    """
    probes = np.arange(len(values))[-min(max(len(values) // 3, 4), _PROBES) :]
    # The much smaller radius shows the way down when each of the others takes in a whole cluster.
    radii, errors = radius * np.array([1, 1 / _ADJUSTMENT, _ADJUSTMENT, 1 / 3]), np.zeros(4)
    for some in np.array_split(probes, min(len(probes) * len(points) // _PAIRS_AT_ONCE + 1, len(probes))):
        distances = cdist(points[some], points)
        distances[np.arange(len(some)), some] = np.inf
        nearest = distances.min(axis=1, keepdims=True)
        for index, each in enumerate(radii):
            inside = distances <= np.maximum(each, nearest)
            errors[index] += np.sum((inside @ values / inside.sum(axis=1) - values[some]) ** 2)
    return float(max(radii[errors.argmin()], radii[1]))
