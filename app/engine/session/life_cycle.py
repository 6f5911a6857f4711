"""The life cycle of a session and its trials, as one state machine with no I/O.

    queue ──hand out──▶ running ──tell──▶ completed or failed        active ◀──▶ paused
      ▲                    │                      ▲                     ▲           ▲
      └──offered again── expired ──late result────┘                     └▶ finished ◀┘

`Optimizer` keeps its records in memory and the service keeps them in rows. Each passes in those that an
event concerns, and carries out the `Effects`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, Protocol, TypeVar

from app.engine.common.errors import Conflict
from app.engine.common.records import Measurement, Params, Plan, Proposal, Source, StopReason, TrialState
from app.engine.definition import Definition

SessionState = Literal["active", "paused", "finished"]

ATTEMPTS = 3
"""How often one point and seed is handed out before its lost leases count as a failure."""


class Tally(Protocol):
    """What the rules know of a session. Trials are counted by state, imported ones aside."""

    budget: int | None
    state: SessionState
    reason: str | None
    completed: int
    running: int
    failed: int
    expired: int


class Entry(Protocol):
    """What the rules know of a trial."""

    id: int
    params: Params
    seed: int | None
    source: Source
    state: TrialState
    origin: int  # the first trial with this point and seed, which the others repeat
    attempt: int
    superseded: bool  # another trial of the same origin has brought a result
    value: float | None
    metrics: dict[str, float]
    error: str | None


EntryT = TypeVar("EntryT", bound=Entry)


@dataclass
class Effects(Generic[EntryT]):
    ended: list[tuple[EntryT, TrialState]] = field(default_factory=list)  # each with the state that it left
    results: list[EntryT] = field(default_factory=list)  # for the planner to hear of
    repeats: list[Proposal] = field(default_factory=list)  # to go ahead of the planned runs
    answered: set[int] = field(default_factory=set)  # origins whose repeats are no longer needed


class LifeCycle:
    """Each event changes the tally and the trials that it is given. `elapsed` counts from the first ask."""

    def __init__(self, tally: Tally, definition: Definition) -> None:
        self.tally = tally
        self.time_limit = definition.stop.seconds if definition.stop else None

    @property
    def room(self) -> int | None:
        """The budget that is neither spent nor held by a running trial."""
        tally = self.tally
        return None if tally.budget is None else max(0, tally.budget - tally.completed - tally.running)

    def allow(self, wanted: int) -> int:
        """How many of the trials that are wanted may be handed out now."""
        room = self.room if self.tally.state == "active" else 0
        return wanted if room is None else min(wanted, room)

    def hand_out(self, trials: Sequence[Entry]) -> None:
        self.tally.running += len(trials)

    def tell(self, told: Iterable[tuple[EntryT, Measurement]]) -> Effects[EntryT]:
        """The same result again counts once. A late one is as good as any."""
        effects: Effects[EntryT] = Effects()
        for trial, measurement in told:
            if trial.state in ("completed", "failed"):
                _check_same(trial, measurement)
                continue
            if trial.state == "expired":
                effects.answered.add(trial.origin)
            self._end(trial, measurement.state, measurement, effects)
            effects.results.append(trial)
        self._finish_if_spent()
        return effects

    def take_back(self, trials: Iterable[EntryT], *, released: bool) -> Effects[EntryT]:
        """Those still running are offered again, unless they have been lost too often."""
        effects: Effects[EntryT] = Effects()
        why = Measurement(error="its worker handed it back" if released else "its lease ran out")
        for trial in (trial for trial in trials if trial.state == "running"):
            self._end(trial, "expired", why, effects)
            if trial.superseded:
                continue
            if (attempt := trial.attempt + (not released)) > ATTEMPTS:
                effects.results.append(trial)
            else:
                effects.repeats.append(
                    Proposal(trial.params, trial.seed or 0, trial.source, attempt, trial.origin)
                )
        return effects

    def follow(self, plan: Plan, budget: int | None) -> None:
        """A decision to stop does not outlive the `budget` that it was made under."""
        if plan.stop is not None and budget == self.tally.budget:
            self.finish(plan.stop)
        elif plan.pause is not None and self.tally.state == "active":
            self.tally.state, self.tally.reason = "paused", plan.pause

    def pass_time(self, elapsed: float) -> None:
        if self._is_out_of_time(elapsed):
            self.finish("time_limit")

    def set_budget(self, budget: int | None, elapsed: float, state: SessionState | None = None) -> None:
        """A larger budget reopens a finished session, unless another `state` is asked for with it."""
        tally = self.tally
        raised = tally.budget is not None and (budget is None or budget > tally.budget)
        tally.budget = budget
        if state is None and raised and tally.state == "finished" and not self._is_spent():
            state = "active"
        self.set_state(state or tally.state, elapsed)
        self._finish_if_spent()

    def set_state(self, state: SessionState, elapsed: float) -> None:
        if state == "finished":
            self.finish("user")
        elif state != self.tally.state:
            if obstacle := self.obstacle(elapsed):
                raise Conflict(f"state: {obstacle}")
            self.tally.state, self.tally.reason = state, None

    def obstacle(self, elapsed: float) -> str | None:
        """Why the session cannot go on, if it cannot."""
        if self._is_spent():
            return f"the budget is spent; also send a budget above {self.tally.completed}"
        if self._is_out_of_time(elapsed):
            return "the time limit has passed; create a new session and import this one's trials"
        return None

    def finish(self, reason: StopReason) -> None:
        if self.tally.state != "finished":
            self.tally.state, self.tally.reason = "finished", reason

    def _is_spent(self) -> bool:
        return self.tally.budget is not None and self.tally.completed >= self.tally.budget

    def _is_out_of_time(self, elapsed: float) -> bool:
        return self.time_limit is not None and elapsed >= self.time_limit

    def _finish_if_spent(self) -> None:
        if self._is_spent():
            self.finish("budget")

    def _end(self, trial: EntryT, state: TrialState, outcome: Measurement, effects: Effects[EntryT]) -> None:
        effects.ended.append((trial, trial.state))
        for counter, change in ((trial.state, -1), (state, +1)):
            setattr(self.tally, counter, getattr(self.tally, counter) + change)
        trial.state, trial.value, trial.metrics, trial.error = (
            state,
            outcome.value,
            outcome.metrics,
            outcome.error,
        )


def _check_same(trial: Entry, measurement: Measurement) -> None:
    if Measurement(trial.value, trial.metrics, trial.error) == measurement:
        return
    stored = f"the value {trial.value!r}" if trial.error is None else f"the error {trial.error[:200]!r}"
    if trial.error is None and trial.value == measurement.value:
        stored += " and other metrics"
    raise Conflict(
        f"trial {trial.id} already has a result, with {stored}; import further runs as observations"
    )
