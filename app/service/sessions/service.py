"""The calls on a session as a whole."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import secrets
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from app.engine.common.errors import Conflict
from app.engine.definition import LABELS, Definition
from app.engine.session.cloning import Clone
from app.service.access.service import Caller
from app.service.common.errors import Forbidden, MethodFailed, NoSuchSession
from app.service.comparisons.service import Comparisons
from app.service.reports.service import Reports, stored_best
from app.service.sessions.finding import Finding
from app.service.sessions.schemas import Change, Cloned, Counts, SessionPage, SetAside, Status
from app.service.storage import contests, health
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage, load_session
from app.service.trials.listing import Listing, Walk
from app.service.trials.service import Trials
from app.store import sessions
from app.store.connection import Connection
from app.store.database import clock
from app.store.sessions import Session

logger = logging.getLogger(__name__)

_DIGITS = "0123456789abcdefghjkmnpqrstvwxyz"


class Sessions:
    def __init__(self, storage: Storage, reports: Reports, trials: Trials, comparisons: Comparisons) -> None:
        self._trials, self._comparisons = trials, comparisons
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

    async def clone(self, session_id: str, changes: dict[str, Any], idempotency_key: str) -> Cloned:
        """A retry under the same key finds the clone, and completes it if its results were not yet in."""
        storage, key = self._storage, idempotency_key and f"clone {session_id} {idempotency_key}"
        old, current = await storage.definition(session_id), (await storage.session(session_id)).current
        clone = await asyncio.to_thread(Clone, old, current, changes)
        definition = clone.definition.seeded()
        session, created = await storage.database.write(lambda c: _insert_clone(c, definition, key or None))
        _check_same(clone.definition, await storage.definition(session.id), session)
        try:
            results = clone.carry(Walk(storage.database, session_id, old, Listing("completed")).trials())
            carried, _ = await self._trials.store(session.id, results, Once.of(key, "clone", changes))
        except Exception:
            if created:  # it must not pass for a clone to which nothing applied
                await self.delete(session.id)
            raise
        status = await self._describe(await self._reports.refreshed(await storage.session(session.id)))
        return Cloned(**dict(status), carried=carried, left_out=clone.left_out, reasons=clone.reasons)

    async def status(self, session_id: str) -> Status:
        return await self._describe(await self._storage.session(session_id))

    async def page(self, caller: Caller, finding: Finding, limit: int) -> SessionPage:
        found = await self._storage.database.read(
            lambda c: list(islice(finding.sessions(c, caller.session_id, limit + 1), limit + 1))
        )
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
        if session.ending and session.comparisons and not session.comparing and not session.urgent:
            # The last result may have ended them, and no worker need ask again.
            with contextlib.suppress(MethodFailed):
                await self._comparisons.reports(session.id, state="running")
            session = await self._storage.session(session.id)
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
        return Status(**definition.model_dump(mode="json") | session.current | own)


def _set_aside(connection: Connection, session: Session) -> list[SetAside]:
    return [
        SetAside(name=name, failures=each.streak, error=each.error, until=health.rests_until(session, each))
        for name, each in health.set_aside(connection, session).items()
    ]


def _insert(connection: Connection, definition: Definition, key: str | None) -> tuple[Session, bool]:
    while True:
        now = clock(connection)
        session = Session(_new_id(now), definition.name, definition.budget, created_at=now, updated_at=now)
        session.description, session.tags = definition.description, definition.tags
        if sessions.add(connection, session, definition.model_dump(mode="json"), key):
            return session, True
        if rival := sessions.find(connection, name=definition.name, key=key):
            return rival, False


def _insert_clone(connection: Connection, definition: Definition, key: str | None) -> tuple[Session, bool]:
    if earlier := sessions.find(connection, name=None, key=key):
        return earlier, False
    session, created = _insert(connection, definition, key)
    if not created and sessions.find(connection, name=None, key=key) is None:
        raise _taken(definition.name)
    return session, created


def _taken(name: str | None) -> Conflict:
    return Conflict(f"name: there is already a session named {name!r}; choose another")


def _new_id(now: datetime) -> str:
    """The time in milliseconds and 35 random bits, so that ids sort by age."""
    number = int(now.timestamp() * 1000) << 35 | secrets.randbits(35)
    return "".join(_DIGITS[number >> shift & 31] for shift in range(75, -1, -5))


def _check_same(asked: Definition, stored: Definition, session: Session) -> None:
    new, old = asked.model_dump(mode="json"), stored.model_dump(mode="json")
    old |= {label: new[label] for label in LABELS}  # they may have been changed since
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
    if labels := change.model_dump(include=set(LABELS), exclude_unset=True):
        vars(session).update(labels, updated_at=ledger.now)
        if not sessions.relabel(ledger.connection, session):
            raise _taken(change.name)
    if change.state == "finished":
        for id in contests.running(ledger):
            contests.conclude(ledger, id, "cancelled")
    budget = change.budget if "budget" in change.model_fields_set else session.budget
    if change.model_fields_set - labels.keys():
        ledger.life.set_budget(budget, ledger.elapsed, change.state)
    session.stalled_until = None
    return session
