"""The interacting-particle algorithm on pattern hit-and-run (IPAPHR).

Linz, Zabinsky, Kiatsupaibul and Smith, Winter Simulation Conference, 2017, section 2.1.2.

Each of L particles x proposes x′ by the box biwalk, and the next population is drawn from those
candidates, with replacement, in proportion to G = exp((f̂(x) − f̂(x′)) / T).

The paper calls G / ΣG an acceptance probability. As one it would move a single particle in each
generation, so it is taken as the distribution to resample from. T is as in `annealing`.
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.methods.annealing import PatternWalk, Walkers


class InteractingParticles(PatternWalk):
    name = "interacting-particles"
    summary = "A population on pattern hit-and-run, resampled by its gains: wide exploration, in batches."

    def usual_population(self, points: int) -> int:
        return int(np.clip((2 * points) ** 0.5, 4, 100))

    def select(self, state: Walkers, candidates: Matrix, estimates: Vector) -> None:
        working = np.flatnonzero(np.isfinite(estimates))
        if not working.size:
            return
        gains = np.minimum(state.estimates[working], self.seen.worst[-1]) - estimates[working]
        temperature = self.temperature(state)
        weights = np.exp(np.maximum(gains - gains.max(), -700 * temperature) / temperature)
        chosen = self.rng.choice(working, state.size, p=weights / weights.sum())
        state.points, state.estimates = candidates[chosen], estimates[chosen]
