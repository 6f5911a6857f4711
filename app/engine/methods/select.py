"""Ranking and selection: a race among all the points of a finite space."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Vector
from app.engine.common.errors import InputError
from app.engine.common.reports import LEVEL, Guarantee
from app.engine.common.seeds import search_indexes, search_seed
from app.engine.common.validation import Level, Real
from app.engine.estimators.mean import Mean
from app.engine.methods.base import ANY_SPACE, Batch, Method, Options, Task
from app.engine.selection import Entrants, Race, Standing

MOST_POINTS = 10_000
LARGEST_GRID = 1_000_000  # before the constraints have thinned it
MOST_DRAWS = 2**26  # a seed beyond these is another session's, and came with an import
FIRST_PLAN = 16  # until something works, short plans let the session notice that nothing does


class SelectOptions(Options):
    tolerance: Real = Field(gt=0, description="The least difference in the mean that is worth finding.")
    level: Level = Field(LEVEL, description="The probability that no point is better by more than that.")


@dataclass
class Outcome:
    """The race follows from the history, but results that come after its end must not reopen it."""

    winner: int | None = None


class Select(Method[SelectOptions, Outcome]):
    name = "select"
    summary = "Runs every point of a finite space until one can be chosen with a stated probability."
    options_type, state_type = SelectOptions, Outcome
    supports = ANY_SPACE | {"outcome_constraints"}
    needs_confirming = False
    _standing: tuple[int, Standing] | None = None

    @classmethod
    def check(cls, options: SelectOptions, task: Task) -> None:
        space = task.space
        for name, axis in zip(space.names, space.axes, strict=True):
            if not axis.levels:
                raise InputError(f"space.{name}", "'select' needs a finite space; give this parameter a step")
        if space.size > LARGEST_GRID or len(space.every_point) > MOST_POINTS:
            problem = f"'select' takes at most {MOST_POINTS:,} points; use coarser steps, or 'auto'"
            raise InputError("space", problem)

    def initial_state(self) -> Outcome:
        return Outcome()

    def propose(self, wanted: int, most: int) -> Batch:
        standing = self._judge() if self.state.winner is None else None
        if standing is None or standing.over:
            self.state.winner, self.converged = self._winner(), True
            return Batch(np.empty((0, self.space.dimension)), np.empty(0, np.int64))
        pending = self.task.pending
        places = self._entrants.find(np.reshape(list(pending.values()), (-1, self.space.dimension)))
        draws = search_indexes(self.task.seed, np.array([seed for _, seed in pending], np.int64), MOST_DRAWS)
        places, draws = standing.next_runs(wanted, places[draws >= 0], draws[draws >= 0])
        most = most if self.task.history.completed.any() else min(most, max(wanted, FIRST_PLAN))
        seeds = [search_seed(self.task.seed, draw) for draw in draws[:most].tolist()]
        return Batch(self._entrants.points[places[:most]], np.array(seeds, np.int64))

    def recommend(self) -> Vector | None:
        leader = self._judge().leader if self.state.winner is None else self.state.winner
        return None if leader is None else self._entrants.points[leader]

    def estimate(self, point: Vector, metric: str | None = None) -> Mean | None:
        """The objective's interval holds for whichever point was chosen, whenever that was."""
        mean = super().estimate(point, metric)
        return mean if metric or mean is None else replace(mean, chosen_among=len(self._entrants))

    def guarantee(self, point: Vector) -> Guarantee:
        winner = self._winner()
        # Without noise the answer is the lowest run, which is at least as good as the winner.
        met = winner is not None and (self.task.is_exact or (self._entrants.points[winner] == point).all())
        return Guarantee(tolerance=self.options.tolerance, level=self.options.level, met=bool(met))

    @cached_property
    def _entrants(self) -> Entrants:
        return Entrants(self.space.every_point)

    def _winner(self) -> int | None:
        if self.state.winner is None and (standing := self._judge()).met:
            return standing.leader
        return self.state.winner

    def _judge(self) -> Standing:
        history, limits = self.task.history, self.task.limits
        if self._standing is None or self._standing[0] != len(history):
            draws = search_indexes(self.task.seed, history.seeds, MOST_DRAWS)
            race = Race(len(self._entrants), self.options.tolerance, self.options.level, limits)
            self._standing = len(history), Standing(race, self._entrants.ended(history, draws, limits))
        return self._standing[1]
