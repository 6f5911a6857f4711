"""What a local model gets to see: the runs near its region, merged into a bounded number of cells.

While they fit, each run is a cell. Next, a point's replications within a batch become one cell, which
keeps the comparisons that common seeds allow. If too many remain, the oldest and farthest are gathered
into balls, so that they still count.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from app.engine.common import constants
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.history import History
from app.engine.surrogates.kernels import Frame, squared_distances


class Window:
    """Per run: its row in the history, and labels for its seed (`streams`), point (`places`) and `cell`.

    Per cell: its mean point and its count of `runs`.
    `blur` is the mean squared distance of a cell's runs from its point. `shared_seeds` is the chance
    that a run of one cell and a run of another had the same seed.
    """

    def __init__(self, history: History, frame: Frame, capacity: int) -> None:
        reach = frame.reach(history.points)
        fewest = min(constants.fewest_in_window(history.space.dimension), int(history.completed.sum()))
        limit = max(constants.WINDOW_REACH, np.partition(reach[history.completed], fewest - 1)[fewest - 1])
        self.rows = np.flatnonzero(reach <= limit)[-constants.WINDOW_RUNS :]
        points, seeds, reach = history.points[self.rows], history.seeds[self.rows], reach[self.rows]
        streams = labels(np.where(seeds > 0, seeds, -1 - self.rows))  # an unknown seed is like no other
        self.streams = streams
        self.places = labels((points * np.random.default_rng(0).random(points.shape[1])).sum(axis=1))
        self.cell = np.arange(len(points))
        if len(points) > capacity:
            self.cell = _replications(self.places, streams)
        if self.cell.max() >= capacity:
            self.cell = _gather(self.cell, frame, points, capacity)

        self.runs = np.bincount(self.cell).astype(float)
        shares = 1 / self.runs[self.cell]
        averaging = sparse.csr_array((shares, (self.cell, np.arange(len(points)))))
        self.points: Matrix = np.where(frame.nominal, points[_first_members(self.cell)], averaging @ points)
        self.located = frame.locate(self.points)
        self.blur: Vector = np.maximum(averaging @ reach - self.located.reach, 0)
        usage = sparse.csr_array((shares, (self.cell, streams)))
        self.shared_seeds: Matrix = (usage @ usage.T).toarray()

    def __len__(self) -> int:
        return len(self.runs)

    def average(self, values: Vector) -> tuple[Vector, Vector]:
        """From one value per row, each cell's mean of those that are not NaN, and how many those are."""
        known = ~np.isnan(values)
        counts = np.bincount(self.cell, known)
        return np.bincount(self.cell, np.where(known, values, 0)) / np.maximum(counts, 1), counts


def labels(keys: Vector) -> Indices:
    """Numbers from 0 for the distinct keys, in the order of their first appearance."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _first_members(cell: Indices) -> Indices:
    return np.unique(cell, return_index=True)[1]


def _replications(places: Indices, streams: Indices) -> Indices:
    """Labels that join the runs of one point whose seeds were used for the same set of points."""
    tokens = np.random.default_rng(0).integers(2**32, size=places.max() + 1)
    batches = labels(np.bincount(streams, tokens[places]))
    return labels(places * (batches.max() + 1) + batches[streams])


def _gather(cell: Indices, frame: Frame, points: Matrix, capacity: int) -> Indices:
    """Keeps the newest and nearest cells as they are, and gathers the rest into balls."""
    points = points[_first_members(cell)]
    count = len(points)
    # Where even the latest runs are a small part of what is known, as after a large import, balls take more.
    share = constants.BALL_SHARES[count >= constants.CROWDED * capacity]
    balls = min(int(share * capacity), -(-(count - capacity) // constants.CELLS_PER_BALL))
    order = np.argsort(frame.reach(points) + np.arange(count, 0, -1) / capacity, kind="stable")
    kept, rest = np.sort(order[: capacity - balls]), np.sort(order[capacity - balls :])

    some = rest[:: -(-len(rest) // constants.BALL_CENTRES_AMONG)]
    apart = squared_distances(*[frame.locate(points[some])] * 2)
    centers, gaps = [0], apart[0]
    for _ in range(balls - 1):  # each centre is the point farthest from those before it
        centers.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, apart[centers[-1]])
    hubs = frame.locate(points[some[centers]]).astype(np.float32)
    pieces = (
        frame.locate(points[piece]).astype(np.float32)
        for piece in np.array_split(rest, len(rest) // 1000 + 1)
    )
    nearest = np.concatenate([squared_distances(piece, hubs).argmin(axis=1) for piece in pieces])
    gathered = np.empty(count, int)
    gathered[kept], gathered[rest] = np.arange(len(kept)), len(kept) + labels(nearest)
    return gathered[cell]
