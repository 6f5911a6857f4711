"""Simulated annealing on pattern hit-and-run (SAPHR).

Linz, Zabinsky, Kiatsupaibul and Smith, "A computational comparison of simulation optimization methods
using single observations within a shrinking ball", Winter Simulation Conference, 2017, section 2.1.1.

From x, the box biwalk proposes x′, which is accepted with the chance min(1, exp((f̂(x) − f̂(x′)) / T)).

Departures: unless T is given it follows the spread of the latest values, and cools; a population
above 1 runs that many independent chains; and where constraints leave no feasible place on a path,
the nearest feasible point stands in.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.validation import Real
from app.engine.methods.estimated import Estimated, EstimatedOptions, Search
from app.engine.methods.stepwise import Step
from app.engine.samplers.pattern import biwalk

_RECENT = 100


class WalkOptions(EstimatedOptions):
    temperature: Annotated[Real, Field(gt=0, le=1e100)] | None = Field(
        None,
        description="A constant temperature, in the objective's units. By default it adapts, and cools.",
    )
    reach: Annotated[Real, Field(ge=1e-3, le=1)] = Field(
        0.5, description="The longest step, as a share of each parameter's range."
    )


@dataclass(kw_only=True)
class Walkers(Search):
    points: Matrix = field(default_factory=lambda: np.empty(0))
    estimates: Vector = field(default_factory=lambda: np.empty(0))
    moves: int = 0


class PatternWalk(Estimated[WalkOptions, Walkers]):
    """Every point proposes a candidate by the biwalk; `select` decides who goes on."""

    options_type = WalkOptions
    state_type = Walkers

    @abstractmethod
    def select(self, state: Walkers, candidates: Matrix, estimates: Vector) -> None: ...

    def iterate(self, state: Walkers) -> Step[None]:
        if not len(state.points):
            state.points = self.opening(state.size)
            state.estimates = yield from self.estimates(state, state.points)
        candidates = self.space.repair(biwalk(self.space, state.points, self.rng, self.options.reach))
        estimates = yield from self.estimates(state, candidates)
        state.estimates = self.reestimated(state, state.points, state.estimates)
        self.select(state, candidates, estimates)
        state.moves += 1

    def temperature(self, state: Walkers) -> float:
        if self.options.temperature is not None:
            return self.options.temperature
        values = self.seen.values[-_RECENT:]
        values = np.sort(values[~np.isnan(values)])
        spread = values[len(values) // 2] - values[0] if len(values) else 0.0
        return max(spread / (2 + state.moves / self.space.dimension), 1e-300)


class Annealing(PatternWalk):
    name = "annealing"
    summary = "Simulated annealing on pattern hit-and-run: long jumps, over whole numbers and reals alike."

    def select(self, state: Walkers, candidates: Matrix, estimates: Vector) -> None:
        # An exponential draw exceeds (f̂(x′) − f̂(x)) / T with just the chance of acceptance.
        allowed = self.temperature(state) * self.rng.standard_exponential(state.size)
        accepted = estimates <= state.estimates + allowed
        state.points[accepted], state.estimates[accepted] = candidates[accepted], estimates[accepted]
