"""What has to happen when nobody calls. Every replica does it, and none relies on another to."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from datetime import timedelta

from app.service.common.background import Background
from app.service.common.errors import NotFound, Unavailable
from app.service.reports.service import Reports
from app.service.storage import idempotency
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage
from app.service.trials import importing
from app.store import pulse, receipts, sessions, staging
from app.store.database import clock
from app.store.sessions import Session

logger = logging.getLogger(__name__)

_BEAT_PATIENCE_SECONDS = 5
_SESSIONS_AT_ONCE = 100
_RECEIPTS_AT_ONCE = 5_000

# Reviews that nobody asked for cost a fit each. They get this share of the process's time, and may
# draw so many seconds of it in advance.
_REVIEW_SHARE, _REVIEW_RESERVE = 0.08, 0.5
_REVIEWS_AT_ONCE = 2  # more than one, so that a slow fit does not hold up the other sessions' status

# How long other replicas leave a review to the one that took it on.
_REVIEW_CLAIM = timedelta(seconds=30)

_GROWTH, _LEAST_GROWTH = 1.25, 4


class Upkeep:
    def __init__(self, storage: Storage, reports: Reports, background: Background) -> None:
        self._storage, self._reports, self._background = storage, reports, background
        self._reviewing: set[str] = set()
        self._beat: asyncio.Task[pulse.Pulse] | None = None
        self._paid_until = 0.0  # when the time that reviews have taken will have been earned
        storage.listeners.append(self._review_if_grown)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as chores:
            chores.create_task(_repeat(self.beat, seconds=pulse.INTERVAL.total_seconds()))
            chores.create_task(_repeat(self.settle, seconds=0.5))
            chores.create_task(_repeat(self._review_due, seconds=1))
            chores.create_task(_repeat(self._prune, seconds=60))
            chores.create_task(_repeat(self.clear_abandoned_imports, seconds=60))

    async def beat(self) -> None:
        """Raises Unavailable unless a write is stored in good time. Calls that come together share one."""
        if self._storage.database.is_full:
            raise Unavailable("the database's disk is full")
        if self._beat is None or self._beat.done():
            self._beat = asyncio.create_task(self._storage.database.write(pulse.rehearse))
            self._beat.add_done_callback(lambda task: task.cancelled() or task.exception())
        beat = self._beat
        await asyncio.wait([beat], timeout=_BEAT_PATIENCE_SECONDS)
        if not beat.done():
            raise Unavailable("the database is slow to store a write")
        beat.result()

    async def settle(self) -> None:
        """Take back overdue leases and end sessions whose time is up, so that the status shows it."""
        for session_id in await self._storage.database.read(
            lambda c: sessions.due(c, "settle_at", _SESSIONS_AT_ONCE)
        ):
            with contextlib.suppress(NotFound):
                await self._storage.change(session_id, Ledger.settle)

    async def clear_abandoned_imports(self) -> None:
        for session_id, ticket in await self._storage.database.read(staging.abandoned):
            with contextlib.suppress(NotFound):
                await importing.discard(self._storage, session_id, ticket)

    async def _prune(self) -> None:
        deleted = _RECEIPTS_AT_ONCE
        while deleted == _RECEIPTS_AT_ONCE:
            deleted = await self._storage.database.write(
                lambda c: receipts.prune(c, clock(c) - idempotency.KEPT_FOR, _RECEIPTS_AT_ONCE)
            )

    async def _review_due(self) -> None:
        for session_id in await self._storage.database.read(
            lambda c: sessions.due(c, "review_at", _SESSIONS_AT_ONCE)
        ):
            if not self._may_review(session_id):
                continue
            with contextlib.suppress(NotFound):
                session = await self._storage.change(session_id, _claim_review)
                if session is not None and session_id not in self._reviewing:
                    await asyncio.wait([self._start_review(session)], timeout=1)

    def _review_if_grown(self, session: Session) -> None:
        """Reviews by the clock alone would leave a quick session's progress with a point or two."""
        if session.version > _GROWTH * session.reviewed + _LEAST_GROWTH and self._may_review(session.id):
            self._start_review(session)

    def _may_review(self, session_id: str) -> bool:
        affordable = self._paid_until < time.monotonic() + _REVIEW_RESERVE / _REVIEW_SHARE
        return affordable and len(self._reviewing) < _REVIEWS_AT_ONCE and session_id not in self._reviewing

    def _start_review(self, session: Session) -> asyncio.Task[None]:
        async def review() -> None:
            started = time.monotonic()
            try:
                with contextlib.suppress(NotFound, Unavailable):
                    await self._reports.refreshed(session)
            finally:
                # Capped, as a long review has mostly waited for a plan.
                seconds = min(time.monotonic() - started, _REVIEW_RESERVE)
                self._paid_until = max(self._paid_until, started) + seconds / _REVIEW_SHARE
                self._reviewing.discard(session.id)

        self._reviewing.add(session.id)
        return self._background.start(review())


def _claim_review(ledger: Ledger) -> Session | None:
    """The session, if its recommendation is out of date and no other replica has taken it on."""
    session = ledger.session
    if session.review_at is None or ledger.now < session.review_at:
        return None
    if session.reviewed >= session.version:
        session.review_at = None
        return None
    session.review_at = ledger.now + _REVIEW_CLAIM
    return session


async def _repeat(chore: Callable[[], Awaitable[None]], seconds: float) -> None:
    while True:
        await asyncio.sleep(seconds)
        try:
            await chore()
        except Unavailable as error:
            logger.debug("upkeep skipped: %s", error)
        except Exception:
            logger.exception("upkeep failed")
