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


def runs_to_confirm(definition: Definition, runs: int, noisy: bool | None) -> int:
    """How many of a session's `runs` go to confirmation, those of the start point included."""
    if definition.confirm is not None:
        count = min(definition.confirm, runs - 1)
    elif not methods()[definition.method].needs_confirming:
        count = 0
    else:
        count = 2 if noisy is False and not definition.limits else max(3, round(DEFAULT_SHARE * runs))
        count = count if runs >= 10 else 0
    return count + (min(count, (runs - count) // 3) if definition.start else 0)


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

    def propose(self, count: int, definition: Definition) -> list[Proposal]:
        """Runs of the answer, each of the first `pairs` followed by the start point on the same seed."""
        proposals = []
        for _ in range(count):
            if definition.start and self.baselines < min(self.pairs, len(self.seeds)):
                proposals.append(Proposal(definition.start, self.seeds[self.baselines], "baseline"))
                self.baselines += 1
            else:
                self.seeds.append(confirmation_seed(definition.seed or 0, self.first_index + len(self.seeds)))
                proposals.append(Proposal(self.params, self.seeds[-1], "confirmation"))
        return proposals

    @property
    def issued(self) -> int:
        return len(self.seeds) + self.baselines

    def rows(self, history: History, source: Source = "confirmation") -> Indices:
        """Where its results are, failures included."""
        recent = slice(self.first_row, None)
        ours = history.from_source(source)[recent] & np.isin(history.seeds[recent], self.seeds)
        return self.first_row + np.flatnonzero(ours)
