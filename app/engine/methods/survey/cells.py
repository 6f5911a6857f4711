"""Runs pooled with their neighbours, so that a model of any number of them has a bounded size."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy, vq

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.history import History
from app.engine.methods.survey import constants
from app.engine.space import Space


class Cells:
    """At most `capacity` cells. They are smallest where runs are densest, and shrink as the search closes in.

    Per run: its row in the history, its `cell`, and its `place` among the distinct `places`.
    Per cell: its mean point and its count of runs. `overlap` is as in `Runs`.
    """

    def __init__(self, history: History, rows: Indices, capacity: int) -> None:
        self.space, self.rows = history.space, rows[:: -(-len(rows) // constants.MOST_RUNS)]
        points, seeds = history.points[self.rows], history.seeds[self.rows]
        self.places, self.place = np.unique(points, axis=0, return_inverse=True)
        streams = _labels(np.where(seeds > 0, seeds, -1 - self.rows))  # an unknown seed is like no other
        self.blurred = len(self.places) > capacity
        if len(points) <= capacity:
            self.cell = np.arange(len(points))
        elif self.blurred:
            self.cell = _cluster(self.space, self.places, capacity)[self.place]
        else:  # several cells at one point show the model how much is noise
            parts = capacity // len(self.places)
            self.cell = _labels(self.place * parts + streams % parts)

        self.counts = np.bincount(self.cell)
        shares = 1 / self.counts[self.cell]
        self._averaging = sparse.csr_array((shares, (self.cell, np.arange(len(points)))))
        first = points[np.unique(self.cell, return_index=True)[1]]
        self.points: Matrix = np.where(self.space.nominal | (not self.blurred), first, self.average(points))
        usage = sparse.csr_array((shares, (self.cell, streams)))
        self.overlap: Matrix = (usage @ usage.T).toarray()

    def __len__(self) -> int:
        return len(self.counts)

    def average(self, values: Vector) -> Vector:
        """From a value for each run, the mean of each cell."""
        return self._averaging @ values

    def ball(self, point: Vector, size: int) -> Indices:
        """The `size` runs nearest to a point, and any that are no farther."""
        distances = self.space.distances(self.places, point)[self.place]
        last = min(size, len(distances)) - 1
        return np.flatnonzero(distances <= np.partition(distances, last)[last])


def _labels(keys: Indices) -> Indices:
    return np.unique(keys, return_inverse=True)[1]


def _cluster(space: Space, places: Matrix, count: int) -> Indices:
    """Ward's clusters of a sample of the places, each of which then joins the nearest."""
    located = space.embed(places).copy()
    located[:, (~space.nominal).sum() :] *= constants.CATEGORY_GAP
    sample = located[:: -(-len(places) // constants.MOST_CLUSTERED)]
    clusters = _labels(hierarchy.fcluster(hierarchy.ward(sample), count, "maxclust"))
    centers = np.array([sample[clusters == each].mean(axis=0) for each in range(clusters.max() + 1)])
    return _labels(vq.vq(located, centers)[0])
