"""The calls on a session as a whole."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import secrets
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from app.engine.common.errors import Conflict
from app.engine.definition import Definition
from app.engine.session.life_cycle import SessionState
from app.service.access.service import Caller
from app.service.common.errors import Forbidden, NoSuchSession
from app.service.reports.service import Reports, stored_best
from app.service.sessions.schemas import Change, Counts, SessionPage, SetAside, Status
from app.service.storage import health
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage, load_session
from app.store import sessions
from app.store.connection import Connection
from app.store.database import clock
from app.store.sessions import Session

logger = logging.getLogger(__name__)

_DIGITS = "0123456789abcdefghjkmnpqrstvwxyz"


class Sessions:
    def __init__(self, storage: Storage, reports: Reports) -> None:
        self._storage, self._reports = storage, reports

    async def create(self, body: Any, idempotency_key: str, caller: Caller) -> tuple[Status, bool]:
        """Create the session, or attach to the one that this call has made before. True if it is new."""
        name = body["name"] if isinstance(body.get("name"), str) else None
        key = idempotency_key if idempotency_key and name is None else None
        session = await self._storage.database.read(lambda c: sessions.find(c, name=name, key=key))
        if caller.role != "admin" and (session is None or not caller.may_see(session.id)):
            raise Forbidden("a worker's token may attach to its sessions but not create one; use an admin's")
        # To attach, it need only equal a definition whose constraints have been shown to leave room.
        asked = await asyncio.to_thread(Definition.parse, body, known_feasible=session is not None)
        if session is None:
            session, created = await self._storage.database.write(lambda c: _insert(c, asked.seeded(), key))
            if created:
                logger.info("session created", extra={"session": session.id, "method": asked.method})
                return await self._describe(session), True
        _check_same(asked, await self._storage.definition(session.id), session)
        return await self._describe(session), False

    async def status(self, session_id: str) -> Status:
        return await self._describe(await self._storage.session(session_id))

    async def page(
        self,
        caller: Caller,
        *,
        name: str | None,
        state: SessionState | None,
        after: str | None,
        limit: int,
        descending: bool,
    ) -> SessionPage:
        def read(connection: Connection) -> list[Session]:
            equal = {"id": caller.session_id, "name": name, "state": state}
            return sessions.page(connection, after=after, limit=limit + 1, descending=descending, **equal)

        found = await self._storage.database.read(read)
        described = []
        for session in found[:limit]:
            with contextlib.suppress(NoSuchSession):  # deleted meanwhile
                described.append(await self._describe(session))
        return SessionPage(sessions=described, next=found[limit - 1].id if found[limit:] else None)

    async def change(self, session_id: str, change: Change) -> Status:
        return await self._describe(
            await self._storage.change(session_id, lambda ledger: _steer(ledger, change))
        )

    async def delete(self, session_id: str) -> None:
        await self._storage.database.write(lambda c: sessions.delete(c, load_session(c, session_id).id))
        self._storage.callers(session_id).announce()
        await self._reports.forget(session_id)
        logger.info("session deleted", extra={"session": session_id})

    async def _describe(self, session: Session) -> Status:
        # While a session runs, its status may trail the results by seconds. Its last word may not.
        if session.state == "finished" and session.reviewed < session.version:
            session = await self._reports.refreshed(session)
        definition = await self._storage.definition(session.id)
        own = {name: getattr(session, name, None) for name in Status.model_fields}
        own |= {
            "counts": Counts.model_validate(session),
            "best": stored_best(session, definition),
            "set_aside": [],
        }
        if session.failed or session.expired:
            own["set_aside"] = await self._storage.database.read(lambda c: _set_aside(c, session))
        return Status(**definition.model_dump(mode="json") | own)


def _set_aside(connection: Connection, session: Session) -> list[SetAside]:
    return [
        SetAside(name=name, failures=each.streak, error=each.error, until=health.rests_until(session, each))
        for name, each in health.set_aside(connection, session).items()
    ]


def _insert(connection: Connection, definition: Definition, key: str | None) -> tuple[Session, bool]:
    while True:
        now = clock(connection)
        session = Session(_new_id(now), definition.name, definition.budget, created_at=now, updated_at=now)
        if sessions.add(connection, session, definition.model_dump(mode="json"), key):
            return session, True
        if rival := sessions.find(connection, name=definition.name, key=key):
            return rival, False


def _new_id(now: datetime) -> str:
    """The time in milliseconds and 35 random bits, so that ids sort by age."""
    number = int(now.timestamp() * 1000) << 35 | secrets.randbits(35)
    return "".join(_DIGITS[number >> shift & 31] for shift in range(75, -1, -5))


def _check_same(asked: Definition, stored: Definition, session: Session) -> None:
    new, old = asked.model_dump(mode="json"), stored.model_dump(mode="json")
    if asked.seed is None:
        new["seed"] = old["seed"]
    # After an extension, workers started from the first file and from an updated one both belong.
    if asked.budget != stored.budget:
        old["budget"] = session.budget
    if found := list(_differences("", old, new))[:5]:
        what = "with this Idempotency-Key" if asked.name is None else f"named {asked.name!r}"
        raise Conflict(
            f"a session {what} exists with another definition: {'; '.join(found)}. "
            "Choose another name, or send the same definition"
        )


def _differences(path: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(f"{path}.{name}" if path else name, old.get(name), new.get(name))
    # Compared as JSON, in which true is not 1.
    elif (was := json.dumps(old, ensure_ascii=False)) != (now := json.dumps(new, ensure_ascii=False)):
        yield f"{path} is {was[:200]} there and {now[:200]} here"


def _steer(ledger: Ledger, change: Change) -> Session:
    session = ledger.session
    budget = change.budget if "budget" in change.model_fields_set else session.budget
    ledger.life.set_budget(budget, ledger.elapsed, change.state)
    session.stalled_until = None
    return session
