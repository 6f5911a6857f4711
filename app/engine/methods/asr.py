"""Adaptive search with resampling, on the same sampler as SOSA, whose rival it is.

Andradóttir and Prudius, "Adaptive random search for continuous simulation optimization", Naval Research
Logistics 57, 2010. That paper was not at hand. This version rests on the SOSA paper's account of it: the
points are replicated on a growing schedule, and promising ones more. The constants are this project's.

Point i is drawn at step ⌊i^b⌋. It is kept if its first mean is within a standard error of the best, and
then every point kept is brought up to K(i) = ⌈i^c⌉ runs. Each step in between resamples a kept point,
chosen with the weight exp(−f̂ / T), where T = σ̂ / log(i + 1) and σ̂ is the deviation of the noise.

Departure: at most KEPT points are kept.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Vector
from app.engine.common.validation import Real, Whole
from app.engine.estimators.tallies import Tallies
from app.engine.methods.base import Options
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.samplers.mixed import Exploration, next_points

KEPT = 100


class AsrOptions(Options):
    replications: Annotated[Whole, Field(ge=2, le=100)] = Field(
        3, description="The first runs of a new point, and the runs of each repeat."
    )
    spacing: Annotated[Real, Field(ge=1, le=1.5)] = Field(
        1.1, description="Point i is drawn at step i^spacing, and the steps between repeat old points."
    )
    growth: Annotated[Real, Field(ge=0, le=0.75)] = Field(
        0.5, description="After i points, each one kept has at least i^growth runs."
    )
    exploration: Exploration = 0.05


@dataclass
class State:
    """`kept` is in order of merit. `variance` is σ̂², from the first runs of the points kept lately."""

    kept: Tallies
    i: int = 0
    variance: float = 0.0


class Asr(Stepwise[AsrOptions, State]):
    name = "asr"
    summary = "Global random search that replicates its points, the promising ones most. SOSA's rival."
    options_type = AsrOptions
    state_type = State

    def initial_state(self) -> State:
        return State(Tallies())

    def iterate(self, state: State) -> Step[None]:
        yield from self._try_a_point(state)
        options, kept = self.options, state.kept
        due = np.maximum(math.ceil(state.i**options.growth) - kept.counts, 0)
        resamplings = int((state.i + 1) ** options.spacing) - int(state.i**options.spacing) - 1
        due += options.replications * self.rng.multinomial(resamplings, self._resampling_weights(state))
        owners = np.repeat(np.arange(len(due)), due)
        if len(owners):
            values = yield from self.evaluate(self.seen.points[kept.rows[owners]])
            sums = kept.sums + np.bincount(owners, values, len(due))
            state.kept = Tallies(kept.rows, sums, kept.counts + due).lowest(KEPT)

    def recommend(self) -> Vector | None:
        return self.seen.points[self.state.kept.rows[0]] if self.state.i else None

    def radius(self) -> float:
        return 0.0

    def _try_a_point(self, state: State) -> Step[None]:
        options, kept = self.options, state.kept
        origin = self.seen.points[kept.rows[0]] if state.i else self.first_point()
        point = next_points(self.seen, origin, self.rng, 1, options.exploration)
        rows = yield from self.run(np.repeat(point, options.replications, axis=0))
        values = self.seen.penalised(rows)
        state.i += 1
        tolerance = math.sqrt(state.variance / options.replications)
        known = (self.seen.points[kept.rows] == self.seen.points[rows[0]]).all(axis=1)
        if known.any():
            kept.sums, kept.counts = kept.sums + known * values.sum(), kept.counts + known * len(rows)
        elif state.i == 1 or values.mean() <= kept.means[0] + tolerance:
            kept += Tallies(rows[:1], values.sum(keepdims=True), np.array([len(rows)]))
            state.variance += (values.var(ddof=1) - state.variance) / min(len(kept.rows), 10)
        state.kept = kept.lowest(KEPT)

    def _resampling_weights(self, state: State) -> Vector:
        excess = state.kept.means - state.kept.means[0]
        temperature = math.sqrt(state.variance) / math.log1p(state.i)
        weights = np.exp(-excess / temperature) if temperature else excess == 0
        return weights / weights.sum()
