"""The way to a session's data: its definition, its row, and a ledger in which to change it."""

from __future__ import annotations

import asyncio
import logging
import re
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from typing import TypeVar
from weakref import WeakValueDictionary

from app.engine.definition import Definition
from app.service.common import metrics
from app.service.common.errors import NoSuchSession, Unavailable
from app.service.storage.ledger import Ledger
from app.service.storage.rounds import Needs, Rounds
from app.store import sessions
from app.store.connection import Connection
from app.store.database import WAIT_SECONDS, Database
from app.store.sessions import Session

T = TypeVar("T")

logger = logging.getLogger(__name__)

ID_PATTERN = "^[0-9a-z]{16}$"

_CACHED_DEFINITIONS = 256
_WOKEN_BY_A_PLAN = 32  # asks, which is enough to fill a round


class Callers:
    """Where this process's calls on one session meet. It lasts for as long as any of them holds it."""

    def __init__(self) -> None:
        # Writers queue here, not on the row, so that a busy session takes one connection and not all.
        self.writing = asyncio.Lock()
        self.rounds = Rounds()
        self.long_polls, self.awaiting_plan = asyncio.Semaphore(), asyncio.Semaphore(_WOKEN_BY_A_PLAN)
        self.demand = 0
        self.plan: asyncio.Task[None] | None = None
        self.changed = asyncio.Event()

    def announce(self) -> None:
        """Wake whoever holds the current `changed`."""
        self.changed.set()
        self.changed = asyncio.Event()


class Storage:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.callers_of: WeakValueDictionary[str, Callers] = WeakValueDictionary()
        self.listeners: list[Callable[[Session], None]] = []  # told of each change that commits here
        self._definitions: OrderedDict[str, Definition] = OrderedDict()

    def callers(self, session_id: str) -> Callers:
        return self.callers_of.get(session_id) or self.callers_of.setdefault(session_id, Callers())

    async def identify(self, id_or_name: str) -> str:
        """The id of the session of that name. Anything else is returned as it is."""
        if re.fullmatch(ID_PATTERN, id_or_name):
            return id_or_name
        session = await self.database.read(lambda connection: sessions.find(connection, name=id_or_name))
        return session.id if session else id_or_name

    async def definition(self, session_id: str) -> Definition:
        """The definition as it was created. It never changes, so any replica may keep it."""
        definition = self._definitions.pop(session_id, None)
        if definition is None:
            definition = await self.database.read(lambda connection: _load_definition(connection, session_id))
        self._definitions[session_id] = definition
        if len(self._definitions) > _CACHED_DEFINITIONS:
            self._definitions.popitem(last=False)
        return definition

    async def read(self, session_id: str, work: Callable[[Connection, Session], T]) -> T:
        return await self.database.read(
            lambda connection: work(connection, load_session(connection, session_id))
        )

    async def session(self, session_id: str) -> Session:
        return await self.read(session_id, lambda _, session: session)

    async def change(self, session_id: str, work: Callable[[Ledger], T]) -> T:
        """Run `work` under the session's lock. It returns once committed; if it raises, nothing changed."""
        definition = await self.definition(session_id)

        def transaction(connection: Connection) -> tuple[T, Ledger, bool]:
            ledger = Ledger(connection, session_id, definition)
            return work(ledger), ledger, ledger.close()

        callers = self.callers(session_id)
        if not await acquire(callers.writing, WAIT_SECONDS):
            raise Unavailable("the session is busy")
        try:
            answer, ledger, changed = await self.database.write(transaction)
        finally:
            callers.writing.release()
        if changed:
            callers.announce()
            _report(ledger)
            for listener in self.listeners:
                listener(ledger.session)
        return answer

    async def share(self, session_id: str, work: Callable[[Ledger], T], needs: Needs) -> T:
        """As `change`, in a transaction that other calls may share."""
        callers = self.callers(session_id)  # held, so that later calls find the same rounds
        return await callers.rounds.share(partial(self.change, session_id), work, needs)


async def acquire(lock: asyncio.Lock | asyncio.Semaphore, seconds: float) -> bool:
    try:
        async with asyncio.timeout(seconds):
            return await lock.acquire()
    except TimeoutError:
        return False


def load_session(connection: Connection, session_id: str) -> Session:
    if not re.fullmatch(ID_PATTERN, session_id) or (session := sessions.get(connection, session_id)) is None:
        raise NoSuchSession(session_id)
    return session


def _load_definition(connection: Connection, session_id: str) -> Definition:
    if not re.fullmatch(ID_PATTERN, session_id) or not (
        stored := sessions.definition(connection, session_id)
    ):
        raise NoSuchSession(session_id)
    return Definition.load(stored)


def _report(ledger: Ledger) -> None:
    for state, count in ledger.entered.items():
        metrics.TRIALS.labels(state).inc(count)
    session = ledger.session
    if session.state != ledger.before.state:
        logger.info("session %s", session.state, extra={"session": session.id, "reason": session.reason})
