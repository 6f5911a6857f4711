"""A session in this process, with no server."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from app.engine.common import codec
from app.engine.common.errors import Conflict, InputError, Paused
from app.engine.common.records import Measurement, Params, Proposal, Result, Source, StopReason
from app.engine.common.reports import Best, Estimates, Prediction, Region, Surrogate
from app.engine.common.seeds import enqueued_seed
from app.engine.common.validation import as_real, as_whole, brief
from app.engine.definition import LARGEST_BUDGET, Definition
from app.engine.session.planner import Planner

TrialState = Literal["running", "completed", "failed"]


@dataclass(frozen=True, slots=True)
class Trial:
    """One run of the simulator. An imported one has the seed 0."""

    id: int
    params: Params
    seed: int
    source: Source
    state: TrialState = "running"
    value: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None


@dataclass
class _Ledger:
    budget: int | None
    trials: list[Trial] = field(default_factory=list)
    told: list[int] = field(default_factory=list)
    reserved: int = 0
    spent: int = 0
    enqueued: int = 0
    stopped: StopReason | None = None


class Optimizer:
    """Takes the same definition as `POST /v1/sessions`, and gives one worker the same trials."""

    def __init__(self, definition: Mapping[str, Any], *, clock: Callable[[], float] = time.monotonic) -> None:
        """`clock` gives seconds, and matters only to a time limit."""
        self._definition = Definition.parse(definition).seeded()
        self._planner = Planner(self._definition)
        self._ledger = _Ledger(self._definition.budget)
        self._urgent: deque[Proposal] = deque()
        self._planned: deque[Proposal] = deque()
        self._recorded = 0
        self._clock = clock
        self._started: float | None = None

    @property
    def finished(self) -> bool:
        return self.reason is not None

    @property
    def reason(self) -> StopReason | None:
        """What finished the session, if anything has."""
        ledger = self._ledger
        return "budget" if ledger.budget is not None and ledger.spent >= ledger.budget else ledger.stopped

    def ask(self, n: int = 1) -> list[Trial]:
        """Up to `n` trials; fewer or none while the method waits for results.

        Raises Paused if every recent run has failed. Asking again goes on regardless.
        """
        n, ledger = _count("n", n), self._ledger
        if self._started is None:
            self._started = self._clock()
        rules = self._definition.stop
        if rules and rules.seconds and self._elapsed() >= rules.seconds:
            ledger.stopped = ledger.stopped or "time_limit"
        if self.finished:
            return []
        room = None if ledger.budget is None else ledger.budget - ledger.reserved
        n, queued = min(n, room if room is not None else n), len(self._urgent) + len(self._planned)
        if queued < n:
            room = None if room is None else room - queued
            plan = self._current().plan(n - queued, room=room, budget=ledger.budget, elapsed=self._elapsed())
            if plan.pause:
                last = next(trial for id in reversed(ledger.told) if (trial := ledger.trials[id - 1]).error)
                raise Paused(f"{plan.pause}. The last error: {last.error}")
            self._planned += plan.proposals
            ledger.stopped, queued = plan.stop, 0 if plan.stop else queued + len(plan.proposals)
        return [self._hand_out((self._urgent or self._planned).popleft()) for _ in range(min(n, queued))]

    def tell(
        self,
        trial: int | Trial,
        value: float | None = None,
        *,
        metrics: Mapping[str, float] | None = None,
        error: str | None = None,
    ) -> None:
        """Records a value, or an error. A value that is not finite is a failure. A repeat counts once."""
        id, ledger = _count("trial", trial.id if isinstance(trial, Trial) else trial), self._ledger
        if id > len(ledger.trials):
            raise InputError("trial", f"there is no trial {id}; use the id that ask gave")
        if (value is None) == (error is None):
            raise InputError("value", "give either a value or an error")
        told = Measurement(error=str(error) or "failed")
        if value is not None:
            told = self._definition.check_result(value, metrics)
        before, failed = ledger.trials[id - 1], told.value is None
        state: TrialState = "failed" if failed else "completed"
        after = replace(before, state=state, value=told.value, metrics=told.metrics, error=told.error)
        if before.state != "running":
            if after != before:
                raise Conflict(f"trial {id} already has another result: {before.error or before.value}")
            return
        ledger.trials[id - 1] = after
        ledger.told.append(id)
        ledger.spent += not failed
        ledger.reserved -= failed

    def observe(self, params: Params, value: float, *, metrics: Mapping[str, float] | None = None) -> None:
        """Adds a result obtained elsewhere. It informs the search and spends no budget."""
        ledger, definition = self._ledger, self._definition
        params, checked = definition.check_params(params, feasible=False), definition.check_metrics(metrics)
        id = len(ledger.trials) + 1
        ledger.trials.append(Trial(id, params, 0, "imported", "completed", _real("value", value), checked))
        ledger.told.append(id)

    def enqueue(self, params: Params, replications: int = 1) -> None:
        """Hands this point out next."""
        params = self._definition.check_params(params)
        for _ in range(_count("replications", replications)):
            seed = enqueued_seed(self._definition.seed or 0, self._ledger.enqueued)
            self._urgent.append(Proposal(params, seed, "enqueued"))
            self._ledger.enqueued += 1

    def set_budget(self, budget: int | None) -> None:
        """Sets a new total budget, or none, and goes on with a session that had finished."""
        self._ledger.budget = None if budget is None else _count("budget", budget)
        self._ledger.stopped = None

    def trials(self) -> list[Trial]:
        return [_detached(trial) for trial in self._ledger.trials]

    def best(self) -> Best:
        return self._current().best().model_copy(deep=True)

    def estimates(self, after: int | None = None, limit: int = 1000) -> Estimates:
        return self._current().estimates(after, _count("limit", limit))

    def region(self) -> Region:
        return self._current().region()

    def surrogate(self) -> Surrogate:
        return self._current().surrogate()

    def predict(self, points: Sequence[Params]) -> list[Prediction]:
        check = self._definition.check_params
        return self._current().predict(
            [check(p, f"points.{i}", feasible=False) for i, p in enumerate(points)]
        )

    def save(self) -> dict[str, Any]:
        """The whole session as strict JSON data, for `load`."""
        content = {
            "definition": self._definition.model_dump(mode="json"),
            "parameters": list(self._definition.space),  # JSON tools may reorder an object's keys
            "ledger": self._ledger,
            "urgent": list(self._urgent),
            "planned": list(self._planned),
            "elapsed": None if self._started is None or self._definition.stop is None else self._elapsed(),
            "planner": self._current().state(),
        }
        return codec.seal(codec.encode(content))

    @classmethod
    def load(cls, saved: Mapping[str, Any], *, clock: Callable[[], float] = time.monotonic) -> Optimizer:
        """The session that `save` described. Raises StateError if the data is damaged."""
        content = codec.unseal(saved)
        space = {name: content["definition"]["space"][name] for name in content["parameters"]}
        optimizer = cls(content["definition"] | {"space": space}, clock=clock)
        optimizer._planner = Planner(optimizer._definition, content["planner"])
        optimizer._ledger = codec.decode(_Ledger, content["ledger"])
        optimizer._urgent += codec.decode(list[Proposal], content["urgent"])
        optimizer._planned += codec.decode(list[Proposal], content["planned"])
        optimizer._started = None if content["elapsed"] is None else clock() - content["elapsed"]
        return optimizer

    def _current(self) -> Planner:
        """The planner, told of every result so far."""
        trials = [self._ledger.trials[id - 1] for id in self._ledger.told[self._recorded :]]
        self._planner.record(Result(t.params, t.seed, t.source, t.value, t.metrics) for t in trials)
        self._recorded += len(trials)
        return self._planner

    def _hand_out(self, proposal: Proposal) -> Trial:
        trial = Trial(len(self._ledger.trials) + 1, proposal.params, proposal.seed, proposal.source)
        self._ledger.trials.append(trial)
        self._ledger.reserved += 1
        return _detached(trial)

    def _elapsed(self) -> float:
        return 0.0 if self._started is None else self._clock() - self._started


def _detached(trial: Trial) -> Trial:
    """A copy whose dictionaries the caller may change."""
    t = trial
    return Trial(t.id, dict(t.params), t.seed, t.source, t.state, t.value, dict(t.metrics), t.error)


def _real(name: str, value: object) -> float:
    try:
        return as_real(value)
    except ValueError as error:
        raise InputError(name, str(error)) from None


def _count(name: str, value: object) -> int:
    if not _real(name, value).is_integer() or not 1 <= _real(name, value) <= LARGEST_BUDGET:
        raise InputError(name, f"must be a whole number from 1 to {LARGEST_BUDGET}, not {brief(value)}")
    return as_whole(value)
