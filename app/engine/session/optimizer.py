"""A session in this process, with no server."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, cast

from app.engine.common import codec
from app.engine.common.errors import InputError, Paused
from app.engine.common.records import Measurement, Params, Proposal, Result, Source, StopReason, TrialState
from app.engine.common.reports import (
    Best,
    Estimates,
    Milestone,
    Prediction,
    Progress,
    Region,
    Sample,
    Surrogate,
)
from app.engine.common.seeds import enqueued_seed
from app.engine.common.validation import as_real, as_whole, brief
from app.engine.definition import LARGEST_BUDGET, Definition
from app.engine.display.study import MOST_POINTS, Study
from app.engine.session.life_cycle import CONFIRMING, Effects, LifeCycle, SessionState
from app.engine.session.planner import Planner
from app.engine.session.showing import Showing

_MILESTONES_PER_E_FOLD = 20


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
class _Entry:
    id: int
    params: Params
    seed: int | None
    source: Source
    state: TrialState
    origin: int
    attempt: int = 1
    returns: int = 0
    superseded: bool = False
    value: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None


@dataclass
class _Ledger:
    budget: int | None
    state: SessionState = "active"
    reason: str | None = None
    completed: int = 0
    running: int = 0
    failed: int = 0
    expired: int = 0
    unbudgeted: int = 0
    kept: int | None = None
    trials: list[_Entry] = field(default_factory=list)
    told: list[int] = field(default_factory=list)  # ids, in the order that the planner hears of them
    enqueued: int = 0


class Optimizer(Showing):
    """Takes the same definition as `POST /v1/sessions`, and gives one worker the same trials."""

    def __init__(self, definition: Mapping[str, Any], *, clock: Callable[[], float] = time.monotonic) -> None:
        """`clock` gives seconds, and matters only to a time limit."""
        self._definition = Definition.parse(definition).seeded()
        self._planner = Planner(self._definition)
        self._ledger = _Ledger(self._definition.budget)
        self._urgent: deque[Proposal] = deque()
        self._planned: deque[Proposal] = deque()
        self._recorded = 0
        self._milestones: dict[int, Milestone] = {}
        self._clock = clock
        self._started: float | None = None

    @property
    def finished(self) -> bool:
        return self._ledger.state == "finished"

    @property
    def reason(self) -> StopReason | None:
        """What finished the session, if anything has."""
        return cast("StopReason | None", self._ledger.reason if self.finished else None)

    def ask(self, n: int = 1) -> list[Trial]:
        """Up to `n` trials; fewer or none while the method waits for results.

        Raises Paused if every recent run has failed. Asking again goes on regardless.
        """
        n, ledger, life = _count("n", n), self._ledger, self._life
        if self._started is None:
            self._started = self._clock()
        life.pass_time(elapsed := self._elapsed())
        n, queued = life.allow(n), self._queued()
        if (short := n - life.ready(queued)) > 0:
            plan = self._current().plan(**asdict(life.order(short, queued, elapsed)))
            if plan.pause:
                last = next(trial for id in reversed(ledger.told) if (trial := ledger.trials[id - 1]).error)
                raise Paused(f"{plan.pause}. The last error: {last.error}")
            life.follow(plan, ledger.budget)
            self._planned += plan.proposals
        runs = self._take(life.allow(n, confirming=False))
        runs += self._take(life.allow(n) - len(runs), only=CONFIRMING)
        handed = list(map(self._enter, runs))
        life.hand_out(handed)
        return list(map(_detached, handed))

    def tell(
        self,
        trial: int | Trial,
        value: float | None = None,
        *,
        metrics: Mapping[str, float] | None = None,
        error: str | None = None,
    ) -> None:
        """Records a value, or an error. A value that is not finite is a failure. A repeat counts once."""
        entry = self._find(trial)
        if (value is None) == (error is None):
            raise InputError("value", "give either a value or an error")
        told = Measurement(error=str(error) or "failed")
        if value is not None:
            told = self._definition.check_result(value, metrics)
        self._apply(self._life.tell([(entry, told)]))

    def release(self, trial: int | Trial) -> None:
        """Hands a running trial back without a result, so that `ask` offers it again."""
        self._apply(self._life.take_back([self._find(trial)], released=True))

    def observe(self, params: Params, value: float, *, metrics: Mapping[str, float] | None = None) -> None:
        """Adds a result obtained elsewhere. It informs the search and spends no budget."""
        ledger, definition = self._ledger, self._definition
        params, checked = definition.check_params(params, feasible=False), definition.check_metrics(metrics)
        id, value = len(ledger.trials) + 1, _real("value", value)
        ledger.trials.append(_Entry(id, params, 0, "imported", "completed", id, value=value, metrics=checked))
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
        budget, life = None if budget is None else _count("budget", budget), self._life
        life.set_budget(budget, elapsed := self._elapsed(), self._ledger.state)
        if not life.obstacle(elapsed):
            life.set_state("active", elapsed)

    def trials(self) -> list[Trial]:
        return [_detached(trial) for trial in self._ledger.trials]

    def best(self) -> Best:
        best = self._life.qualify(self._current().best()).model_copy(deep=True)
        if best.params is not None:
            seen = int(self._planner.history.completed.sum())
            self._milestones[int(_MILESTONES_PER_E_FOLD * math.log(seen))] = Milestone(
                **dict(best) | {"observations": seen}
            )
        return best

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

    def _study(self) -> Study:
        ledger = self._ledger
        runs = [(t.id, t.value) for id in ledger.told if (t := ledger.trials[id - 1]).value is not None]
        samples = [
            Sample(trial=runs[i][0], observations=i + 1, value=runs[i][1]) for i in Sample.among(len(runs))
        ]
        return Study(
            definition=self._definition.model_copy(update={"budget": ledger.budget}),
            state=ledger.state,
            reason=ledger.reason,
            counts={
                "completed": ledger.completed,
                "failed": ledger.failed,
                "imported": len(runs) - ledger.completed,
            },
            best=self.best(),
            trials=ledger.trials[-MOST_POINTS:],
            progress=Progress(progress=list(self._milestones.values()), observations=samples),
            views=self._current(),
        )

    @property
    def _life(self) -> LifeCycle:
        return LifeCycle(self._ledger, self._definition)

    def _find(self, trial: int | Trial) -> _Entry:
        id = _count("trial", trial.id if isinstance(trial, Trial) else trial)
        if id > len(self._ledger.trials):
            raise InputError("trial", f"there is no trial {id}; use the id that ask gave")
        return self._ledger.trials[id - 1]

    def _queued(self) -> Mapping[str, int]:
        length = len(self._urgent) + len(self._planned)
        if self._life.allow(length, confirming=False) == length:  # none is held, so sources do not matter
            return {"any": length}
        return Counter[str](run.source for lane in (self._urgent, self._planned) for run in lane)

    def _take(self, most: int, only: tuple[Source, ...] = ()) -> list[Proposal]:
        taken: list[Proposal] = []
        for lane in (self._urgent, self._planned):
            passed: list[Proposal] = []
            while lane and len(taken) < most:
                run = lane.popleft()
                (passed if only and run.source not in only else taken).append(run)
            lane.extendleft(reversed(passed))
        return taken

    def _enter(self, run: Proposal) -> _Entry:
        id = len(self._ledger.trials) + 1
        entry = _Entry(
            id, run.params, run.seed, run.source, "running", run.origin or id, run.attempt, run.returns
        )
        self._ledger.trials.append(entry)
        return entry

    def _apply(self, effects: Effects[_Entry]) -> None:
        self._ledger.told += [trial.id for trial in effects.results]
        self._urgent += effects.repeats
        for origin in effects.answered:
            self._urgent = deque(run for run in self._urgent if run.origin != origin)
            for trial in self._ledger.trials[origin:]:
                trial.superseded |= trial.origin == origin

    def _elapsed(self) -> float:
        return 0.0 if self._started is None else self._clock() - self._started


def _detached(t: _Entry) -> Trial:
    """A copy whose dictionaries the caller may change."""
    return Trial(t.id, dict(t.params), t.seed or 0, t.source, t.state, t.value, dict(t.metrics), t.error)


def _real(name: str, value: object) -> float:
    try:
        return as_real(value)
    except ValueError as error:
        raise InputError(name, str(error)) from None


def _count(name: str, value: object) -> int:
    if not _real(name, value).is_integer() or not 1 <= _real(name, value) <= LARGEST_BUDGET:
        raise InputError(name, f"must be a whole number from 1 to {LARGEST_BUDGET}, not {brief(value)}")
    return as_whole(value)
