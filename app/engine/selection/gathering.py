"""Finds a contest's runs in a session's history, by their points and seeds."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from app.engine.common.arrays import Indices, Matrix
from app.engine.history import History
from app.engine.selection.rounds import Runs
from app.engine.space.box import GRID


class Entrants:
    """Distinct points (k, d), as `Space.encode` gives them."""

    def __init__(self, points: Matrix) -> None:
        self.points = points
        self._mixers = np.random.default_rng(0).integers(2**64, size=points.shape[1], dtype=np.uint64) | 1
        hashes = self._hash(points)
        self._order = hashes.argsort()
        self._hashes = hashes[self._order]

    def __len__(self) -> int:
        return len(self.points)

    def find(self, points: Matrix) -> Indices:
        """Each point's place among the entrants, or -1."""
        hashes = self._hash(points)
        nearest = np.minimum(np.searchsorted(self._hashes, hashes), len(self) - 1)
        return np.where(self._hashes[nearest] == hashes, self._order[nearest], -1)

    def ended(self, history: History, draws: Indices, metrics: Iterable[str]) -> Runs:
        """Their runs among the results. `draws` numbers each result's seed, with -1 for a foreign one."""
        rows = np.flatnonzero(draws >= 0)
        # A run that was given up, and whose result came after all, is there twice.
        rows = rows[np.argsort(~history.completed[rows], kind="stable")]
        places = self.find(history.points[rows])
        rows, places = rows[places >= 0], places[places >= 0]
        _, first = np.unique(draws[rows] * len(self) + places, return_index=True)
        rows, columns = rows[first], history.metrics
        measured = {name: columns[name][rows] for name in metrics}
        return Runs(places[first], draws[rows], history.values[rows], measured)

    def _hash(self, points: Matrix) -> Indices:
        steps = (points * GRID).astype(np.int64).astype(np.uint64) * self._mixers
        return ((steps ^ (steps >> 32)) * self._mixers).sum(axis=1)
