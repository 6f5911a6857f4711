"""SOSA's estimator: observation k counts for every point within r_k of it, and keeps that radius for good.

A ball holds a fair share of all the observations, so adding them one by one would make a run quadratic.
They are therefore grouped into compact leaves. A leaf far from the point is skipped, one wholly within
reach gives its total, and only those on the ball's edge are opened. Where a search has clustered, the edge
alone can hold thousands of observations, and then an even sample of each leaf stands for it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.estimators.shrinking_ball import ball_sums
from app.engine.estimators.tallies import Tallies
from app.engine.history import History
from app.engine.regions.ruler import Ruler

_LEAF = 128
_OPENED = 32  # so many leaves on an edge are sampled
_ENOUGH = 200  # observations in the ball, for a sample to stand for the rest
_REGROUPINGS = 16  # each time that the observations double


class OwnRadiusBalls:
    """A cache of the history. Its answers depend on the rows absorbed, never on when they were."""

    def __init__(self, ruler: Ruler, radius: Callable[[Indices], Vector]) -> None:
        """`radius` gives r_k for each k, counted from 1."""
        self._ruler, self._radius = ruler, radius
        self._leaves: _Leaves | None = None
        self._history, self._grouped = History(ruler.space), 0

    def absorb(self, history: History) -> None:
        self._history, count = history, len(history)
        stride = max(8 * _LEAF, 2 ** (count.bit_length() - 1) // _REGROUPINGS)
        if (grouped := count - count % stride) != self._grouped:
            self._leaves, self._grouped = _Leaves(*self._observations(0, grouped)), grouped

    def tally(self, rows: Indices) -> Tallies:
        """Estimates at these rows, from every observation."""
        tallies = Tallies(rows, np.zeros(len(rows)), np.zeros(len(rows), np.int64))
        if self._leaves is not None:
            for index, center in enumerate(self._ruler.place(self._history.points[rows])):
                tallies.sums[index], tallies.counts[index] = self._leaves.sum_round(center)
        return self.update(tallies, since=self._grouped)

    def update(self, tallies: Tallies, since: int) -> Tallies:
        """The recursive update: adds the observations from the row `since` on."""
        if not len(tallies.rows):
            return tallies
        centers = self._ruler.place(self._history.points[tallies.rows])
        sums, counts = ball_sums(centers, *self._observations(since, len(self._history)))
        return Tallies(tallies.rows, tallies.sums + sums, tallies.counts + counts)

    def _observations(self, first: int, end: int) -> tuple[Matrix, Vector, Vector]:
        """Places, values and radii. A failure counts as the worst value up to its time, or else the first."""
        history, rows = self._history, slice(first, end)
        values = np.where(np.isnan(history.values[rows]), history.worst[rows], history.values[rows])
        if (early := np.isnan(values)).any():
            values[early] = history.values[history.completed.argmax()]
        return self._ruler.place(history.points[rows]), values, self._radius(np.arange(first, end) + 1)


class _Leaves:
    def __init__(self, places: Matrix, values: Vector, radii: Vector) -> None:
        members = KDTree(places, leafsize=_LEAF // 2).indices.reshape(-1, _LEAF)
        self._places, self._values, self._radii = places[members], values[members], radii[members]
        low, high = self._places.min(axis=1), self._places.max(axis=1)
        self._middles, self._halves = (high + low) / 2, (high - low) / 2
        self._totals = self._values.sum(axis=1)
        self._shortest, self._longest = self._radii.min(axis=1), self._radii.max(axis=1)

    def sum_round(self, center: Vector) -> tuple[float, int]:
        offsets = np.abs(center - self._middles)
        gaps = np.maximum(offsets - self._halves, 0)
        near = np.flatnonzero(np.einsum("ij,ij->i", gaps, gaps) <= self._longest**2)
        within = np.linalg.norm(offsets[near] + self._halves[near], axis=1) <= self._shortest[near]
        whole, edge = near[within], near[~within]
        total, count = self._open(edge, center, stride=min(2 ** (len(edge) // _OPENED).bit_length(), _LEAF))
        return total + self._totals[whole].sum(), count + _LEAF * len(whole)

    def _open(self, leaves: Indices, center: Vector, stride: int) -> tuple[float, int]:
        """The sum and count within reach, judged from every `stride`-th member if that finds enough."""
        some = leaves, slice(None, None, stride)
        places, radii = self._places[some].reshape(-1, len(center)), self._radii[some].ravel()
        sums, counts = ball_sums(center[None], places, self._values[some].ravel(), radii)
        if stride > 1 and counts[0] < _ENOUGH:
            return self._open(leaves, center, max(stride // 4, 1))
        return stride * sums[0], stride * counts[0]
