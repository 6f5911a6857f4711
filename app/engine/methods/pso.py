"""Particle swarm optimisation (Eberhart and Kennedy, 1995).

As in Linz, Zabinsky, Kiatsupaibul and Smith, Winter Simulation Conference, 2017, section 2.1.3.

Each of L particles moves by x ← x + v, and then v ← ω v + φ₁ U (own best − x) + φ₂ U (swarm's best − x),
with each U uniform on (0, 1), afresh for every coordinate.

Departures: the default ω and φ are the usual constriction values, under which a swarm settles, where
the paper has 0.7 and 2. The paper is silent on bounds and whole numbers: here a particle stops at a
wall, flies freely between levels, and is run at the nearest feasible point.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.errors import InputError
from app.engine.common.validation import Real
from app.engine.methods.base import Area, Task
from app.engine.methods.estimated import Estimated, EstimatedOptions, Search
from app.engine.methods.stepwise import Step
from app.engine.regions.bounding_box import bounding_box

Pull = Annotated[Real, Field(ge=0, le=10)]


class SwarmOptions(EstimatedOptions):
    inertia: Annotated[Real, Field(ge=0, le=1)] = Field(
        0.7298, description="The share of its velocity that a particle keeps."
    )
    own_pull: Pull = Field(1.4962, description="The pull of a particle's own best point.")
    swarm_pull: Pull = Field(1.4962, description="The pull of the swarm's best point.")


@dataclass(kw_only=True)
class Swarm(Search):
    positions: Matrix = field(default_factory=lambda: np.empty(0))
    velocities: Matrix = field(default_factory=lambda: np.empty(0))
    bests: Matrix = field(default_factory=lambda: np.empty(0))
    best_estimates: Vector = field(default_factory=lambda: np.empty(0))


class ParticleSwarm(Estimated[SwarmOptions, Swarm]):
    name = "pso"
    summary = "Particle swarm: quick early progress on rugged objectives with little noise, in batches."
    options_type = SwarmOptions
    state_type = Swarm

    @classmethod
    def check(cls, options: SwarmOptions, task: Task) -> None:
        super().check(options, task)
        if options.population == 1:
            raise InputError("options.population", "must be at least 2: a lone particle never moves")

    def usual_population(self, points: int) -> int:
        return int(np.clip(points**0.5, 6, 40))

    def iterate(self, state: Swarm) -> Step[None]:
        if not len(state.positions):
            state.positions = self.opening(state.size)
            state.velocities = np.zeros_like(state.positions)
            state.bests, state.best_estimates = state.positions.copy(), np.full(state.size, np.inf)

        flown = state.positions + state.velocities
        x = state.positions = np.clip(flown, 0, 1)
        points = self.space.repair(x)
        estimates = yield from self.estimates(state, points)

        state.best_estimates = self.reestimated(state, state.bests, state.best_estimates)
        better = estimates <= state.best_estimates
        state.bests[better], state.best_estimates[better] = points[better], estimates[better]
        leader = state.bests[state.best_estimates.argmin()]

        options, (own, shared) = self.options, self.rng.random((2, *x.shape))
        state.velocities = (
            options.inertia * np.where(x == flown, state.velocities, 0)
            + options.own_pull * own * (state.bests - x)
            + options.swarm_pull * shared * (leader - x)
        )

    def area(self) -> Area:
        """The box round the particles' best points."""
        return bounding_box(self.space, self.state.bests) if len(self.state.bests) else super().area()
