"""What the planner can say of a session: the recommendation, estimates, region and surrogate."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Executor
from typing import TypeVar

from app.engine.common.errors import InputError, StateError
from app.engine.common.reports import Best, Estimates, Region, Surrogate
from app.engine.session.planner import Planner
from app.service.answers import Predictions
from app.service.books import Books, acquire
from app.service.errors import MethodFailed, Unavailable
from app.service.mirrors import Mirror, Mirrors
from app.service.requests import Predict
from app.service.reviews import Review
from app.store.sessions import Session

T = TypeVar("T")

logger = logging.getLogger(__name__)

_PATIENCE_SECONDS = 20

# A failure costs the planner its place in memory, which is too dear to pay at every poll.
_REST_AFTER_FAILURE_SECONDS = 30


class Reports:
    def __init__(self, books: Books, mirrors: Mirrors, threads: Executor) -> None:
        self._books, self._mirrors, self._threads = books, mirrors, threads
        self._failed_until: dict[str, float] = {}

    async def best(self, session_id: str) -> Best:
        """The recommendation in the light of every result so far."""
        return stored_best(await self._review(await self._books.session(session_id)))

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

    async def estimates(self, session_id: str, after: int | None, limit: int) -> Estimates:
        return await self._view(session_id, lambda planner: planner.estimates(after, limit))

    async def region(self, session_id: str) -> Region:
        return await self._view(session_id, Planner.region)

    async def surrogate(self, session_id: str) -> Surrogate:
        return await self._view(session_id, Planner.surrogate)

    async def predict(self, session_id: str, request: Predict) -> Predictions:
        check = (await self._books.definition(session_id)).check_params
        points = await asyncio.to_thread(
            lambda: [check(point, f"points.{i}", feasible=False) for i, point in enumerate(request.points)]
        )
        return Predictions(predictions=await self._view(session_id, lambda planner: planner.predict(points)))

    async def _review(self, session: Session) -> Session:
        if session.reviewed >= session.version:
            return session
        wanted = session.version
        async with self._borrow(session.id) as (mirror, session):
            # All the workers of a session that has just finished come here together; one fit serves them.
            if session.reviewed >= wanted:
                return session
            review = await self._consult(mirror, session, lambda planner: Review.of(planner, mirror))
            revision = mirror.revision
        return await self._books.change(session.id, lambda ledger: review.store(ledger, revision))

    async def _view(self, session_id: str, view: Callable[[Planner], T]) -> T:
        async with self._borrow(session_id) as (mirror, session):
            return await self._consult(mirror, session, view)

    @contextlib.asynccontextmanager
    async def _borrow(self, session_id: str) -> AsyncIterator[tuple[Mirror, Session]]:
        mirror = self._mirrors.get(session_id, await self._books.definition(session_id))
        with contextlib.ExitStack() as held:
            for lock in (mirror.readers, mirror.lock):
                if not await acquire(lock, _PATIENCE_SECONDS):
                    raise Unavailable("the session's model is being fitted")
                held.callback(lock.release)
            yield mirror, await self._books.session(session_id)

    async def _consult(self, mirror: Mirror, session: Session, view: Callable[[Planner], T]) -> T:
        def consult() -> T:
            try:
                planner = mirror.catch_up(session)
            except StateError as error:
                planner = mirror.restart(session, error)
            return view(planner)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, consult)
        except (InputError, Unavailable):
            raise
        except Exception as error:
            mirror.forget()
            logger.exception("the method failed", extra={"session": session.id})
            raise MethodFailed(error) from error


def stored_best(session: Session) -> Best:
    return Best.model_validate(session.best or {})
