"""What the moves share: the state of the search, its pace, and the interface of a move."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.history import History
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.auto.local.scouting import Scouting
from app.engine.methods.auto.local.standing import Standing
from app.engine.methods.auto.trust import TrustRegions
from app.engine.methods.base import Batch, Model, Task
from app.engine.regions.normal import Normal


def runs_at(history: History, row: int) -> Indices:
    """The latest runs of the same point as this one."""
    first = max(len(history) - constants.MOST_SEARCHED, 0)
    return first + np.flatnonzero((history.points[first:] == history.points[row]).all(axis=1))


@dataclass(frozen=True)
class Suspect:
    """A run that is being repeated, because its value lay `excess` above its neighbours'."""

    row: int
    excess: float

    def was_luck(self, history: History) -> bool:
        excesses = history.values[runs_at(history, self.row)] - history.values[self.row] + self.excess
        return bool((np.abs(excesses) < constants.UNREPEATED * abs(self.excess)).any())


@dataclass
class State:
    """`home` is the promising region with its best point. Whichever `move` is made keeps it up to date.

    `settings` are the global models', by output. `seed` is the one that single runs share, for `seed_uses`
    more of them. The first `screened` results have been searched for a suspect.
    """

    home: Basin
    scouting: Scouting = field(default_factory=Scouting)
    heavy_tails: bool = False
    suspects_rerun: int = 0
    move: str = "descent"
    challenges: int = 0
    screened: int = 0
    suspect: Suspect | None = None
    settings: dict[str, Vector] = field(default_factory=dict)
    seed: int = 0
    seed_uses: int = 0
    trust: TrustRegions = field(default_factory=TrustRegions)


class Belief(Protocol):
    """What a move's models make of every result so far. Forming one never changes the search."""

    @property
    def best(self) -> Vector: ...

    def estimates(self, point: Vector) -> tuple[Mean, dict[str, Mean]]:
        """Of the objective, and of each constrained metric."""

    def model(self, metric: str | None = None) -> Model: ...


@dataclass
class Search:
    task: Task
    state: State
    fresh_seeds: Callable[[int], Indices]

    @property
    def horizon(self) -> int:
        """The runs to plan for. With no budget, it recedes as they are made."""
        task = self.task
        return task.budget or max(constants.HORIZON * task.space.dimension, 2 * len(task.history))

    @property
    def made(self) -> int:
        """The runs that have been spent, or are under way."""
        return self.task.history.spent + len(self.task.pending)

    @property
    def mostly_failing(self) -> bool:
        """Whether the simulator seems to run in only a part of the space, which a survey would leave."""
        failures = np.isnan(values := self.task.history.values[-constants.FAILURES_AMONG :]).sum()
        return bool(failures >= max(constants.FEWEST_FAILURES, constants.MOSTLY_FAILING * len(values)))

    @property
    def is_short(self) -> bool:
        return self.horizon <= constants.SHORT

    @property
    def generation_size(self) -> int:
        size = max(self.horizon // constants.GENERATIONS, self.task.space.dimension // 2)
        return int(np.clip(size, *constants.GENERATION_SIZE))

    @property
    def reruns_allowed(self) -> int:
        """How many runs of each kind may have been made only to check another."""
        return constants.FIRST_RERUNS + len(self.task.history) // constants.RUNS_PER_RERUN

    @property
    def group_size(self) -> int:
        """How many points share a seed. It is no more than need be, since many seeds average better."""
        task, effect = self.task, self.state.home.seed_effect
        if any(is_indicator(task.history.metrics[name]) for name in task.limits):
            return 1  # the model of a chance takes its runs to be independent
        # Pairs cancel an offset, and keep showing whether seeds matter. A simplex spans a smooth effect.
        simplex = task.space.dimension + 1
        return {"smooth": simplex, "rough": simplex + constants.ROUGH_GROUP}.get(effect, 2)

    def allow_for_luck(self, widely: bool) -> None:
        """The region has closed in on typical values. Under one-sided luck, the best mean may be anywhere."""
        state, best = self.state, self.state.home.best
        state.heavy_tails, state.suspect = True, None
        if widely:
            state.home, state.scouting = (
                Basin(Normal.whole(self.task.space), best, best, fitted=1),
                Scouting(),
            )

    def seeded(self, points: Matrix, replications: int = 1) -> Batch:
        """The points in groups, each on a fresh seed."""
        groups = np.array_split(points, max(1, round(len(points) / self.group_size))) * replications
        seeds = np.repeat(self.fresh_seeds(len(groups)), [len(group) for group in groups])
        return Batch(np.vstack(groups), seeds)

    def on_the_open_seed(self, points: Matrix) -> Batch:
        """For points that come too few at a time to make a group: they join the last ones'."""
        state, seeds = self.state, []
        for _ in points:
            if not state.seed_uses:
                state.seed, state.seed_uses = int(self.fresh_seeds(1)[0]), self.group_size
            state.seed_uses -= 1
            seeds.append(state.seed)
        return Batch(points, np.array(seeds, np.int64))


class Move(ABC):
    """One way to choose the next runs. It keeps nothing itself: what it must remember is in the `State`."""

    name: ClassVar[str]

    def __init__(self, search: Search) -> None:
        self.search, self.task, self.state = search, search.task, search.state
        self.space, self.history = search.task.space, search.task.history

    @abstractmethod
    def is_due(self) -> bool: ...

    @abstractmethod
    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        """`wanted` runs or more. It offers none only if there is nothing left to run."""

    def belief(self, final: bool) -> Belief:
        return Standing(self.task, self.state.home, self.state.heavy_tails, final)
