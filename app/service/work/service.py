"""Workers' calls. Waiting for a trial holds no thread and no connection."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Sequence

from app.engine.common.records import Measurement
from app.service.common.background import Background
from app.service.planning.service import Planning
from app.service.storage import health
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.storage.rounds import Needs
from app.service.storage.service import Callers, Storage, acquire
from app.service.work.asking import Attempt, try_ask
from app.service.work.schemas import (
    Ask,
    Asked,
    Held,
    Lease,
    Leases,
    Recorded,
    Released,
    Tell,
    Told,
    Worker,
    Workers,
)
from app.service.work.telling import check_tell
from app.store import workers
from app.store.connection import Connection
from app.store.sessions import Session

Gone = Callable[[], Awaitable[bool]]
"""Whether the caller has hung up."""

# An ask that did not offer to wait still waits this long for a plan that is under way.
_PATIENCE_SECONDS = 10
_MOST_WORKERS = 1_000

# Changes made by other replicas are found by looking, at intervals that grow with the wait.
_SHORTEST_POLL, _LONGEST_POLL = 0.01, 0.25


class Work:
    def __init__(self, storage: Storage, planning: Planning, background: Background) -> None:
        self._storage, self._planning, self._background = storage, planning, background
        self.draining = False

    def drain(self) -> None:
        """Answer every waiting ask now, and make no more wait."""
        self.draining = True
        for callers in list(self._storage.callers_of.values()):
            callers.announce()

    async def ask(self, session_id: str, ask: Ask, key: str, gone: Gone) -> Asked:
        return await self._serve(session_id, ask, key, gone, told=())

    async def tell(self, session_id: str, tell: Tell, key: str, gone: Gone) -> Told:
        told = check_tell(await self._storage.definition(session_id), tell)
        recorded = [_recorded(trial_id, measurement) for trial_id, measurement in told]
        if not tell.ask:
            await self._storage.share(session_id, lambda ledger: ledger.record(told), Needs(ended=dict(told)))
            return Told(results=recorded)
        ask = Ask(n=tell.ask, worker=tell.worker, wait=tell.wait)
        asked = await self._serve(session_id, ask, key, gone, told)
        return Told(results=recorded, **{name: getattr(asked, name) for name in asked.model_fields_set})

    async def heartbeat(self, session_id: str, held: Held) -> Leases:
        running, until = await self._storage.share(
            session_id, lambda ledger: ledger.extend(held.trials), Needs(held=held.trials)
        )
        return Leases(leases=[Lease(trial=trial_id, lease_expires_at=until) for trial_id in running])

    async def release(self, session_id: str, held: Held) -> Released:
        needs = Needs(ended=held.trials)
        return Released(
            released=await self._storage.share(session_id, lambda ledger: ledger.release(held.trials), needs)
        )

    async def workers(self, session_id: str) -> Workers:
        def read(connection: Connection, session: Session) -> list[Worker]:
            aside = health.set_aside(connection, session)
            return [
                Worker(
                    name=name,
                    set_aside_until=health.rests_until(session, each) if name in aside else None,
                    **vars(each),
                )
                for name, each in workers.latest(connection, session_id, _MOST_WORKERS).items()
            ]

        return Workers(workers=await self._storage.read(session_id, read))

    async def _serve(
        self, session_id: str, ask: Ask, key: str, gone: Gone, told: Sequence[tuple[int, Measurement]]
    ) -> Asked:
        callers, once = self._storage.callers(session_id), Once.of(key, "ask", ask.n, ask.worker)

        async def attempt(told: Sequence[tuple[int, Measurement]] = ()) -> Attempt:
            def work(ledger: Ledger) -> Attempt:
                ledger.record(told)
                return try_ask(ledger, ask, once, callers.demand)

            made = await self._storage.share(session_id, work, Needs(ended=dict(told), wanted=ask.n, key=key))
            if made.job is not None:
                callers.plan = self._background.start(self._planning.run(made.job))
            return made

        callers.demand += ask.n
        try:
            return await self._persist(callers, ask, await attempt(told), attempt, gone)
        finally:
            callers.demand -= ask.n

    async def _persist(
        self, callers: Callers, ask: Ask, made: Attempt, attempt: Callable[[], Awaitable[Attempt]], gone: Gone
    ) -> Asked:
        """Try again whenever there may be something new, for as long as the caller will wait."""

        def unmet() -> bool:
            return made.answer.status == "wait" if ask.wait and not made.aside else made.awaits_plan

        if not unmet():
            return made.answer
        started = tried = time.monotonic()
        deadline, changed = started + (ask.wait or _PATIENCE_SECONDS), callers.changed
        # Only the first in each line watch the session, however many there are.
        line = (
            asyncio.Semaphore() if made.aside else callers.long_polls if ask.wait else callers.awaiting_plan
        )
        if not await acquire(line, deadline - started):
            return made.answer
        try:
            while unmet() and (left := deadline - time.monotonic()) > 0 and not self.draining:
                if made.awaits_plan and callers.plan and not callers.plan.done():
                    # Results that arrive meanwhile are no reason to look again.
                    await asyncio.wait([callers.plan], timeout=min(left, _LONGEST_POLL))
                    continue
                interval = min(max((tried - started) / 4, _SHORTEST_POLL), _LONGEST_POLL)
                await _wait(changed, min(left, tried + interval - time.monotonic()))
                if await gone():
                    break
                made = await attempt()
                tried, changed = time.monotonic(), callers.changed
        finally:
            line.release()
        return made.answer


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


def _recorded(trial_id: int, measurement: Measurement) -> Recorded:
    recorded = Recorded(trial=trial_id, state=measurement.state)
    if measurement.error:
        recorded.error = measurement.error
    if measurement.dropped_metrics:
        recorded.dropped_metrics = measurement.dropped_metrics
    return recorded
