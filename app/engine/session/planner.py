"""Decides what a session runs next: first its method's search, then the confirmation of the answer.

The planner knows nothing of trial ids, leases or storage. Whoever keeps those, `Optimizer` or the
service, records results here and asks for a plan whenever its queue runs short.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.answers import recommendation, views
from app.engine.answers.confirmation import Confirmation, runs_to_confirm
from app.engine.common import codec
from app.engine.common.arrays import Indices, Matrix
from app.engine.common.blas import one_thread
from app.engine.common.errors import StateError
from app.engine.common.records import Params, Plan, Proposal, Result, StopReason
from app.engine.common.reports import Best, Estimates, Prediction, Region, Surrogate
from app.engine.common.seeds import confirmation_seed
from app.engine.definition import Definition
from app.engine.history import key_of
from app.engine.methods.base import Method
from app.engine.phases.stopping import Watch

LARGEST_PLAN = 4096
STRAGGLERS = 0.05  # the share of the search that may still be running when the answer is chosen


@dataclass
class _State:
    budget: int | None
    pending_points: Matrix
    pending_seeds: Indices
    watch: Watch
    confirmation: Confirmation | None
    confirmation_seeds: int


class Planner:
    """One session's search. To restore it, pass its `state()` and record every result from the first."""

    def __init__(self, definition: Definition, state: dict[str, Any] | None = None) -> None:
        self.definition = definition
        self._method = definition.new_method()
        self._task = self._method.task
        self.history = self._task.history
        self._begun = False
        self._watch = Watch()
        self._confirmation: Confirmation | None = None
        self._confirmation_seeds = 0
        self._best: Best | None = None
        if state is not None:
            self.restore(state)

    def record(self, results: Iterable[Result]) -> None:
        if results := list(results):
            self._best = None
            for key in self.history.extend(results):
                self._task.pending.pop(key, None)

    @one_thread
    def plan(self, wanted: int, *, room: int | None, budget: int | None, elapsed: float = 0.0) -> Plan:
        """`room` is the budget not spent, reserved or queued; `elapsed`, seconds since the first ask."""
        if why := self._watch.failing(self.history):
            return Plan(pause=why)
        self._best = None
        reserve = 0 if budget is None else runs_to_confirm(self.definition, budget, self.history.noisy)
        self._task.budget = None if budget is None else budget - reserve
        most = LARGEST_PLAN if room is None else min(room - reserve, LARGEST_PLAN)
        if rules := self.definition.stop:  # they are only looked at here, so a long queue would outlast them
            most = min(most, max(wanted, 4 if rules.seconds else 48, self.history.spent // 50))
        if self._confirmation and self._is_outdated(self._confirmation, can_search=most > 0):
            self._confirmation = None
            self._watch.start_over(self.history)
        if self._confirmation is None:
            reason = self._reason_to_stop(most, elapsed)
            if reason is None:
                proposals = self._search(min(wanted, most), most)
                if proposals or not self._method.converged:
                    return Plan(proposals)
            if (waiting := self._close_search(reason or "converged", room or 0)) is not None:
                return waiting
        return self._confirm(room)

    def state(self) -> dict[str, Any]:
        """Strict JSON, of a size that does not grow with the history."""
        pending = self._task.pending
        state = _State(
            self._task.budget,
            np.array(list(pending.values())),
            np.array([seed for _, seed in pending], np.int64),
            self._watch,
            self._confirmation,
            self._confirmation_seeds,
        )
        return codec.seal(
            {"planner": codec.encode(state), "method": self._method.dump() if self._begun else None}
        )

    @one_thread
    def best(self) -> Best:
        if self._best is None:
            self._best = recommendation.report(self._viewed(), self._confirmation)
        return self._best

    @one_thread
    def estimates(self, after: int | None = None, limit: int = 1000) -> Estimates:
        return views.estimates(self._viewed(), after or 0, limit)

    @one_thread
    def region(self) -> Region:
        return views.region(self._viewed(), self.best().params)

    @one_thread
    def surrogate(self) -> Surrogate:
        return views.surrogate(self._viewed())

    @one_thread
    def predict(self, points: Sequence[Params]) -> list[Prediction]:
        return views.predictions(self._viewed(), points)

    def restore(self, stored: dict[str, Any]) -> None:
        """Adopts another planner's state for this session, and keeps the results already recorded."""
        content, self._best = codec.unseal(stored), None
        self._method = type(self._method)(self._task, self._method.options)
        try:
            state: _State = codec.decode(_State, content["planner"])
            self._task.budget = state.budget
            keys = zip(
                map(key_of, state.pending_points, state.pending_seeds), state.pending_points, strict=True
            )
            self._task.pending = {key: point for key, point in keys if self.history.row(key) is None}
            self._watch, self._confirmation = state.watch, state.confirmation
            self._confirmation_seeds = state.confirmation_seeds
            self._begun = content["method"] is not None
            if self._begun:
                self._method.load(content["method"])
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise StateError(
                f"the stored state does not fit the method {self.definition.method!r}"
            ) from error

    def _viewed(self) -> Method[Any, Any]:
        """The method; or before the first plan a stand-in, since looking must not start the search."""
        if self._begun:
            self._method.catch_up()
            return self._method
        stand_in = type(self._method)(self._task, self._method.options)
        stand_in.begin()
        stand_in.catch_up()
        return stand_in

    def _reason_to_stop(self, most: int, elapsed: float) -> StopReason | None:
        if most <= 0:
            return "budget"
        if not self._begun or self.definition.stop is None:
            return None
        return self._watch.reason_to_stop(self.definition.stop, self._viewed(), elapsed)

    def _search(self, wanted: int, most: int) -> list[Proposal]:
        proposals = []
        if not self._begun:
            self._begun = True
            self._method.begin()
            if self.definition.start is not None and not self.history.from_source("search").any():
                seed = confirmation_seed(self._task.seed, self._confirmation_seeds)
                self._confirmation_seeds += 1
                proposals = self._hold([Proposal(self.definition.start, seed, "search")])
        if most == len(proposals):
            return proposals
        batch = self._method.propose(max(wanted - len(proposals), 1), most - len(proposals))
        space = self._task.space
        points = space.repair(batch.points)
        for params, point, seed in zip(
            space.decode(points), space.snap(points), batch.seeds.tolist(), strict=True
        ):
            while (key := key_of(point, seed)) in self._task.pending or self.history.row(key) is not None:
                seed = int(self._method.fresh_seeds(1)[0])
            self._task.pending[key] = point
            proposals.append(Proposal(params, seed, "search"))
        return proposals

    def _close_search(self, reason: StopReason, room: int) -> Plan | None:
        """Chooses the answer to confirm, or returns the plan to follow in the meantime."""
        spent = self.history.spent
        if reason == "budget" and len(self._task.pending) > math.ceil(STRAGGLERS * spent):
            return Plan()
        # The method is shown that its budget ends here, so that it gives its final answer.
        method, budget = self._viewed(), self._task.budget
        self._task.budget = spent
        params = recommendation.choose(method)
        self._task.budget = budget
        if params is None and reason != "budget":
            return Plan(stop=reason)
        if params is None:
            return Plan([] if self._task.pending or not room else self._search(1, 1))
        runs = room
        if reason != "budget":
            runs = runs_to_confirm(self.definition, max(spent, 10), self.history.noisy)
        paired = self.definition.start not in (None, params)
        pairs = min(runs // 2, runs - min(self.definition.confirm or 0, runs)) if paired else 0
        # Counting on from the history keeps the seeds fresh in a session that lost its state.
        first_seed = max(self._confirmation_seeds, len(self.history))
        self._confirmation = Confirmation(params, reason, runs, pairs, len(self.history), first_seed)
        return None

    def _confirm(self, room: int | None) -> Plan:
        confirmation = self._confirmation
        assert confirmation is not None
        due = confirmation.runs - confirmation.issued
        if room is not None:  # under a budget, a run that fails leaves room for another
            due = room if confirmation.reason == "budget" else min(due, room)
        if due > 0:
            proposals = self._hold(confirmation.propose(min(due, LARGEST_PLAN), self.definition))
            self._confirmation_seeds = confirmation.first_index + len(confirmation.seeds)
            return Plan(proposals)
        awaited = set(confirmation.seeds)
        if confirmation.reason == "budget" or any(seed in awaited for _, seed in self._task.pending):
            return Plan()
        confirmation.finished = True
        return Plan(stop=confirmation.reason)

    def _is_outdated(self, confirmation: Confirmation, can_search: bool) -> bool:
        """Whether to give up this answer: it fails, it missed the target, or the session was extended."""
        values = self.history.values[confirmation.rows(self.history)]
        if np.isnan(values).sum() > max(2, len(values) // 2):
            return True
        if confirmation.reason == "target" and 0 < len(confirmation.seeds) == len(values):
            assert self.definition.stop is not None and self.definition.stop.target is not None
            completed = values[~np.isnan(values)]
            if not completed.size or completed.mean() > self.history.sign * self.definition.stop.target:
                return can_search
        return can_search and (confirmation.finished or confirmation.reason == "budget")

    def _hold(self, proposals: list[Proposal]) -> list[Proposal]:
        points = self._task.space.encode([proposal.params for proposal in proposals])
        for point, proposal in zip(points, proposals, strict=True):
            self._task.pending[key_of(point, proposal.seed)] = point
        return proposals
