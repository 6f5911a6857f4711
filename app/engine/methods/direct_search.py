"""Direct search on a fixed sample: the sample average approximation (SAA), smoothed for a probability.

Ma, "Enhancing Simulation Optimization Methods Using Smoothing and Metamodeling Techniques", PhD thesis,
National University of Singapore, 2013: Figure 2.1, section 3.2 and chapter 5.

Draw N seeds once, and poll (see `polling`) until the mesh Δ falls below its tolerance.

Departure: with no tolerance given, a search that has converged goes on from its answer with a new
sample, since a session runs until its budget is spent.
"""

from __future__ import annotations

import numpy as np
from pydantic import Field

from app.engine.methods.polling import Length, Poll, Polling, PollOptions, Samples
from app.engine.methods.stepwise import Step

_POINTS_PER_PARAMETER = 30
_FINEST_MESH = 1e-9


class DirectSearchOptions(PollOptions):
    samples: Samples | None = Field(
        None,
        description="The seeds that each point runs on. By default 1 to 200, by the budget; 10 with none.",
    )
    tolerance: Length | None = Field(
        None, description="The Δ below which the session finishes. With none, it goes on with new seeds."
    )


class DirectSearch(Polling[DirectSearchOptions, Poll]):
    name = "direct-search"
    summary = "Pattern search (GPS or MADS) on a fixed set of seeds: local, for little noise or common seeds."
    options_type = DirectSearchOptions
    state_type = Poll

    def initial_state(self) -> Poll:
        budget, points = self.task.budget, _POINTS_PER_PARAMETER * self.space.dimension
        usual = 10 if budget is None else int(np.clip(budget // points, 1, 200))
        return Poll(self.options.samples or usual, self.first_mesh)

    def iterate(self, state: Poll) -> Step[None]:
        if not len(state.seeds):
            yield from self.draw_sample(state)
        if (yield from self.poll(state)):
            return
        if self.options.tolerance is not None:
            self.converged = state.mesh < self.options.tolerance
        elif self.ruler.share(state.mesh) < _FINEST_MESH:
            state.seeds, state.mesh = state.seeds[:0], self.first_mesh
