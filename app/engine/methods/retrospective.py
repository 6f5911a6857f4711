"""Retrospective approximation by direct search: RA-DS, and for a probability objective, RS-DS.

Ma, "Enhancing Simulation Optimization Methods Using Smoothing and Metamodeling Techniques", PhD thesis,
National University of Singapore, 2013: Figures 4.1 and 4.2.

Stage j polls (see `polling`) on N_j = c N_{j−1} seeds, from the last stage's answer, until the mesh
falls below Δ_j = Δ₁ √(N₁ / N_j). RS-DS smooths that stage's indicator by ε_j = ε₁ √(N₁ / N_j).

Departures: the default rates are those that the text derives, for Tables 4.2 and 4.4 misprint them; and N
stops growing at MOST_SAMPLES, after which each stage still draws new seeds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.engine.common.validation import Flag, Real
from app.engine.methods.polling import MOST_SAMPLES, Length, Poll, Polling, PollOptions, Samples
from app.engine.methods.stepwise import Step


class RetrospectiveOptions(PollOptions):
    samples: Samples | None = Field(
        None, description="N, the seeds, in the first stage. By default 5, or fewer under a small budget."
    )
    growth: Annotated[Real, Field(gt=1, le=10)] = Field(2.0, description="N's factor from stage to stage.")
    tolerance: Length | None = Field(
        None, description="The Δ below which the first stage ends. By default 3 % of the range."
    )
    tolerance_decay: Annotated[Real, Field(ge=0, le=4)] = Field(
        0.5, description="The tolerance falls as this power of 1 / N."
    )
    smoothing_decay: Annotated[Real, Field(ge=0, le=2)] = Field(
        0.5, description="ε falls as this power of 1 / N."
    )
    keep_seeds: Flag = Field(False, description="Add to the last stage's seeds, and do not replace them.")


@dataclass(kw_only=True)
class Stages(Poll):
    first_size: int


class Retrospective(Polling[RetrospectiveOptions, Stages]):
    name = "retrospective"
    summary = "Pattern search on ever more seeds, to ever finer steps: local, with no sample size to choose."
    options_type = RetrospectiveOptions
    state_type = Stages

    def initial_state(self) -> Stages:
        budget = self.task.budget
        usual = 5 if budget is None else min(1 + budget // (100 * self.space.dimension), 5)
        size = self.options.samples or usual
        return Stages(size, self.first_mesh, first_size=size)

    def iterate(self, state: Stages) -> Step[None]:
        options, ratio = self.options, state.first_size / state.size
        if len(state.seeds) < state.size:
            yield from self.draw_sample(state, shrink=ratio**options.smoothing_decay)
        mesh = state.mesh
        moved = yield from self.poll(state)
        tolerance = (options.tolerance or 0.03 * self.ruler.side) * ratio**options.tolerance_decay
        if not moved and state.mesh < tolerance:
            if not options.keep_seeds or state.size == MOST_SAMPLES:
                state.seeds = state.seeds[:0]
            state.size, state.mesh = min(math.ceil(options.growth * state.size), MOST_SAMPLES), mesh
