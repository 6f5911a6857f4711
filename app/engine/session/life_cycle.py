"""The life cycle of a session and its trials, as one state machine with no I/O.

    queue ──hand out──▶ running ──tell──▶ completed or failed        active ◀──▶ paused
      ▲                    │                      ▲                     ▲           ▲
      └──offered again── expired ──late result────┘                     └▶ finished ◀┘

A completed or failed trial can be retracted, and restored. A session that has errands, which are
comparisons and runs enqueued after its end, stays open for those alone, and finishes when they are done.

`Optimizer` keeps its records in memory and the service keeps them in rows. Each passes in those that an
event concerns, and carries out the `Effects`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, Protocol, TypeVar, cast

from app.engine.answers.comparison import Terms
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

ALONE_AFTER = 2
"""A run that has come back so often goes out by itself, or a bad one would take its whole batch with it."""

CONFIRMING: tuple[Source, ...] = ("confirmation", "baseline")
"""The runs that may use the end of the budget."""

RETRACTABLE: tuple[TrialState, ...] = ("completed", "failed")

_PRIME = 2**61 - 1


class Tally(Protocol):
    """What the rules know of a session. Trials are counted by state, or by a source that spends no budget."""

    budget: int | None
    state: SessionState
    reason: str | None
    completed: int
    running: int
    failed: int
    expired: int
    imported: int
    compared: int  # completed for a comparison
    retracted: int
    unbudgeted: int  # of those completed, how many spend no budget
    comparing: int  # of those running, how many serve a comparison
    kept: int | None  # as the last plan under this budget gave it
    comparisons: int  # that are running
    owed: int  # runs that were enqueued after the end, and have no result yet
    ending: StopReason | None  # why it has ended, while it stays open for errands
    basis: int  # a checksum of which trials are retracted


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
    standard_error: float | None
    metrics: dict[str, float]
    error: str | None


class Queued(Protocol):
    @property
    def returns(self) -> int: ...


EntryT = TypeVar("EntryT", bound=Entry)
RunT = TypeVar("RunT", bound=Queued)


@dataclass
class Effects(Generic[EntryT]):
    ended: list[tuple[EntryT, TrialState]] = field(default_factory=list)  # each with the state that it left
    results: list[EntryT] = field(default_factory=list)  # for the planner to hear of
    repeats: list[Proposal] = field(default_factory=list)  # to go ahead of the planned runs
    answered: set[int] = field(default_factory=set)  # origins whose repeats are no longer needed


@dataclass(frozen=True)
class Order:
    """The arguments of `Planner.plan`."""

    wanted: int
    room: int | None
    budget: int | None
    elapsed: float
    under_way: int | None
    searching: bool
    comparisons: Mapping[int, Terms]
    spare: int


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
        held = tally.running - tally.comparing
        return None if tally.budget is None else max(0, tally.budget - self.spent - held)

    @property
    def open_room(self) -> int | None:
        """The room for runs that are not `CONFIRMING`. More than that are held in the queue."""
        return None if self.room is None else max(0, self.room - self._kept)

    def allow(self, wanted: int) -> int:
        """How many of the trials that are wanted may be handed out now."""
        return wanted if self._errands else self._afford(wanted, self.room)

    def holds_back(self, queued: int) -> bool:
        """Whether some of so many queued runs may have to wait, so that their sources matter."""
        return bool(self._errands) or self._afford(queued, self.open_room) < queued

    def ready(self, queued: Mapping[str, int]) -> int:
        """How many runs are next in line, in a queue that holds so many of each source."""
        return sum(queued.get(source, 0) for source in self._errands) if self._errands else self._own(queued)

    def order(
        self, wanted: int, queued: Mapping[str, int], elapsed: float, comparisons: Mapping[int, Terms]
    ) -> Order:
        """What to ask the planner for, to have `wanted` more runs."""
        tally, ready = self.tally, self._own(queued)
        held = ready < sum(queued.values()) - queued.get("comparison", 0)
        room = None if self.room is None else self.room - ready
        under_way = tally.running - tally.comparing + ready if held else None
        spare = ready if comparisons else 0
        return Order(wanted, room, tally.budget, elapsed, under_way, not tally.ending, comparisons, spare)

    def take(self, wanted: int, take: Callable[[int, tuple[Source, ...]], list[RunT]]) -> list[RunT]:
        """The runs to hand out. `take` removes so many from the queue, of those sources or of any."""
        runs: list[RunT] = []

        def fill(size: int, sources: tuple[Source, ...]) -> None:
            if size > 1 and not runs and self.tally.expired:
                runs.extend(take(1, sources))
            if not runs or runs[0].returns < ALONE_AFTER:
                runs.extend(take(size - len(runs), sources))

        if self._errands:
            fill(wanted, self._errands)
        errands = len(runs)
        fill(errands + self._afford(wanted - errands, self.open_room), ())
        fill(errands + self._afford(wanted - errands, self.room), CONFIRMING)
        return runs

    def add(self, imported: int) -> None:
        self.tally.imported += imported

    def hand_out(self, trials: Sequence[Entry]) -> None:
        for trial in trials:
            self._count(trial.source, "running", +1)

    def tell(
        self, told: Iterable[tuple[EntryT, Measurement]], doubted: Collection[int] = ()
    ) -> Effects[EntryT]:
        """The same result again counts once. A late one is as good as any.

        The trials in `doubted` may have failed by their worker's fault, and are run again.
        """
        effects: Effects[EntryT] = Effects()
        for trial, measurement in told:
            if trial.state not in ("running", "expired"):
                _check_same(trial, measurement)
                continue
            late = trial.state == "expired"
            # A late result has lost its place in the budget, and does not get one that is kept.
            displaced = late and self._kept and not self.open_room and trial.source != "comparison"
            if measurement.state == "completed" and (displaced or self._is_owed(trial)):
                self.tally.unbudgeted += 1
            self._end(trial, measurement.state, measurement, effects)
            if trial.id not in doubted:
                self._settle(trial, effects)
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

    def enqueue(self, count: int, waiting: int) -> str | None:
        """Returns a warning if they will not simply be run. `waiting` earlier ones are still queued."""
        tally, room = self.tally, self.open_room
        if tally.state == "finished" or tally.ending:
            tally.owed = max(tally.owed, waiting) + count
            self._stay_open()
            return f"The session had finished. It is open for {tally.owed} enqueued runs, outside its budget."
        if room is not None and room < waiting + count:
            fitting = max(room - waiting, 0)
            return f"The budget has room for {fitting} of these runs. The rest wait until it is raised."
        return None

    def open_comparison(self) -> None:
        self.tally.comparisons += 1
        self._stay_open()

    def close_comparison(self) -> None:
        self.tally.comparisons -= 1
        self._finish_if_free()

    def revise(
        self, trials: Iterable[tuple[int, Source, TrialState]], retract: bool, dropped: bool, elapsed: float
    ) -> None:
        """Retracts or restores trials, each given as its id, its source and how it ended.

        A session that finished by itself goes on if it can, since what finished it may be gone. If planned
        runs were `dropped` from the queue, the method's state is of no use even once all is restored.
        """
        tally, change = self.tally, 1 if retract else -1
        for id, source, state in trials:
            self._count(source, state, -change)
            tally.retracted += change
            tally.basis += change * pow(3, id, _PRIME)
        tally.basis, tally.kept = (tally.basis + dropped) % _PRIME, None
        if self._is_spent():
            self.finish("budget")
        elif (tally.ending or tally.reason) != "user":
            self.go_on(elapsed)

    def go_on(self, elapsed: float) -> None:
        """Reopens a session that has ended, if nothing stands in the way."""
        if not self.obstacle(elapsed):
            self.tally.ending, self.tally.owed = None, 0
            if self.tally.state == "finished":
                self.set_state("active", elapsed)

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
        reason = self.tally.reason if self.tally.state == "finished" else self.tally.ending
        if reason is None or best.params is None or best.basis == "confirmed" or best.guarantee:
            return best
        if best.interval == (best.estimate, best.estimate):  # without noise, one run is enough
            return best
        warning = (
            "This answer is not confirmed: the session ended without enough fresh runs of it. "
            "Its estimate rests on the runs that chose it, and may flatter it."
        )
        if self._definition.confirm != 0 and reason == "budget":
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
        if raised and tally.ending:
            self.go_on(elapsed)
        self.set_state(state or tally.state, elapsed)
        if self._is_spent():
            self.finish("budget")

    def set_state(self, state: SessionState, elapsed: float) -> None:
        """To finish a session, cancel its comparisons first."""
        if state == "finished":
            self.tally.owed = 0
            self.finish("user")
        elif state != self.tally.state:
            if not self.tally.ending and (obstacle := self.obstacle(elapsed)):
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
            self.tally.ending = self.tally.ending or reason
            self._finish_if_free()

    @property
    def _errands(self) -> tuple[Source, ...]:
        """The sources whose runs go first now, and need no room in the budget."""
        counts: dict[Source, int] = {"comparison": self.tally.comparisons, "enqueued": self.tally.owed}
        return tuple(source for source in counts if counts[source] and self.tally.state == "active")

    def _afford(self, wanted: int, room: int | None) -> int:
        if self.tally.state != "active" or self.tally.ending:
            return 0
        return wanted if room is None else min(wanted, room)

    def _own(self, queued: Mapping[str, int]) -> int:
        """How many of the queued runs the budget allows."""
        confirming = sum(queued.get(source, 0) for source in CONFIRMING)
        others = sum(queued.values()) - confirming - queued.get("comparison", 0)
        return self._afford(confirming + self._afford(others, self.open_room), self.room)

    def _stay_open(self) -> None:
        tally = self.tally
        if tally.state == "finished":
            tally.state, tally.reason, tally.ending = "active", None, cast(StopReason, tally.reason)

    def _finish_if_free(self) -> None:
        tally = self.tally
        if tally.ending and not tally.comparisons and not tally.owed:
            tally.state, tally.reason, tally.ending = "finished", tally.ending, None

    def _is_owed(self, trial: Entry) -> bool:
        return trial.source == "enqueued" and self.tally.owed > 0

    def _settle(self, trial: EntryT, effects: Effects[EntryT]) -> None:
        """This run will not be offered again."""
        effects.results.append(trial)
        if self._is_owed(trial) and not trial.superseded:
            self.tally.owed -= 1
            self._finish_if_free()

    def _count(self, source: Source, state: TrialState, change: int) -> None:
        counters: list[str] = ["imported" if source == "imported" else state]
        if source == "comparison" and state in ("running", "completed"):
            counters = ["running", "comparing"] if state == "running" else ["compared"]
        for counter in counters:
            setattr(self.tally, counter, getattr(self.tally, counter) + change)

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
            self._settle(trial, effects)
        else:
            run = trial.params, trial.seed or 0, trial.source
            effects.repeats.append(Proposal(*run, attempt, trial.origin, trial.returns + 1))

    def _end(self, trial: EntryT, state: TrialState, outcome: Measurement, effects: Effects[EntryT]) -> None:
        effects.ended.append((trial, trial.state))
        self._count(trial.source, trial.state, -1)
        self._count(trial.source, state, +1)
        trial.state, trial.value, trial.standard_error = state, outcome.value, outcome.standard_error
        trial.metrics, trial.error = outcome.metrics, outcome.error


def refuse_running(ids: Iterable[int]) -> None:
    """A result that came after its trial was retracted would count after all."""
    for id in ids:
        raise Conflict(f"trial {id} is still running; retract it once it has a result, or release it")


def _check_same(trial: Entry, measurement: Measurement) -> None:
    if Measurement(trial.value, trial.metrics, trial.error, (), trial.standard_error) == measurement:
        return
    stored = f"the value {trial.value!r}" if trial.error is None else f"the error {trial.error[:200]!r}"
    if trial.error is None and trial.value == measurement.value:
        stored += (
            " and other metrics" if trial.metrics != measurement.metrics else " and another standard error"
        )
    raise Conflict(
        f"trial {trial.id} already has a result, with {stored}; import further runs as observations"
    )
