"""Decides what a session runs next, by asking each of its phases in turn.

The planner knows nothing of trial ids, leases or storage. Whoever keeps those, `Optimizer` or the
service, records results here and asks for a plan whenever its queue runs short.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from app.engine.answers import front, recommendation, tail, views
from app.engine.answers.comparison import Contest, Terms
from app.engine.answers.contenders import contenders
from app.engine.answers.insights import Insights
from app.engine.answers.predictions import predictions
from app.engine.common import codec
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.blas import one_thread
from app.engine.common.errors import InputError, StateError
from app.engine.common.fronts import Front
from app.engine.common.records import ComparisonState, Params, Plan, Result
from app.engine.common.reports import Best, Comparison, Estimates, Prediction, Region, Surrogate
from app.engine.definition import Definition
from app.engine.history import key_of
from app.engine.methods.front.method import FrontSearch
from app.engine.methods.tail.method import TailSearch
from app.engine.phases import PHASES
from app.engine.phases.base import LARGEST_PLAN, Context, Phase, Turn
from app.engine.phases.confirming import Confirming

PhaseT = TypeVar("PhaseT", bound=Phase)


@dataclass
class _State:
    budget: int | None
    pending_points: Matrix
    pending_seeds: Indices
    confirmation_seeds: int
    basis: int = 0
    revised: bool = False
    start: Vector | None = None  # where a revised search began again


class Planner:
    """One session's search. To restore it, pass its `state()` and record every result from the first.

    Retracted results are left out, and `basis` stands for which those are. A state that was made on another
    basis may bear their trace, so the method begins again. Until it has planned, nothing is lost by that.
    """

    def __init__(self, definition: Definition, state: dict[str, Any] | None = None, basis: int = 0) -> None:
        self._basis = basis
        self._outdated: dict[str, Any] | None = None
        self.definition, self.context = definition, Context(definition)
        self.history = self.context.history
        self._phases = [kind() for kind in PHASES if kind.applies_to(definition)]
        self._best: Best | None = None
        self._front = Front()  # as of `_best`
        self._insights: Insights | None = None
        if state is not None:
            self.restore(state)

    def phase(self, kind: type[PhaseT]) -> PhaseT:
        return next(phase for phase in self._phases if isinstance(phase, kind))

    def record(self, results: Iterable[Result]) -> None:
        if results := list(results):
            self._best = None
            for key in self.history.extend(results):
                self.context.task.pending.pop(key, None)

    @one_thread
    def plan(
        self,
        wanted: int,
        *,
        room: int | None,
        budget: int | None,
        elapsed: float = 0.0,
        under_way: int | None = None,
        searching: bool = True,
        comparisons: Mapping[int, Terms] | None = None,
        spare: int = 0,
    ) -> Plan:
        """`Turn` describes the arguments."""
        context, self._best, self._outdated = self.context, None, None
        reserve = 0 if budget is None else sum(phase.reserve(context, budget) for phase in self._phases)
        context.task.budget = None if budget is None else budget - reserve
        most = LARGEST_PLAN if room is None else min(room - reserve, LARGEST_PLAN)
        turn = Turn(wanted, room, most, elapsed, under_way, reserve, searching, comparisons or {}, spare)
        phases = [phase for phase in self._phases if searching or phase.outlasts_search]
        for phase in phases:
            phase.review(context, turn)
        plan = next(plan for phase in phases if (plan := phase.plan(context, turn)) is not None)
        return replace(plan, kept=turn.kept, compared=turn.compared)

    def state(self) -> dict[str, Any]:
        """Strict JSON, of a size that does not grow with the history."""
        if self._outdated is not None:
            return self._outdated
        context, pending = self.context, self.context.task.pending
        points, seeds = np.array(list(pending.values())), np.array([seed for _, seed in pending], np.int64)
        own = _State(
            context.task.budget, points, seeds, context.confirmation_seeds, self._basis, context.revised
        )
        own.start = context.task.start if context.revised else None
        content = {
            "planner": codec.encode(own),
            "phases": {phase.name: codec.encode(phase) for phase in self._phases},
            "method": context.method.dump() if context.begun else None,
        }
        return codec.seal(content)

    def restore(self, stored: dict[str, Any]) -> None:
        """Adopts another planner's state for this session, and keeps the results already recorded."""
        content, context, task, self._best = codec.unseal(stored), self.context, self.context.task, None
        context.method = type(context.method)(task, context.method.options)
        try:
            state: _State = codec.decode(_State, content["planner"])
            task.budget, context.confirmation_seeds = state.budget, state.confirmation_seeds
            runs = zip(state.pending_points, state.pending_seeds, strict=True)
            pending = {key_of(point, seed): point for point, seed in runs}
            task.pending = {key: point for key, point in pending.items() if self.history.row(key) is None}
            self._phases = [codec.decode(type(p), content["phases"].get(p.name, {})) for p in self._phases]
            context.begun, context.revised = content["method"] is not None, state.revised
            task.start = task.start if state.start is None else state.start
            self._outdated = None if state.basis == self._basis else stored
            if self._outdated is not None:
                self._phases, task.pending = [phase.revised() for phase in self._phases], {}
                context.begun, context.revised = False, True
            if context.begun:
                context.method.load(content["method"])
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise StateError(f"the stored state does not fit the method {context.method.name!r}") from error

    @one_thread
    def best(self) -> Best:
        if self._best is None:
            confirmation, method = self.phase(Confirming).standing(self.context), self.context.viewed()
            if isinstance(method, FrontSearch):
                self._front, best = front.report(method, confirmation)
            elif isinstance(method, TailSearch):
                best = tail.report(method, confirmation)
            else:
                best = recommendation.report(method, confirmation)
            best.measure, best.tail = self.definition.objective, self.definition.tail
            self._best = best
        return self._best

    def front(self) -> Front:
        if not self.definition.objectives:
            raise InputError("objectives", "this session has only one, so it has no front; ask for `best`")
        self.best()
        return self._front

    def comparison(self, id: int, terms: Terms, state: ComparisonState) -> Comparison:
        report = Contest(id, terms, self.definition, self.history).report(closed=state != "running")
        return report.model_copy(update={"cancelled": state == "cancelled"})

    @one_thread
    def contenders(self) -> list[Params]:
        if self.definition.objectives:
            return front.landmarks(self.front(), self.definition)
        return contenders(self.context.viewed(), self.best().params, self.definition.start)

    @one_thread
    def estimates(self, after: int | None = None, limit: int = 1000) -> Estimates:
        return views.estimates(self.context.viewed(), after or 0, limit)

    @one_thread
    def region(self) -> Region:
        return views.region(self.context.viewed(), self.best().params)

    @one_thread
    def surrogate(self) -> Surrogate:
        return views.surrogate(self.context.viewed())

    @one_thread
    def predict(self, points: Sequence[Params]) -> list[Prediction]:
        return predictions(self.context.viewed(), points)

    def insights(self) -> Insights:
        answer = self.best().params
        if self._insights is None or not self._insights.is_of(self.history, answer):
            self._insights = Insights(self.history, answer)
        return self._insights
