"""A study in which one choice, such as the kind of design, decides most of the other parameters.

One search over them all would settle on a choice before it had tuned the others' parameters. So each choice
gets a search of its own, and these drop out one by one, the worst first.
"""

from __future__ import annotations

import dataclasses
import math
from collections import ChainMap
from collections.abc import Mapping, Sequence

from optuna.distributions import CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

import client
from app.embedded.optuna_search import Search, Space
from app.embedded.optuna_space import from_engine, to_engine
from app.engine import Trial
from client._records import JSON

# Shares of the budget, between which the branches drop out evenly. The winner needs the rest to close in.
FIRST_DROP, LAST_DROP = 0.3, 0.7
# With less of the budget than this for each, a branch would be judged on a handful of runs.
LEAST_BUDGET_EACH = 20


@dataclasses.dataclass(frozen=True)
class Fork:
    """The parameter that decides, and for each of its choices the other parameters that come with it."""

    name: str
    branches: list[set[str]]

    @classmethod
    def find(cls, space: Space, trials: Sequence[FrozenTrial], budget: int) -> Fork | None:
        whole = [each.params for each in trials if each.state in (TrialState.COMPLETE, TrialState.PRUNED)]
        for name, distribution in space.items():
            if not isinstance(distribution, CategoricalDistribution):
                continue
            if len(distribution.choices) * LEAST_BUDGET_EACH > budget or any(name not in p for p in whole):
                continue
            seen: list[list[set[str]]] = [[] for _ in distribution.choices]
            for params in whole:
                seen[to_engine(distribution, params[name])].append(params.keys() & space.keys() - {name})
            if all(seen):
                branches = [set.union(*each) for each in seen]
                shared = set.intersection(*branches)
                decided = set.union(*(set.intersection(*each) for each in seen)) - shared
                if len(decided) > len(shared):  # or one search learns more by pooling the runs
                    return cls(name, branches)
        return None


class Race:
    """Stands in for one `Search`. `whole_budget` is the study's, and the settings have what is left of it."""

    def __init__(
        self, space: Space, constraints: Sequence[str], settings: JSON, fork: Fork, whole_budget: int
    ) -> None:
        self.space, self._fork, self._whole_budget = space, fork, whole_budget
        self._sign = -1 if settings["direction"] == "maximize" else 1
        self._searches = []
        for index, names in enumerate(fork.branches):
            fixed: Space = {fork.name: CategoricalDistribution([from_engine(space[fork.name], index)])}
            own = {name: each for name, each in space.items() if name in names}
            self._searches.append(Search(fixed | own, constraints, settings))
        self._running = list(self._searches)

    @property
    def runs(self) -> Mapping[int, Trial]:
        return ChainMap(*(search.runs for search in self._searches))

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        for search in self._searches:
            search.catch_up(self._share(search, trials))

    def propose(self, number: int, left: int | None) -> JSON:
        assert left is not None
        to_go = (LAST_DROP - 1 + left / self._whole_budget) / (LAST_DROP - FIRST_DROP)
        if (kept := max(1, math.ceil(to_go * len(self._searches)))) < len(self._running):
            self._running = sorted(self._running, key=self._rank)[:kept]
        return self._running[number % len(self._running)].propose(
            number, math.ceil(left / len(self._running))
        )

    def leading(self) -> JSON:
        return min(self._running, key=self._rank).leading()

    def best(self, trials: Sequence[FrozenTrial]) -> client.Best:
        leader = min(self._running, key=self._rank)
        return leader.best(self._share(leader, trials))

    def _share(self, search: Search, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        """The trials of its choice. One that it proposed may have failed before it asked for that."""
        name, index = self._fork.name, self._searches.index(search)
        return [
            trial
            for trial in trials
            if (
                to_engine(self.space[name], trial.params[name]) == index
                if name in trial.params
                else trial.number in search.runs
            )
        ]

    def _rank(self, search: Search) -> tuple[bool, float]:
        best = search.best([])
        if best.estimate is None:
            return True, math.inf
        return bool(best.feasibility and best.feasibility.verdict == "infeasible"), self._sign * best.estimate
