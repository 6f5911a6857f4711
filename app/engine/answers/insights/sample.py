"""The runs that a model of bounded size is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.history import History
from app.engine.space import Space

MOST_POINTS = 200  # a fit then takes well under a second, for ten parameters
_MOST_RUNS = 20_000  # a longer history is thinned first


@dataclass(frozen=True)
class Sample:
    """Distinct points (n, d), each with the mean and count of its runs and the row of one of them.

    `shared` (n, n) is the covariance of those means if each seed adds one number, of variance 1.
    """

    points: Matrix
    means: Vector
    counts: Vector
    rows: Indices
    shared: Matrix

    @classmethod
    def of(cls, history: History, column: Vector, focus: Vector | None = None) -> Sample:
        """Points spread over all that were run, or most thickly round a `focus`."""
        rows = np.flatnonzero(~np.isnan(column))
        rows = rows[:: -(-len(rows) // _MOST_RUNS) or 1]
        points, first, owners, counts = np.unique(
            history.points[rows], axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        owners = owners.ravel()
        means = np.bincount(owners, column[rows], len(points)) / counts
        # A run whose seed is unknown shares it with no other.
        seeds = np.where(history.seeds[rows] > 0, history.seeds[rows], -1 - rows)
        _, seeds = np.unique(seeds, return_inverse=True)
        weights = sparse.csr_array((1 / counts[owners], (owners, seeds)), (len(points), len(rows)))
        kept = _spread(history.space, points, counts, focus)
        shared = (weights[kept] @ weights[kept].T).toarray()
        return cls(points[kept], means[kept], counts[kept], rows[first[kept]], shared)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def spread(self) -> float:
        """The means' standard deviation, or 0 if they differ by rounding alone."""
        reach = np.ptp(self.means)
        return float(reach * (self.means / reach).std()) if reach > 1e-14 * np.abs(self.means).max() else 0.0

    def part(self, kept: Mask) -> Sample:
        shared = self.shared[np.ix_(kept, kept)]
        return Sample(self.points[kept], self.means[kept], self.counts[kept], self.rows[kept], shared)


def _spread(space: Space, points: Matrix, counts: Vector, focus: Vector | None) -> Indices:
    """Each in turn is the farthest from those before it, with a say for its runs and for its nearness."""
    if len(points) <= MOST_POINTS:
        return np.arange(len(points))
    say = np.sqrt(counts)
    if focus is not None:
        say = say / (0.1 + space.distances(points, focus)) ** 2
    kept, gaps = [], np.full(len(points), float(space.dimension))
    for _ in range(MOST_POINTS):
        kept.append(int((gaps * say).argmax()))
        gaps = np.minimum(gaps, space.distances(points, points[kept[-1]]))
    return np.sort(kept)
