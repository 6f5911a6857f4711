"""The life cycle, kept in rows: one transaction that holds the session's lock."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import partial
from operator import attrgetter

from app.engine.common.errors import InputError
from app.engine.common.records import Measurement, Params, Proposal
from app.engine.common.seeds import enqueued_seed
from app.engine.definition import Definition
from app.engine.session.life_cycle import Effects, LifeCycle
from app.service.common import limits
from app.service.common.errors import NoSuchSession, NotFound
from app.service.storage import health
from app.store import pulse, queue, receipts, results, sessions, trials, workers
from app.store.connection import Connection
from app.store.queue import Run
from app.store.trials import Trial
from app.store.workers import Activity

REVIEW_DELAY = timedelta(seconds=1)
_ERROR_KEPT = 300  # characters of a worker's last error

# What callers see of a session. Bookkeeping must not disturb `updated_at`, and with it the ETag.
_shown = attrgetter(
    "state",
    "reason",
    "budget",
    "trials",
    "results",
    "running",
    "best",
    "restarts",
    "comparisons",
    "retractions",
)


class Ledger:
    """Changes `session` in memory and its other rows at once. `close` writes what is left."""

    def __init__(self, connection: Connection, session_id: str, definition: Definition) -> None:
        if (locked := sessions.lock(connection, session_id)) is None:
            raise NoSuchSession(session_id)
        self.session, self.now = locked
        self.connection, self.definition = connection, definition
        self.life = LifeCycle(self.session, definition)
        self.before = copy.copy(self.session)
        self.entered: Counter[str] = Counter()
        self._activity: dict[str, Activity] = {}
        self.unused_keys: set[str] = set()
        self._renewed: dict[int, str | None] | None = None
        self._read_ahead: dict[
            int, Trial
        ] = {}  # each is used once, and none after a change that passes it by

    def prepare(self, held: set[int], ended: set[int], keys: set[str]) -> None:
        """For many calls at once: renew their leases, read their trials and look their keys up."""
        connection, id = self.connection, self.session.id
        self._renewed = trials.extend(connection, id, held, self._lease_end())
        self._read_ahead = trials.get(connection, id, ended)
        self.unused_keys = keys - receipts.used(connection, id, keys)

    def close(self) -> bool:
        """Write the session's row and the workers' counts. Returns whether the session changed."""
        session = self.session
        self._write_activity()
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

    def start(self) -> None:
        if self.session.started_at is None:
            self.session.started_at = self.now
            self._watch_time_limit()

    def settle(self) -> None:
        """Apply what the passing of time has done: leases run out, and so does the time limit."""
        session = self.session
        if session.settle_at is None or self.now < session.settle_at:
            return
        if overdue := trials.running(self.connection, session.id, due_by=self.now):
            self._read_ahead.clear()
            if self._make_up_for_outages():
                overdue = trials.running(self.connection, session.id, due_by=self.now)
            self._apply(self.life.take_back(overdue, released=False))
        session.settle_at = trials.next_expiry(self.connection, session.id)
        self.life.pass_time(self.elapsed)
        self._watch_time_limit()

    # Its trials

    def queued(self, repeats: bool = True) -> Mapping[str, int]:
        """How many runs of each source are waiting. While none is held, their sources do not matter."""
        length = self.session.queued
        if not length or (repeats and not self.life.holds_back(length)):
            return {"any": length}
        return queue.count(self.connection, self.session, repeats)

    def judge(self, worker: str | None, failing: Sequence[Trial] = ()) -> health.Verdict:
        if self.session.failed or self.session.expired:
            self._write_activity()  # this transaction's part of the worker's record counts too
        return health.judge(self.connection, self.session, self.now, worker, failing)

    def hand_out(self, most: int, worker: str | None, repeats: bool = True) -> list[Trial]:
        session, until = self.session, self._lease_end()
        runs = self.life.take(most, partial(queue.take, self.connection, session, repeats=repeats))
        handed = []
        for run in runs:
            session.trials += 1
            trial = Trial(
                session.trials,
                run.params,
                run.seed,
                run.source,
                "running",
                origin=run.origin or session.trials,
                attempt=run.attempt,
                returns=run.returns,
                worker=worker,
                started_at=self.now,
                lease_expires_at=until,
            )
            self._count(trial, "running", +1)
            handed.append(trial)
        if handed:
            self.life.hand_out(handed)
            trials.save(self.connection, session.id, handed)
            session.topped_up, session.last_worker = False, worker
            self._settle_by(until)
            self._heard_from(worker)
        return handed

    def record(self, told: Sequence[tuple[int, Measurement]]) -> None:
        """Store each result once. A lease that is overdue, but not yet taken back, is as good as any."""
        found = self.find([trial_id for trial_id, _ in told])
        pairs = [(found[id], measurement) for id, measurement in told]
        succeeding = {trial.worker for trial, measurement in pairs if measurement.value is not None}
        doubted: set[int] = set()
        for worker in {trial.worker for trial, _ in pairs} - succeeding:
            failing = [trial for trial, _ in pairs if trial.worker == worker]
            if self.judge(worker, failing).suspect:
                doubted.update(trial.id for trial in failing)
        self._apply(self.life.tell(pairs, doubted), heard=True)

    def extend(self, trial_ids: Collection[int]) -> tuple[list[int], datetime]:
        """Renew the leases of those still running. Returns them, and their new end."""
        until = self._lease_end()
        if self._renewed is None:
            holders = trials.extend(self.connection, self.session.id, trial_ids, until)
        else:
            holders = {id: self._renewed[id] for id in trial_ids if id in self._renewed}
        for worker in holders.values():
            self._heard_from(worker)
        return sorted(holders), until

    def release(self, trial_ids: Collection[int]) -> list[int]:
        found = [trial for _, trial in sorted(self.find(trial_ids).items())]
        self._apply(effects := self.life.take_back(found, released=True), heard=True)
        return [trial.id for trial, _ in effects.ended]

    def add(self, first: int, values: Mapping[int, float | None], metric_names: Iterable[str]) -> None:
        """Count imported trials that have been written. `results.append_span` describes the arguments."""
        size = max(values) + 1 - first
        self.life.add(size)
        self.entered["imported"] += size
        results.append_span(self.connection, self.session, first, values)
        self._took_in(metric_names)

    def metric_names_with(self, more: Iterable[str]) -> list[str]:
        names = list(dict.fromkeys([*self.session.metric_names, *more]))
        if len(names) > limits.METRIC_NAMES:
            raise InputError(
                "metrics", f"a session holds at most {limits.METRIC_NAMES} names; reuse earlier ones"
            )
        return names

    def enqueue(self, params: Params, replications: int) -> tuple[list[int], str | None]:
        """Put runs of this point ahead of the planned ones. Returns their seeds, and any warning."""
        session = self.session
        if session.urgent + replications > limits.URGENT_RUNS:
            raise InputError("replications", f"at most {limits.URGENT_RUNS:,} enqueued runs may be waiting")
        warning = self.life.enqueue(replications, queue.count(self.connection, session)["enqueued"])
        seeds = self.enqueued_seeds(session.enqueued, replications)
        queue.add_urgent(self.connection, session, [Run(params, seed, "enqueued") for seed in seeds])
        session.enqueued += replications
        return seeds, warning

    def enqueued_seeds(self, first: int, size: int) -> list[int]:
        assert self.definition.seed is not None
        return [enqueued_seed(self.definition.seed, k) for k in range(first, first + size)]

    def plan(self, proposals: Sequence[Proposal]) -> None:
        runs = [Run(each.params, each.seed, each.source) for each in proposals]
        queue.add_urgent(self.connection, self.session, [run for run in runs if run.source == "comparison"])
        queue.add_planned(self.connection, self.session, [run for run in runs if run.source != "comparison"])

    def _apply(self, effects: Effects[Trial], heard: bool = False) -> None:
        """`heard` is for an event that came from the trials' workers."""
        connection, session = self.connection, self.session
        for trial, before in effects.ended:
            trial.finished_at, trial.lease_expires_at = self.now, None
            self._count(trial, before, -1)
            self._count(trial, trial.state, +1)
            self._heard_from(trial.worker if heard else None)
        trials.save(connection, session.id, [trial for trial, _ in effects.ended])
        queue.add_urgent(connection, session, [Run(**asdict(run)) for run in effects.repeats])
        if effects.results:
            results.append(connection, session, effects.results)
            self._took_in(name for trial in effects.results for name in trial.metrics)
        if effects.answered:
            self._read_ahead.clear()
            queue.drop_repeats(connection, session, effects.answered)
            trials.supersede(connection, session.id, effects.answered)

    def _took_in(self, metric_names: Iterable[str]) -> None:
        """With new results, the planner may have more to offer."""
        self.session.stalled_until, self.session.metric_names = None, self.metric_names_with(metric_names)

    def _count(self, trial: Trial, state: str, change: int) -> None:
        self.entered[state] += change > 0
        if trial.worker:
            activity = self._activity.setdefault(trial.worker, Activity(trial.started_at or self.now))
            setattr(activity, state, getattr(activity, state) + change)
            # Trials that end together count once: a worker that is stopped loses all that it holds.
            if change > 0 and state in ("failed", "expired"):
                activity.failed_at, activity.error = self.now, (trial.error or "")[:_ERROR_KEPT]
            activity.streak = int(activity.failed_at is not None and not activity.completed)

    def _write_activity(self) -> None:
        workers.count(self.connection, self.session.id, self._activity)
        self._activity = {}

    def _heard_from(self, worker: str | None) -> None:
        if worker:
            self._activity.setdefault(worker, Activity(self.now)).last_seen = self.now

    def find(self, trial_ids: Collection[int]) -> dict[int, Trial]:
        found = {id: self._read_ahead.pop(id) for id in trial_ids if id in self._read_ahead}
        found |= trials.get(self.connection, self.session.id, set(trial_ids) - found.keys())
        for trial_id in trial_ids:
            if trial_id not in found:
                raise NotFound(
                    f"trial: this session has no trial {trial_id}; use an id that its ask returned"
                )
        return found

    def _make_up_for_outages(self) -> bool:
        """Time in which no heartbeat could be stored does not count. Returns whether there was any."""
        session, beat = self.session, pulse.beat(self.connection)
        lost, session.downtime = timedelta(milliseconds=beat.downtime - session.downtime), beat.downtime
        if not lost or beat.back_at is None:
            return False
        whole = beat.back_at + timedelta(seconds=self.definition.lease_seconds)
        moved = []
        for trial in trials.running(self.connection, session.id):
            assert trial.lease_expires_at and trial.started_at
            if trial.started_at < beat.back_at and trial.lease_expires_at < whole:
                # As long again is for workers that have come to retry slowly.
                trial.lease_expires_at = min(trial.lease_expires_at + 2 * lost, whole)
                moved.append(trial)
        trials.save(self.connection, session.id, moved)
        return True

    def _lease_end(self) -> datetime:
        return self.now + timedelta(seconds=self.definition.lease_seconds)

    def _watch_time_limit(self) -> None:
        started, limit = self.session.started_at, self.life.time_limit
        if started and limit and self.elapsed < limit:
            self._settle_by(started + timedelta(seconds=limit, microseconds=1))

    def _settle_by(self, moment: datetime) -> None:
        self.session.settle_at = min(moment, self.session.settle_at or moment)
