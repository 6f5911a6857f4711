"""Running means at a few points, small enough to be part of a method's state."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.engine.common.arrays import Indices, Vector


@dataclass
class Tallies:
    """For some rows of the history, the sum and the count of the values that estimate each."""

    rows: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    sums: Vector = field(default_factory=lambda: np.empty(0))
    counts: Indices = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def means(self) -> Vector:
        return self.sums / self.counts

    def __add__(self, other: Tallies) -> Tallies:
        return Tallies(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.sums, other.sums]),
            np.concatenate([self.counts, other.counts]),
        )

    def lowest(self, count: int) -> Tallies:
        """Those with the lowest means, in order. Ties keep their order."""
        chosen = np.argsort(self.means, kind="stable")[:count]
        return Tallies(self.rows[chosen], self.sums[chosen], self.counts[chosen])
