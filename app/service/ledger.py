"""The life cycle of a session and its trials, within one transaction that holds the session's lock.

queue ──hand out──▶ running ──tell──▶ completed or failed
  ▲                    │                      ▲
  └──offered again── expired ──late result────┘
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from operator import attrgetter

from app.engine.common.errors import Conflict, InputError
from app.engine.common.records import Measurement, Params, StopReason
from app.engine.common.seeds import enqueued_seed
from app.engine.definition import Definition
from app.service import limits
from app.service.errors import NoSuchSession, NotFound
from app.service.outcomes import Import, state_of
from app.store import queue, results, sessions, trials, workers
from app.store.connection import Connection
from app.store.queue import Run
from app.store.trials import Trial, TrialState
from app.store.workers import Activity

ATTEMPTS = 3
"""How often one point and seed is handed out before its lost leases count as a failure."""

REVIEW_DELAY = timedelta(seconds=1)

# What callers see of a session. Bookkeeping must not disturb `updated_at`, and with it the ETag.
_shown = attrgetter("state", "reason", "budget", "trials", "results", "running", "best", "restarts")


class Ledger:
    """Changes `session` in memory and its other rows at once. `close` writes what is left."""

    def __init__(self, connection: Connection, session_id: str, definition: Definition) -> None:
        if (locked := sessions.lock(connection, session_id)) is None:
            raise NoSuchSession(session_id)
        self.session, self.now = locked
        self.connection, self.definition = connection, definition
        self.before = copy.copy(self.session)
        self.entered: Counter[str] = Counter()
        self._activity: dict[str, Activity] = {}

    def close(self) -> bool:
        """Write the session's row and the workers' counts. Returns whether the session changed."""
        session = self.session
        workers.count(self.connection, session.id, self._activity)
        if session.reviewed < session.version and session.review_at is None:
            session.review_at = self.now + REVIEW_DELAY
        if session == self.before:
            return False
        if _shown(session) != _shown(self.before):
            session.updated_at = self.now
        sessions.save(self.connection, session)
        return True

    # The session

    @property
    def elapsed(self) -> float:
        """Seconds since the first ask."""
        return (self.now - (self.session.started_at or self.now)).total_seconds()

    @property
    def budget_spent(self) -> bool:
        return self.session.budget is not None and self.session.completed >= self.session.budget

    @property
    def out_of_time(self) -> bool:
        deadline = self._deadline()
        return deadline is not None and deadline <= self.now

    def start(self) -> None:
        if self.session.started_at is None:
            self.session.started_at = self.now
            self._settle_by(self._deadline())

    def finish(self, reason: StopReason) -> None:
        if self.session.state != "finished":
            self.session.state, self.session.reason = "finished", reason

    def pause(self, reason: str | None) -> None:
        self.session.state, self.session.reason = "paused", reason

    def resume(self) -> None:
        self.session.state, self.session.reason, self.session.stalled_until = "active", None, None

    def settle(self) -> None:
        """Apply what the passing of time has done: leases run out, and so does the time limit."""
        session = self.session
        if session.settle_at is None or self.now < session.settle_at:
            return
        self._take_back(trials.overdue(self.connection, session.id, self.now), released=False)
        session.settle_at = trials.next_expiry(self.connection, session.id)
        if self.out_of_time:
            self.finish("time_limit")
        else:
            self._settle_by(self._deadline())

    # Its trials

    def hand_out(self, most: int, worker: str | None) -> list[Trial]:
        session, until = self.session, self._lease_end()
        handed = []
        for run in queue.take(self.connection, session, most):
            session.trials += 1
            trial = Trial(
                session.trials,
                run.params,
                run.seed,
                run.source,
                "running",
                origin=run.origin or session.trials,
                attempt=run.attempt,
                worker=worker,
                started_at=self.now,
                lease_expires_at=until,
            )
            self._count(trial, +1)
            handed.append(trial)
        if handed:
            trials.save(self.connection, session.id, handed)
            session.topped_up, session.last_worker = False, worker
            self._settle_by(until)
            self._heard_from(worker)
        return handed

    def record(self, told: Sequence[tuple[int, Measurement]]) -> None:
        """Store each result once. A lease that is overdue, but not yet taken back, is as good as any."""
        session = self.session
        found = self._find([trial_id for trial_id, _ in told])
        ended, late = [], set()
        for trial_id, measurement in told:
            trial = found[trial_id]
            if trial.state in ("completed", "failed"):
                _check_same(trial, measurement)
                continue
            if trial.state == "expired":
                late.add(trial.origin)
            self._end(trial, state_of(measurement), measurement)
            self._heard_from(trial.worker)
            ended.append(trial)
        trials.save(self.connection, session.id, ended)
        self._log(ended)
        if late:
            queue.drop_repeats(self.connection, session, late)
            trials.supersede(self.connection, session.id, late)
        if ended and self.budget_spent:
            self.finish("budget")

    def extend(self, trial_ids: Collection[int]) -> tuple[list[int], datetime]:
        """Renew the leases of those still running. Returns them, and their new end."""
        until = self._lease_end()
        holders = trials.extend(self.connection, self.session.id, trial_ids, until)
        for worker in holders.values():
            self._heard_from(worker)
        return sorted(holders), until

    def release(self, trial_ids: Collection[int]) -> list[int]:
        running = [trial for _, trial in sorted(self._find(trial_ids).items()) if trial.state == "running"]
        for trial in running:
            self._heard_from(trial.worker)
        self._take_back(running, released=True)
        return [trial.id for trial in running]

    def add(self, imports: Sequence[Import]) -> None:
        session = self.session
        added = [
            Trial(
                trial_id,
                item.params,
                item.seed,
                "imported",
                state_of(item.measurement),
                origin=trial_id,
                finished_at=self.now,
                value=item.measurement.value,
                metrics=item.measurement.metrics,
                error=item.measurement.error,
            )
            for trial_id, item in enumerate(imports, session.trials + 1)
        ]
        session.trials += len(added)
        session.imported += len(added)
        self.entered["imported"] += len(added)
        trials.save(self.connection, session.id, added)
        self._log(added)

    def enqueue(self, params: Params, replications: int) -> list[int]:
        """Put runs of this point ahead of the planned ones, and return their seeds."""
        session = self.session
        if session.urgent + replications > limits.URGENT_RUNS:
            raise InputError("replications", f"at most {limits.URGENT_RUNS:,} enqueued runs may be waiting")
        seeds = self.enqueued_seeds(session.enqueued, replications)
        queue.add_urgent(self.connection, session, [Run(params, seed, "enqueued") for seed in seeds])
        session.enqueued += replications
        return seeds

    def enqueued_seeds(self, first: int, size: int) -> list[int]:
        assert self.definition.seed is not None
        return [enqueued_seed(self.definition.seed, k) for k in range(first, first + size)]

    def _take_back(self, running: Sequence[Trial], *, released: bool) -> None:
        repeats, given_up = [], []
        for trial in running:
            attempt = trial.attempt if released else trial.attempt + 1
            why = "its worker handed it back" if released else "its lease ran out"
            self._end(trial, "expired", Measurement(error=why))
            if trial.superseded:
                continue
            if attempt > ATTEMPTS:
                given_up.append(trial)
            else:
                assert trial.seed is not None
                repeats.append(Run(trial.params, trial.seed, trial.source, attempt, trial.origin))
        trials.save(self.connection, self.session.id, running)
        queue.add_urgent(self.connection, self.session, repeats)
        self._log(given_up)

    def _log(self, ended: Sequence[Trial]) -> None:
        """Pass results on to the planner, which may then have more to offer."""
        if not ended:
            return
        session = self.session
        results.append(self.connection, session, ended)
        session.stalled_until = None
        names = dict.fromkeys([*session.metric_names, *(name for trial in ended for name in trial.metrics)])
        if len(names) > limits.METRIC_NAMES:
            raise InputError(
                "metrics", f"a session holds at most {limits.METRIC_NAMES} names; reuse earlier ones"
            )
        session.metric_names = list(names)

    def _end(self, trial: Trial, state: TrialState, measurement: Measurement) -> None:
        self._count(trial, -1)
        trial.state, trial.finished_at, trial.lease_expires_at = state, self.now, None
        trial.value, trial.metrics, trial.error = measurement.value, measurement.metrics, measurement.error
        self._count(trial, +1)

    def _count(self, trial: Trial, change: int) -> None:
        setattr(self.session, trial.state, getattr(self.session, trial.state) + change)
        if change > 0:
            self.entered[trial.state] += change
        if trial.worker:
            activity = self._activity.setdefault(trial.worker, Activity(trial.started_at or self.now))
            setattr(activity, trial.state, getattr(activity, trial.state) + change)

    def _heard_from(self, worker: str | None) -> None:
        if worker:
            self._activity.setdefault(worker, Activity(self.now)).last_seen = self.now

    def _find(self, trial_ids: Collection[int]) -> dict[int, Trial]:
        found = trials.get(self.connection, self.session.id, trial_ids)
        for trial_id in trial_ids:
            if trial_id not in found:
                raise NotFound(
                    f"trial: this session has no trial {trial_id}; use an id that its ask returned"
                )
        return found

    def _lease_end(self) -> datetime:
        return self.now + timedelta(seconds=self.definition.lease_seconds)

    def _deadline(self) -> datetime | None:
        started, rules = self.session.started_at, self.definition.stop
        return started + timedelta(seconds=rules.seconds) if started and rules and rules.seconds else None

    def _settle_by(self, moment: datetime | None) -> None:
        if moment is not None:
            self.session.settle_at = min(moment, self.session.settle_at or moment)


def _check_same(trial: Trial, measurement: Measurement) -> None:
    if Measurement(trial.value, trial.metrics, trial.error) == measurement:
        return
    stored = f"the value {trial.value!r}" if trial.error is None else f"the error {trial.error[:200]!r}"
    if trial.error is None and trial.value == measurement.value:
        stored += " and other metrics"
    raise Conflict(
        f"trial {trial.id} already has a result, with {stored}; send further runs to /observations"
    )
