"""A session in this process, with no server."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, cast

from app.engine.answers.comparison import Compare, Terms, check_id
from app.engine.common import codec
from app.engine.common.errors import InputError, Paused
from app.engine.common.fronts import Front
from app.engine.common.records import (
    ComparisonState,
    Import,
    Measurement,
    Params,
    Proposal,
    Result,
    Source,
    StopReason,
    TrialState,
)
from app.engine.common.reports import (
    LEVEL,
    Best,
    Comparison,
    Estimates,
    Imported,
    Milestone,
    Prediction,
    Progress,
    Region,
    Sample,
    Surrogate,
)
from app.engine.common.seeds import enqueued_seed, is_comparison_seed
from app.engine.common.validation import as_real, as_whole, brief, validate
from app.engine.definition import LARGEST_BUDGET, Definition
from app.engine.display.study import COUNTS, MOST_POINTS, Study
from app.engine.session.cloning import Clone
from app.engine.session.life_cycle import RETRACTABLE, Effects, LifeCycle, refuse_running
from app.engine.session.memory import Compared, Entry, Ledger, Queue
from app.engine.session.planner import Planner
from app.engine.session.showing import Showing
from app.engine.tabular import ImportOptions, Reading, Skipped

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
    standard_error: float | None = None
    retraction: str | None = None  # the reason, while it is retracted


class Optimizer(Showing):
    """Takes the same definition as `POST /v1/sessions`, and gives one worker the same trials."""

    def __init__(self, definition: Mapping[str, Any], *, clock: Callable[[], float] = time.monotonic) -> None:
        """`clock` gives seconds, and matters only to a time limit."""
        self._definition = Definition.parse(definition).seeded()
        self._planner = Planner(self._definition)
        self._ledger = Ledger(self._definition.budget)
        self._queue = Queue()
        self._recorded = 0
        self._milestones: dict[int, Milestone] = {}
        self._clock = clock
        self._started: float | None = None

    @property
    def finished(self) -> bool:
        ledger = self._ledger
        if ledger.ending and not ledger.comparing and not self._queue.urgent:
            self.comparisons()  # the last result may have ended them
        return ledger.state == "finished"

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
            plan = self._current().plan(**vars(life.order(short, queued, elapsed, self._running())))
            for report in plan.compared:
                self._conclude(report["id"], "done", report)
            if plan.pause:
                last = next(trial for id in reversed(ledger.told) if (trial := ledger.trials[id - 1]).error)
                raise Paused(f"{plan.pause}. The last error: {last.error}")
            life.follow(plan, ledger.budget)
            for run in plan.proposals:
                (self._queue.urgent if run.source == "comparison" else self._queue.planned).append(run)
        handed = list(map(self._enter, life.take(n, self._queue.take)))
        life.hand_out(handed)
        return list(map(_detached, handed))

    def tell(
        self,
        trial: int | Trial,
        value: float | None = None,
        *,
        metrics: Mapping[str, float] | None = None,
        error: str | None = None,
        standard_error: float | None = None,
    ) -> None:
        """Records a value, or an error. A value that is not finite is a failure. A repeat counts once.

        With several objectives, `metrics` are enough. `standard_error` says that the value is itself a
        mean, known that well.
        """
        entry = self._find(trial)
        if (value is None) == (error is None) and not (self._definition.objectives and error is None):
            raise InputError("value", "give either a value or an error")
        told = Measurement(error=str(error) or "failed")
        if error is None:
            told = self._definition.check_result(value, metrics, standard_error=standard_error)
        self._apply(self._life.tell([(entry, told)]))

    def release(self, trial: int | Trial) -> None:
        """Hands a running trial back without a result, so that `ask` offers it again."""
        self._apply(self._life.take_back([self._find(trial)], released=True))

    def observe(
        self,
        params: Params,
        value: float | None = None,
        *,
        metrics: Mapping[str, float] | None = None,
        standard_error: float | None = None,
    ) -> Imported:
        """Adds a result obtained elsewhere. It informs the search and spends no budget."""
        definition = self._definition
        params = definition.check_params(params, feasible=False)
        checked = definition.check_metrics(definition.among_metrics(value, metrics))
        error = definition.check_standard_error(standard_error)
        number = _real("value", definition.value_of(value, checked))
        measurement = Measurement(number, checked, standard_error=error)
        return Skipped().report(1, self._import([Import(params, None, measurement)]))

    def import_file(
        self, file: str | PathLike[str] | bytes, *, dry_run: bool = False, **options: Any
    ) -> Imported:
        """Adds the results in a CSV file or a workbook: all of them, or on an error none.

        The options are `columns`, `sheet`, `skip_outside`, `encoding` and `decimal`.
        """
        data = file if isinstance(file, bytes) else Path(file).read_bytes()
        found = list(reading := Reading(data, self._definition, ImportOptions(**options)))
        return reading.skipped.report(
            len(found), None if dry_run else self._import(found), reading.ignored_columns
        )

    def enqueue(self, params: Params, replications: int = 1) -> None:
        """Hands this point out next, even if the session has finished. Warns of runs that must wait."""
        params, count = self._definition.check_params(params), _count("replications", replications)
        ledger = self._ledger
        warning = self._life.enqueue(count, self._queue.by_source().get("enqueued", 0))
        for index in range(ledger.enqueued, ledger.enqueued + count):
            self._queue.urgent.append(
                Proposal(params, enqueued_seed(self._definition.seed or 0, index), "enqueued")
            )
        ledger.enqueued += count
        if warning and not ledger.owed:
            warnings.warn(warning, stacklevel=2)

    def set_budget(self, budget: int | None) -> None:
        """Sets a new total budget, or none, and goes on with a session that had finished."""
        budget, life = None if budget is None else _count("budget", budget), self._life
        life.set_budget(budget, elapsed := self._elapsed(), self._ledger.state)
        life.go_on(elapsed)

    def compare(
        self,
        points: Sequence[Params] | None = None,
        *,
        runs: int | None = None,
        tolerance: float | None = None,
        level: float = LEVEL,
        budget: int | None = None,
    ) -> int:
        """Begins a comparison, and returns its id. `ask` hands out its runs, which spend no budget."""
        fields = {"points": points, "runs": runs, "tolerance": tolerance, "level": level, "budget": budget}
        request, contests = validate(Compare, fields), self._ledger.contests
        terms = request.terms(self._definition, [] if request.points else self._current().contenders())
        id = check_id(len(contests) + 1)
        contests.append(Compared(terms.model_dump()))
        self._life.open_comparison()
        return id

    def comparison(self, id: int) -> Comparison:
        contest = self._contest(id)
        if contest.report is None:
            report = self._current().comparison(id, Terms(**contest.terms), contest.state)
            if report.state == "running":
                return report
            self._conclude(id, "done", report.model_dump(mode="json"))
        return Comparison.model_validate(contest.report)

    def comparisons(self) -> list[Comparison]:
        return [self.comparison(id + 1) for id in range(len(self._ledger.contests))]

    def cancel_comparison(self, id: int) -> None:
        """Ends it where it has got to."""
        if self.comparison(id).state == "running":
            self._conclude(id, "cancelled", None)

    def retract(
        self, trials: Iterable[int | Trial] | None = None, *, import_id: int | None = None, reason: str = ""
    ) -> int:
        """These trials, or a whole import, no longer count. Returns how many that changed."""
        return self._revise(self._chosen(trials, import_id), str(reason))

    def restore(self, trials: Iterable[int | Trial] | None = None, *, import_id: int | None = None) -> int:
        """Undoes `retract`."""
        return self._revise(self._chosen(trials, import_id), None)

    def clone(self, **changes: Any) -> Optimizer:
        """A new session with these fields of the definition replaced, and the results that still apply.

        `fill` gives the value that a new parameter had all along. Warns of results that are left out.
        """
        clone = Clone(self._definition, {"budget": self._ledger.budget}, changes)
        other = type(self)(clone.definition.model_dump(mode="json"), clock=self._clock)
        other._import(list(clone.carry(self._ledger.trials)))
        if clone.left_out:
            reasons = "; ".join(f"{count} because {reason}" for reason, count in clone.reasons.items())
            warnings.warn(f"Results were left out of the clone: {reasons}.", stacklevel=2)
        return other

    def update(
        self, *, name: str | None = None, description: str | None = None, tags: Sequence[str] | None = None
    ) -> None:
        """Renames the session, or replaces its description or its tags."""
        given = {"name": name, "description": description, "tags": tags}
        labels = {label: text for label, text in given.items() if text is not None}
        self._definition = validate(Definition, self._definition.model_dump(mode="json") | labels)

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

    def front(self) -> Front:
        """With several objectives: the points at which none can be improved without worsening another."""
        return self._current().front().model_copy(deep=True)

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
            "urgent": list(self._queue.urgent),
            "planned": list(self._queue.planned),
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
        optimizer._ledger = codec.decode(Ledger, content["ledger"])
        optimizer._planner = Planner(optimizer._definition, content["planner"], optimizer._ledger.basis)
        optimizer._queue.urgent += codec.decode(list[Proposal], content["urgent"])
        optimizer._queue.planned += codec.decode(list[Proposal], content["planned"])
        optimizer._started = None if content["elapsed"] is None else clock() - content["elapsed"]
        return optimizer

    def _current(self) -> Planner:
        """The planner, told of every result so far."""
        trials = [self._ledger.trials[id - 1] for id in self._ledger.told[self._recorded :]]
        counted = (trial for trial in trials if trial.state != "retracted")
        self._planner.record(
            Result(t.params, t.seed, t.source, t.value, t.metrics, t.standard_error) for t in counted
        )
        self._recorded += len(trials)
        return self._planner

    def _study(self) -> Study:
        ledger = self._ledger
        runs = [(t.id, t.value) for id in ledger.told if (t := ledger.trials[id - 1]).state == "completed"]
        samples = [
            Sample(trial=runs[i][0], observations=i + 1, value=runs[i][1]) for i in Sample.among(len(runs))
        ]
        return Study(
            definition=self._definition.model_copy(update={"budget": ledger.budget}),
            state=ledger.state,
            reason=ledger.reason,
            counts={kind: getattr(ledger, kind) for kind in COUNTS},
            best=self.best(),
            trials=ledger.trials[-MOST_POINTS:],
            progress=Progress(progress=list(self._milestones.values()), observations=samples),
            views=self._current(),
            find_comparisons=self.comparisons,
        )

    @property
    def _life(self) -> LifeCycle:
        return LifeCycle(self._ledger, self._definition)

    def _find(self, trial: int | Trial) -> Entry:
        id = _count("trial", trial.id if isinstance(trial, Trial) else trial)
        if id > len(self._ledger.trials):
            raise InputError("trial", f"there is no trial {id}; use the id that ask gave")
        return self._ledger.trials[id - 1]

    def _queued(self) -> Mapping[str, int]:
        length = len(self._queue)
        return self._queue.by_source() if self._life.holds_back(length) else {"any": length}

    def _enter(self, run: Proposal) -> Entry:
        id = len(self._ledger.trials) + 1
        entry = Entry(
            id, run.params, run.seed, run.source, "running", run.origin or id, run.attempt, run.returns
        )
        self._ledger.trials.append(entry)
        return entry

    def _apply(self, effects: Effects[Entry]) -> None:
        self._ledger.told += [trial.id for trial in effects.results]
        self._queue.urgent += effects.repeats
        for origin in effects.answered:
            self._queue.drop_urgent(lambda run: run.origin == origin)  # noqa: B023
            for trial in self._ledger.trials[origin:]:
                trial.superseded |= trial.origin == origin

    def _import(self, imports: Sequence[Import]) -> int | None:
        """Returns the import's id."""
        ledger, first = self._ledger, len(self._ledger.trials) + 1
        if not imports:
            return None
        for id, each in enumerate(imports, first):
            entry, told = (
                Entry(id, each.params, each.seed or 0, "imported", "completed", id),
                each.measurement,
            )
            entry.value, entry.standard_error, entry.metrics = told.value, told.standard_error, told.metrics
            ledger.trials.append(entry)
            ledger.told.append(id)
        self._life.add(len(imports))
        ledger.imports.append([first, len(imports)])
        return len(ledger.imports)

    def _contest(self, id: int) -> Compared:
        if _count("id", id) > len(self._ledger.contests):
            raise InputError("id", f"there is no comparison {id}; use the id that compare gave")
        return self._ledger.contests[id - 1]

    def _running(self) -> dict[int, Terms]:
        contests = enumerate(self._ledger.contests, 1) if self._ledger.comparisons else ()
        return {id: Terms(**contest.terms) for id, contest in contests if contest.state == "running"}

    def _conclude(self, id: int, state: ComparisonState, report: dict[str, Any] | None) -> None:
        contest, seed = self._contest(id), self._definition.seed or 0
        contest.report = report
        if contest.state == "running":
            contest.state = state
            self._queue.drop_urgent(lambda run: is_comparison_seed(seed, id, run.seed))
            self._life.close_comparison()

    def _chosen(self, trials: Iterable[int | Trial] | None, import_id: int | None) -> list[Entry]:
        if (trials is None) == (import_id is None):
            raise InputError("trials", "give either trials or an import_id")
        if trials is not None:
            return list({entry.id: entry for entry in map(self._find, trials)}.values())
        if (id := _count("import_id", import_id)) > len(self._ledger.imports):
            raise InputError("import_id", f"there is no import {id}; use the id that the import gave")
        first, size = self._ledger.imports[id - 1]
        return self._ledger.trials[first - 1 : first - 1 + size]

    def _revise(self, chosen: list[Entry], reason: str | None) -> int:
        """Retracts for a reason, and restores for none."""
        ledger, queue, retract = self._ledger, self._queue, reason is not None
        if retract:
            refuse_running(trial.id for trial in chosen if trial.state == "running")
        changed = [trial for trial in chosen if trial.state in (RETRACTABLE if retract else ("retracted",))]
        if not changed:
            return 0
        state, queued, ended = self._current().state(), len(queue), []
        queue.planned.clear()
        queue.drop_urgent(lambda run: run.source == "comparison")
        for trial in changed:
            outcome = Measurement(trial.value).state
            trial.state, trial.retraction = "retracted" if retract else outcome, reason
            ended.append((trial.id, trial.source, outcome))
        self._life.revise(ended, retract, len(queue) < queued, self._elapsed())
        self._planner, self._recorded = Planner(self._definition, state, ledger.basis), 0
        self._milestones.clear()
        for contest in ledger.contests:
            contest.report = None
        return len(changed)

    def _elapsed(self) -> float:
        return 0.0 if self._started is None else self._clock() - self._started


def _detached(t: Entry) -> Trial:
    """A copy whose dictionaries the caller may change."""
    outcome = t.state, t.value, dict(t.metrics), t.error, t.standard_error, t.retraction
    return Trial(t.id, dict(t.params), t.seed or 0, t.source, *outcome)


def _real(name: str, value: object) -> float:
    try:
        return as_real(value)
    except ValueError as error:
        raise InputError(name, str(error)) from None


def _count(name: str, value: object) -> int:
    if not _real(name, value).is_integer() or not 1 <= _real(name, value) <= LARGEST_BUDGET:
        raise InputError(name, f"must be a whole number from 1 to {LARGEST_BUDGET}, not {brief(value)}")
    return as_whole(value)
