"""Plans trials outside any transaction, one replica at a time for each session.

An ask that finds the queue short takes a ticket: a lease on the right to plan, renewed while the fit
lasts. The ticket only saves work. What keeps the state sound is that a plan is committed only if the
revision it started from has not moved.
"""

from __future__ import annotations

import asyncio
import contextlib
import copy
import json
import logging
import secrets
import time
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

from app.engine.common.records import Plan
from app.engine.session.life_cycle import Order
from app.engine.session.planner import Planner
from app.service.common import metrics
from app.service.common.errors import MethodFailed, NotFound, Unavailable
from app.service.planning.cache import CachedPlanner, PlannerCache
from app.service.storage import contests
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage
from app.store import planner_states, queue, trials
from app.store.sessions import Session

logger = logging.getLogger(__name__)

TICKET = timedelta(seconds=3)
_RENEW_SECONDS = 1

# After an empty plan the method is left alone until a result comes, or for this long.
_STALL = timedelta(seconds=1)

# A method that keeps beginning again would spend the budget and find nothing, with nobody the wiser.
_RESTARTS_BEFORE_PAUSE = 3


@dataclass(frozen=True, slots=True)
class Job:
    """An order, and the session as it was when the ticket was taken."""

    session: Session
    order: Order


@dataclass(frozen=True, slots=True)
class _Draft:
    plan: Plan
    state: str | None = None  # None if the method failed, and the stored state is to stay
    restarted_by: MethodFailed | None = None


def take_ticket(ledger: Ledger, wanted: int) -> Job | None:
    """A job for this replica, unless another is planning."""
    session = ledger.session
    if session.planning_until is not None and ledger.now < session.planning_until:
        return None
    session.planning_ticket, session.planning_until = secrets.token_hex(8), ledger.now + TICKET
    order = ledger.life.order(wanted, ledger.queued(), ledger.elapsed, contests.running(ledger))
    return Job(copy.copy(session), order)


class Planning:
    def __init__(self, storage: Storage, planners: PlannerCache, threads: Executor) -> None:
        self._storage, self._planners, self._threads = storage, planners, threads

    async def run(self, job: Job) -> None:
        """Plan and commit. If that fails the ticket lapses, and a later ask plans again."""
        session_id = job.session.id
        renewal = asyncio.create_task(self._renew(job))
        try:
            cached = self._planners.get(session_id, await self._storage.definition(session_id))
            async with cached.lock:
                await self._plan(job, cached)
        except (NotFound, Unavailable) as error:
            logger.warning("plan abandoned: %s", error, extra={"session": session_id})
        finally:
            renewal.cancel()

    async def _plan(self, job: Job, cached: CachedPlanner) -> None:
        adopted, started = False, time.perf_counter()
        try:
            draft = await asyncio.get_running_loop().run_in_executor(self._threads, _draft, job, cached)
            commit = partial(_commit, job, draft, time.perf_counter() - started)
            adopted = await self._storage.change(job.session.id, commit)
        finally:
            if adopted:
                cached.revision, cached.restarted_by = job.session.revision + 1, None
            else:
                cached.forget()

    async def _renew(self, job: Job) -> None:
        def renew(ledger: Ledger) -> None:
            if ledger.session.planning_ticket == job.session.planning_ticket:
                ledger.session.planning_until = ledger.now + TICKET

        while True:
            await asyncio.sleep(_RENEW_SECONDS)
            with contextlib.suppress(NotFound, Unavailable):
                await self._storage.change(job.session.id, renew)


def _draft(job: Job, cached: CachedPlanner) -> _Draft:
    """Plan from the stored state; failing that, from the results alone; failing that, pause."""
    failure: Exception | None = None
    for _ in range(2):
        try:
            planner = (
                cached.catch_up(job.session) if failure is None else cached.restart(job.session, failure)
            )
            return _draft_with(planner, job, cached)
        except Unavailable:
            raise
        except Exception as error:
            logger.exception("the method failed", extra={"session": job.session.id})
            failure = error
    assert failure is not None
    return _Draft(Plan(pause=str(MethodFailed(failure))))


def _draft_with(planner: Planner, job: Job, cached: CachedPlanner) -> _Draft:
    order = job.order
    if cached.restarted_by:  # it knows nothing of the runs that were planned before, so they are dropped
        freed = job.session.planned
        order = replace(
            order, wanted=order.wanted + freed, room=None if order.room is None else order.room + freed
        )
    plan = planner.plan(**vars(order))
    return _Draft(plan, json.dumps(planner.state(), allow_nan=False), cached.restarted_by)


def _commit(job: Job, draft: _Draft, seconds: float, ledger: Ledger) -> bool:
    """Store the state and its proposals together. Returns whether the drafted state is now the stored one."""
    metrics.PLAN_SECONDS.labels(ledger.definition.method).observe(seconds)
    session, plan = ledger.session, draft.plan
    if session.planning_ticket == job.session.planning_ticket:
        session.planning_ticket = session.planning_until = None
    if (session.revision, session.retractions) != (job.session.revision, job.session.retractions):
        return False
    if contests.running(ledger).keys() != job.order.comparisons.keys():
        return False
    if draft.state is not None:
        session.revision += 1
        planner_states.save(ledger.connection, session.id, session.revision, draft.state)
    if draft.restarted_by:
        _restart(ledger, draft.restarted_by)

    ledger.plan(plan.proposals)
    for report in plan.compared:
        contests.conclude(ledger, report["id"], "done", report)
    session.topped_up = bool(plan.proposals)
    if not plan.proposals and session.results == job.session.results:
        session.stalled_until = ledger.now + _STALL
    if plan.pause is not None and draft.state is not None:
        plan = replace(plan, pause=_with_last_failure(ledger, plan.pause))
    ledger.life.follow(plan, job.session.budget)
    return draft.state is not None


def _restart(ledger: Ledger, cause: MethodFailed) -> None:
    session = ledger.session
    session.restarts += 1
    queue.drop_planned(ledger.connection, session)
    metrics.RESTARTS.labels(ledger.definition.method).inc()
    logger.warning("the method restarts from its observations", extra={"session": session.id, "cause": cause})
    if session.restarts % _RESTARTS_BEFORE_PAUSE == 0:
        why = f"{cause}. It has begun again from the observations {session.restarts} times"
        ledger.life.follow(Plan(pause=why), session.budget)


def _with_last_failure(ledger: Ledger, reason: str) -> str:
    for state in ("failed", "expired"):
        for trial in trials.page(ledger.connection, ledger.session.id, state=state, limit=1, descending=True):
            return f"{reason}. The last error: {trial.error}"
    return reason
