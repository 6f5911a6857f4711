"""What workers call: ask, tell, heartbeat and release. Waiting holds no thread and no connection."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Sequence

from app.engine.common.records import Measurement
from app.service.answers import Asked, Lease, Leases, Recorded, Released, Told
from app.service.background import Background
from app.service.books import Books, Desk, acquire
from app.service.claims import Claim, claim
from app.service.idempotency import Once
from app.service.ledger import Ledger
from app.service.outcomes import check_tell, state_of
from app.service.planning import Planning
from app.service.requests import Ask, Held, Tell

Gone = Callable[[], Awaitable[bool]]
"""Whether the caller has hung up."""

# An ask that did not offer to wait still waits this long for a plan that is under way.
_PATIENCE_SECONDS = 10

# Changes made by other replicas are found by looking, at intervals that grow with the wait.
_SHORTEST_POLL, _LONGEST_POLL = 0.01, 0.25


class Dispatch:
    def __init__(self, books: Books, planning: Planning, background: Background) -> None:
        self._books, self._planning, self._background = books, planning, background
        self.draining = False

    def drain(self) -> None:
        """Answer every waiting ask now, and make no more wait."""
        self.draining = True
        for desk in list(self._books.desks.values()):
            desk.announce()

    async def ask(self, session_id: str, ask: Ask, key: str, gone: Gone) -> Asked:
        return await self._serve(session_id, ask, key, gone, told=())

    async def tell(self, session_id: str, tell: Tell, key: str, gone: Gone) -> Told:
        told = check_tell(await self._books.definition(session_id), tell)
        recorded = [_recorded(trial_id, measurement) for trial_id, measurement in told]
        if not tell.ask:
            await self._books.change(session_id, lambda ledger: ledger.record(told))
            return Told(results=recorded)
        ask = Ask(n=tell.ask, worker=tell.worker, wait=tell.wait)
        asked = await self._serve(session_id, ask, key, gone, told)
        return Told(results=recorded, **{name: getattr(asked, name) for name in asked.model_fields_set})

    async def heartbeat(self, session_id: str, held: Held) -> Leases:
        running, until = await self._books.change(session_id, lambda ledger: ledger.extend(held.trials))
        return Leases(leases=[Lease(trial=trial_id, lease_expires_at=until) for trial_id in running])

    async def release(self, session_id: str, held: Held) -> Released:
        return Released(
            released=await self._books.change(session_id, lambda ledger: ledger.release(held.trials))
        )

    async def _serve(
        self, session_id: str, ask: Ask, key: str, gone: Gone, told: Sequence[tuple[int, Measurement]]
    ) -> Asked:
        desk, once = self._books.desk(session_id), Once.of(key, "ask", ask.n, ask.worker)

        async def attempt(told: Sequence[tuple[int, Measurement]] = ()) -> Claim:
            def work(ledger: Ledger) -> Claim:
                ledger.record(told)
                return claim(ledger, ask, once, desk.demand)

            made = await self._books.change(session_id, work)
            if made.job is not None:
                desk.plan = self._background.start(self._planning.run(made.job))
            return made

        desk.demand += ask.n
        try:
            return await self._persist(desk, ask, await attempt(told), attempt, gone)
        finally:
            desk.demand -= ask.n

    async def _persist(
        self, desk: Desk, ask: Ask, made: Claim, attempt: Callable[[], Awaitable[Claim]], gone: Gone
    ) -> Asked:
        """Try again whenever there may be something new, for as long as the caller will wait."""

        def unmet() -> bool:
            return made.answer.status == "wait" if ask.wait else made.awaits_plan

        if not unmet():
            return made.answer
        started = tried = time.monotonic()
        deadline, changed = started + (ask.wait or _PATIENCE_SECONDS), desk.changed
        # Only the first of the long polls watches the session, however many there are.
        line = desk.first_in_line if ask.wait else asyncio.Lock()
        if not await acquire(line, deadline - started):
            return made.answer
        try:
            while unmet() and (left := deadline - time.monotonic()) > 0 and not self.draining:
                if made.awaits_plan and desk.plan and not desk.plan.done():
                    # Results that arrive meanwhile are no reason to look again.
                    await asyncio.wait([desk.plan], timeout=min(left, _LONGEST_POLL))
                    continue
                interval = min(max((tried - started) / 4, _SHORTEST_POLL), _LONGEST_POLL)
                await _wait(changed, min(left, tried + interval - time.monotonic()))
                if await gone():
                    break
                made = await attempt()
                tried, changed = time.monotonic(), desk.changed
        finally:
            line.release()
        return made.answer


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


def _recorded(trial_id: int, measurement: Measurement) -> Recorded:
    recorded = Recorded(trial=trial_id, state=state_of(measurement))
    if measurement.error:
        recorded.error = measurement.error
    if measurement.dropped_metrics:
        recorded.dropped_metrics = measurement.dropped_metrics
    return recorded
