"""What the planner can say of a session: the recommendation, estimates, region and surrogate."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

from app.engine.common.errors import InputError, StateError
from app.engine.common.fronts import Front
from app.engine.common.reports import Best, Estimates, Milestone, Progress, Region, Sample, Surrogate
from app.engine.definition import Definition
from app.engine.session.life_cycle import LifeCycle
from app.engine.session.planner import Planner
from app.service.common.errors import MethodFailed, Unavailable
from app.service.planning.cache import CachedPlanner, PlannerCache
from app.service.reports.recommendation import Review
from app.service.reports.schemas import Predict, Predictions
from app.service.storage.service import Storage, acquire
from app.store import progress, results
from app.store.connection import Connection
from app.store.sessions import Session

T = TypeVar("T")

logger = logging.getLogger(__name__)

_PATIENCE_SECONDS = 20

# A failure costs the planner its place in memory, which is too dear to pay at every poll.
_REST_AFTER_FAILURE_SECONDS = 30


class Reports:
    def __init__(self, storage: Storage, planners: PlannerCache, threads: Executor) -> None:
        self._storage, self._planners, self._threads = storage, planners, threads
        self._failed_until: dict[str, float] = {}
        self._counted: tuple[object, list[dict[str, Any]]] = None, []

    async def best(self, session_id: str) -> Best:
        """The recommendation in the light of every result so far."""
        session = await self._review(await self._storage.session(session_id))
        return stored_best(session, await self._storage.definition(session_id))

    async def refreshed(self, session: Session) -> Session:
        """The session with its recommendation brought up to date, or as it is if the method fails."""
        if time.monotonic() < self._failed_until.get(session.id, 0):
            return session
        try:
            return await self._review(session)
        except MethodFailed:
            now = time.monotonic()
            self._failed_until = {key: until for key, until in self._failed_until.items() if until > now}
            self._failed_until[session.id] = now + _REST_AFTER_FAILURE_SECONDS
            return session

    async def forget(self, session_id: str) -> None:
        self._planners.discard(session_id)

    async def estimates(self, session_id: str, after: int | None, limit: int) -> Estimates:
        return await self.view(session_id, lambda planner: planner.estimates(after, limit))

    async def front(self, session_id: str) -> Front:
        return await self.view(session_id, Planner.front)

    async def region(self, session_id: str) -> Region:
        return await self.view(session_id, Planner.region)

    async def surrogate(self, session_id: str) -> Surrogate:
        return await self.view(session_id, Planner.surrogate)

    async def predict(self, session_id: str, request: Predict) -> Predictions:
        check = (await self._storage.definition(session_id)).check_params
        points = await asyncio.to_thread(
            lambda: [check(point, f"points.{i}", feasible=False) for i, point in enumerate(request.points)]
        )
        return Predictions(predictions=await self.view(session_id, lambda planner: planner.predict(points)))

    async def progress(self, session_id: str) -> Progress:
        def counted(connection: Connection, session: Session) -> list[dict[str, Any]]:
            """This reads every result, so a long history's may trail it by a thousandth."""
            stamp = (
                session_id,
                session.retractions,
                session.results - session.results % (session.results // 1000 or 1),
            )
            if (latest := self._counted)[0] != stamp:
                latest = self._counted = stamp, results.counted_values(connection, session_id, Sample.among)
            return latest[1]

        def read(connection: Connection, session: Session) -> Progress:
            positions = [i + 1 for i in Sample.among(session.results)]
            samples = (
                counted(connection, session)
                if session.retracted
                else results.values_at(connection, session_id, positions)
            )
            return Progress(
                progress=[Milestone(**point) for point in progress.load(connection, session_id)],
                observations=[Sample(**sample) for sample in samples],
            )

        return await self._storage.read(session_id, read)

    async def _review(self, session: Session) -> Session:
        if session.reviewed >= session.version:
            return session
        wanted = session.version
        async with self._borrow(session.id) as (cached, session):
            # All the workers of a session that has just finished come here together; one fit serves them.
            if session.reviewed >= wanted:
                return session
            review = await self._consult(cached, session, lambda planner: Review.of(planner, cached))
            revision = cached.revision
        return await self._storage.change(session.id, lambda ledger: review.store(ledger, revision))

    async def view(self, session_id: str, view: Callable[[Planner], T]) -> T:
        """Ask the planner, once it knows of every result."""
        async with self._borrow(session_id) as (cached, session):
            return await self._consult(cached, session, view)

    @contextlib.asynccontextmanager
    async def _borrow(self, session_id: str) -> AsyncIterator[tuple[CachedPlanner, Session]]:
        cached = self._planners.get(session_id, await self._storage.definition(session_id))
        with contextlib.ExitStack() as held:
            for lock in (cached.readers, cached.lock):
                if not await acquire(lock, _PATIENCE_SECONDS):
                    raise Unavailable("the session's model is being fitted")
                held.callback(lock.release)
            yield cached, await self._storage.session(session_id)

    async def _consult(self, cached: CachedPlanner, session: Session, view: Callable[[Planner], T]) -> T:
        def consult() -> T:
            try:
                planner = cached.catch_up(session)
            except StateError as error:
                planner = cached.restart(session, error)
            return view(planner)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, consult)
        except (InputError, Unavailable):
            raise
        except Exception as error:
            cached.forget()
            logger.exception("the method failed", extra={"session": session.id})
            raise MethodFailed(error) from error


def stored_best(session: Session, definition: Definition) -> Best:
    return LifeCycle(session, definition).qualify(Best.model_validate(session.best or {}))
