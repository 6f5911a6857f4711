"""Connections and transactions, and the threads that keep them off the event loop."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from typing import TypeVar

import pydantic_core
import sqlalchemy as sa

from app.store import postgres, sqlite
from app.store.columns import Moment, encode_json
from app.store.connection import Connection
from app.store.errors import Misconfigured, Unavailable

T = TypeVar("T")

WAIT_SECONDS = 10
"""The longest wait for a connection or a lock. Past it the caller is told to try again."""

_ENGINE_OPTIONS = {
    # A read is one statement, and a write says BEGIN itself.
    "isolation_level": "AUTOCOMMIT",
    "max_overflow": 0,
    "pool_timeout": WAIT_SECONDS,
    "pool_use_lifo": True,
    "hide_parameters": True,
    "json_serializer": encode_json,
    "json_deserializer": pydantic_core.from_json,
}

# Postgres reports a read-only standby and a transaction it ended for idling as internal errors.
_OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError)

# A full disk may still take a write that needs no new page, so such a write proves nothing for a while.
_FULL_SECONDS = 5

# Not now(), which is the start of the transaction and so predates any wait for a lock.
CLOCK = sa.func.clock_timestamp(type_=Moment)


def clock(connection: Connection) -> datetime:
    """The database's time, the only one that all replicas share."""
    return connection.execute(sa.select(CLOCK)).scalar_one()


class Database:
    """A bounded pool. Readers and writers have their own threads, so neither queues behind the other."""

    def __init__(self, url: str, pool_size: int = 2) -> None:
        parsed, threads = _parse(url), max(1, pool_size // 2)
        options = _ENGINE_OPTIONS | {"pool_size": pool_size}
        if parsed.get_backend_name() == "sqlite":
            self._engine = sqlite.create_engine(parsed, WAIT_SECONDS, **options)
            # SQLite has one writer at a time, and a queue is fairer than its busy handler.
            writers = 1
        else:
            self._engine = postgres.create_engine(parsed, WAIT_SECONDS, **options)
            writers = threads
        self._writers = ThreadPoolExecutor(writers, "database-write")
        self._readers = ThreadPoolExecutor(threads, "database-read")
        self._full_until = 0.0

    def __str__(self) -> str:
        url = self._engine.url
        return url.set(drivername=url.get_backend_name(), query={}).render_as_string(hide_password=True)

    @property
    def is_full(self) -> bool:
        """Whether a write has lately been refused for want of space."""
        return time.monotonic() < self._full_until

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection on which each statement sees what has been committed, and holds no lock."""
        try:
            with self._engine.connect() as raw:
                yield Connection(raw)
        except sa.exc.TimeoutError as error:
            raise Unavailable("all database connections are in use") from error
        except sa.exc.DBAPIError as error:
            if not isinstance(error, _OUTAGES) and not postgres.is_denial(error.orig):
                raise
            if postgres.is_full(error.orig) or sqlite.is_full(error.orig):
                self._full_until = time.monotonic() + _FULL_SECONDS
            raise Unavailable(str(error.orig).strip().partition("\n")[0]) from error

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction, committed by the time the block has ended."""
        with self.reading() as connection:
            connection.begin()
            yield connection
            connection.flush()
            connection.raw.commit()

    async def read(self, work: Callable[[Connection], T]) -> T:
        return await _run(self._readers, self.reading, work)

    async def write(self, work: Callable[[Connection], T]) -> T:
        return await _run(self._writers, self.writing, work)

    def close(self) -> None:
        self._readers.shutdown()
        self._writers.shutdown()
        self._engine.dispose()


def _parse(text: str) -> sa.URL:
    """A bare path is a SQLite file."""
    if "://" not in text:
        return sa.URL.create("sqlite", database=text)
    mend = "give a URL such as postgresql://user@host/shrinkball or sqlite:///shrinkball.db"
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        # Not quoted back, as it may hold a password.
        raise Misconfigured(f"the database's URL cannot be read; {mend}") from None
    if url.get_backend_name() not in ("postgres", "postgresql", "sqlite"):
        raise Misconfigured(f"{url.get_backend_name()} is not supported; {mend}")
    return url


async def _run(
    threads: ThreadPoolExecutor,
    connect: Callable[[], AbstractContextManager[Connection]],
    work: Callable[[Connection], T],
) -> T:
    deadline = time.monotonic() + WAIT_SECONDS

    def run() -> T:
        # Shedding stale work lets a backlog clear as soon as the database is back.
        if time.monotonic() > deadline:
            raise Unavailable("the database is not keeping up")
        with connect() as connection:
            return work(connection)

    return await asyncio.get_running_loop().run_in_executor(threads, run)
