"""The life cycle of a session and its trials, as one state machine with no I/O.

    queue ──hand out──▶ running ──tell──▶ completed or failed        active ◀──▶ paused
      ▲                    │                      ▲                     ▲           ▲
      └──offered again── expired ──late result────┘                     └▶ finished ◀┘

`Optimizer` keeps its records in memory and the service keeps them in rows. Each passes in those that an
event concerns, and carries out the `Effects`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, Protocol, TypeVar

from app.engine.answers.confirmation import runs_to_confirm
from app.engine.common.errors import Conflict
from app.engine.common.records import Measurement, Params, Plan, Proposal, Source, StopReason, TrialState
from app.engine.common.reports import Best
from app.engine.definition import Definition

SessionState = Literal["active", "paused", "finished"]

ATTEMPTS = 3
"""How often one point and seed is handed out before its lost leases count as a failure."""

HAND_OUTS = 8
"""The same however it comes back. It is higher, as pre-empted workers hand back runs that are sound."""

CONFIRMING: tuple[Source, ...] = ("confirmation", "baseline")
"""The runs that may use the end of the budget."""


class Tally(Protocol):
    """What the rules know of a session. Trials are counted by state, imported ones aside."""

    budget: int | None
    state: SessionState
    reason: str | None
    completed: int
    running: int
    failed: int
    expired: int
    unbudgeted: int  # of those completed or running, how many spend no budget
    kept: int | None  # as the last plan under this budget gave it


class Entry(Protocol):
    """What the rules know of a trial."""

    id: int
    params: Params
    seed: int | None
    source: Source
    state: TrialState
    origin: int  # the first trial with this point and seed, which the others repeat
    attempt: int  # 1, and 1 more for each lease that has run out
    returns: int  # how often its point and seed have come back before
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


@dataclass(frozen=True, slots=True)
class Order:
    """The arguments of `Planner.plan`."""

    wanted: int
    room: int | None
    budget: int | None
    elapsed: float
    under_way: int | None


class LifeCycle:
    """Each event changes the tally and the trials that it is given. `elapsed` counts from the first ask."""

    def __init__(self, tally: Tally, definition: Definition) -> None:
        self.tally, self._definition = tally, definition
        self.time_limit = definition.stop.seconds if definition.stop else None

    @property
    def spent(self) -> int:
        return self.tally.completed - self.tally.unbudgeted

    @property
    def room(self) -> int | None:
        """The budget that is neither spent nor held by a running trial."""
        tally = self.tally
        return None if tally.budget is None else max(0, tally.budget - self.spent - tally.running)

    @property
    def open_room(self) -> int | None:
        """The room for runs that are not `CONFIRMING`. More than that are held in the queue."""
        return None if self.room is None else max(0, self.room - self._kept)

    def allow(self, wanted: int, confirming: bool = True) -> int:
        """How many of the trials that are wanted may be handed out now, if they are confirming or if not."""
        room = (self.room if confirming else self.open_room) if self.tally.state == "active" else 0
        return wanted if room is None else min(wanted, room)

    def ready(self, queued: Mapping[str, int]) -> int:
        """How many runs may be handed out of a queue that holds so many of each source."""
        confirming = sum(queued.get(source, 0) for source in CONFIRMING)
        return self.allow(confirming + self.allow(sum(queued.values()) - confirming, confirming=False))

    def order(self, wanted: int, queued: Mapping[str, int], elapsed: float) -> Order:
        """What to ask the planner for, to have `wanted` more runs."""
        ready = self.ready(queued)
        under_way = self.tally.running + ready if ready < sum(queued.values()) else None
        return Order(
            wanted, None if self.room is None else self.room - ready, self.tally.budget, elapsed, under_way
        )

    def hand_out(self, trials: Sequence[Entry]) -> None:
        self.tally.running += len(trials)

    def tell(
        self, told: Iterable[tuple[EntryT, Measurement]], doubted: Collection[int] = ()
    ) -> Effects[EntryT]:
        """The same result again counts once. A late one is as good as any.

        The trials in `doubted` may have failed by their worker's fault, and are run again.
        """
        effects: Effects[EntryT] = Effects()
        for trial, measurement in told:
            if trial.state in ("completed", "failed"):
                _check_same(trial, measurement)
                continue
            late = trial.state == "expired"
            # A late result has lost its place in the budget, and does not get one that is kept.
            if late and measurement.state == "completed" and self._kept and not self.open_room:
                self.tally.unbudgeted += 1
            self._end(trial, measurement.state, measurement, effects)
            if trial.id not in doubted:
                effects.results.append(trial)
                effects.answered |= {trial.origin} if late else set()
            elif not late:
                self._offer_again(trial, trial.attempt, effects)
        if self._is_spent():
            self.finish("budget")
        return effects

    def take_back(self, trials: Iterable[EntryT], *, released: bool) -> Effects[EntryT]:
        """Those still running are offered again."""
        effects: Effects[EntryT] = Effects()
        why = Measurement(error="its worker handed it back" if released else "its lease ran out")
        for trial in (trial for trial in trials if trial.state == "running"):
            self._end(trial, "expired", why, effects)
            self._offer_again(trial, trial.attempt + (not released), effects)
        return effects

    def follow(self, plan: Plan, budget: int | None) -> None:
        """What a plan decides about the end does not outlive the `budget` that it was made under."""
        if plan.pause is not None:
            if self.tally.state == "active":
                self.tally.state, self.tally.reason = "paused", plan.pause
        elif budget == self.tally.budget:
            self.tally.kept = plan.kept
            if plan.stop is not None:
                self.finish(plan.stop)

    def qualify(self, best: Best) -> Best:
        """The answer, with a warning if it is the session's last word and has not been confirmed."""
        if self.tally.state != "finished" or best.params is None or best.basis == "confirmed":
            return best
        if best.interval == (best.estimate, best.estimate):  # without noise, one run is enough
            return best
        warning = (
            "This answer is not confirmed: the session ended without enough fresh runs of it. "
            "Its estimate rests on the runs that chose it, and may flatter it."
        )
        if self._definition.confirm != 0 and self.tally.reason == "budget":
            warning += " Raise the budget to confirm it."
        return best.model_copy(update={"warnings": [*best.warnings, warning]})

    def pass_time(self, elapsed: float) -> None:
        if self._is_out_of_time(elapsed):
            self.finish("time_limit")

    def set_budget(self, budget: int | None, elapsed: float, state: SessionState | None = None) -> None:
        """A larger budget reopens a finished session, unless another `state` is asked for with it."""
        tally = self.tally
        raised = tally.budget is not None and (budget is None or budget > tally.budget)
        if budget != tally.budget:
            tally.budget, tally.kept = budget, None
        if state is None and raised and tally.state == "finished" and not self._is_spent():
            state = "active"
        self.set_state(state or tally.state, elapsed)
        if self._is_spent():
            self.finish("budget")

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
            return f"the budget is spent; also send a budget above {self.spent}"
        if self._is_out_of_time(elapsed):
            return "the time limit has passed; create a new session and import this one's trials"
        return None

    def finish(self, reason: StopReason) -> None:
        if self.tally.state != "finished":
            self.tally.state, self.tally.reason = "finished", reason

    @property
    def _kept(self) -> int:
        """Until a plan has said how many runs confirmation needs, they are those of a noisy simulator."""
        tally = self.tally
        if tally.kept is None and tally.budget is not None:
            return runs_to_confirm(self._definition, tally.budget, noisy=None)
        return tally.kept or 0

    def _is_spent(self) -> bool:
        return self.tally.budget is not None and self.spent >= self.tally.budget

    def _is_out_of_time(self, elapsed: float) -> bool:
        return self.time_limit is not None and elapsed >= self.time_limit

    def _offer_again(self, trial: EntryT, attempt: int, effects: Effects[EntryT]) -> None:
        """A run that keeps coming back is given up, and the planner hears of it as a failure."""
        if trial.superseded:
            return
        if attempt > ATTEMPTS or trial.returns + 1 >= HAND_OUTS:
            effects.results.append(trial)
        else:
            run = trial.params, trial.seed or 0, trial.source
            effects.repeats.append(Proposal(*run, attempt, trial.origin, trial.returns + 1))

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
