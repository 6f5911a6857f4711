"""Fresh replications of the final answer. They had no part in choosing it, so their mean is unbiased."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.engine.common.arrays import Indices
from app.engine.common.records import Params, Proposal, Source, StopReason
from app.engine.common.seeds import confirmation_seed
from app.engine.definition import Definition
from app.engine.history import History
from app.engine.methods import methods

DEFAULT_SHARE = 0.05
TAIL_EVENTS, LARGEST_TAIL_SHARE = 10, 0.2  # runs to expect in a tail, unless they take more of the budget
RUNS_PER_FRONT_POINT = 10  # with fewer, an interval from fresh runs is far wider than the model's


def runs_to_confirm(definition: Definition, runs: int, noisy: bool | None) -> int:
    """How many of a session's `runs` go to confirmation, those of the start point included."""
    tail, has_more = definition.bad_tail, definition.needed_metrics
    if definition.confirm is not None:
        count = min(definition.confirm, runs - 1)
    elif not methods()[definition.method].needs_confirming:
        count = 0
    elif tail and (noisy is not False or has_more):
        ample = max(min(tail.runs_for(TAIL_EVENTS), LARGEST_TAIL_SHARE * runs), DEFAULT_SHARE * runs)
        count = max(round(ample), tail.fewest_runs()) if runs >= tail.least_budget else 0
    else:
        count = 2 if noisy is False and not has_more else max(3, round(DEFAULT_SHARE * runs))
        count = count if runs >= 10 else 0
    pairs = min(count, (runs - count) // 3) if definition.start and not definition.objectives else 0
    return count + (0 if tail and pairs < tail.fewest_runs() else pairs)


def pairs_among(definition: Definition, runs: int) -> int:
    """How many of a confirmation's `runs` go to the start point, if the answer differs from it."""
    pairs, tail = min(runs // 2, runs - min(definition.confirm or 0, runs)), definition.bad_tail
    return 0 if definition.objectives or (tail and pairs < tail.fewest_runs()) else pairs


@dataclass
class Confirmation:
    """One answer under test. A session that goes on after finishing starts another."""

    params: Params
    reason: StopReason
    runs: int
    pairs: int
    first_row: int
    first_index: int
    seeds: list[int] = field(default_factory=list)
    baselines: int = 0
    finished: bool = False
    others: list[Params] = field(default_factory=list)  # of a front; they take turns with `params`

    def propose(self, count: int, definition: Definition) -> list[Proposal]:
        """Runs of the answer, each of the first `pairs` followed by the start point on the same seed."""
        proposals = []
        for _ in range(count):
            if definition.start and self.baselines < min(self.pairs, len(self.seeds)):
                proposals.append(Proposal(definition.start, self.seeds[self.baselines], "baseline"))
                self.baselines += 1
            else:
                params = self.points[len(self.seeds) % len(self.points)]
                self.seeds.append(confirmation_seed(definition.seed or 0, self.first_index + len(self.seeds)))
                proposals.append(Proposal(params, self.seeds[-1], "confirmation"))
        return proposals

    @property
    def points(self) -> list[Params]:
        return [self.params, *self.others]

    @property
    def enough(self) -> int:
        """Two or three runs of a point give a far wider interval than a model: if more are due, wait."""
        return min(max((self.runs - self.pairs) // len(self.points), 2), 4)

    @property
    def issued(self) -> int:
        return len(self.seeds) + self.baselines

    def rows(self, history: History, source: Source = "confirmation", place: int | None = None) -> Indices:
        """Where its results are, failures included: all, or those of the point at that `place`."""
        seeds = self.seeds if place is None else self.seeds[place :: len(self.points)]
        recent = slice(self.first_row, None)
        ours = history.from_source(source)[recent] & np.isin(history.seeds[recent], seeds)
        return self.first_row + np.flatnonzero(ours)
