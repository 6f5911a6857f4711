"""How a SQLite file is opened."""

from __future__ import annotations

import logging
import sqlite3
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.store.errors import Misconfigured

logger = logging.getLogger(__name__)

_NETWORK_FILE_SYSTEMS = ("nfs", "lustre", "cifs", "smb", "gpfs", "beegfs", "ceph", "9p", "fuse.")


def create_engine(url: sa.URL, wait_seconds: int, **options: Any) -> sa.Engine:
    if not url.database or url.database == ":memory:":
        raise Misconfigured("SQLite needs a file, such as sqlite:///shrinkball.db")
    if sqlite3.sqlite_version_info < (3, 35):
        raise Misconfigured(
            f"this Python has SQLite {sqlite3.sqlite_version}; use 3.35 or later, or Postgres"
        )
    path = Path(url.database).expanduser().resolve()
    mounts = Path("/proc/mounts")
    mode = journal_mode(path, mounts.read_text(errors="replace") if mounts.exists() else "")

    def prepare(connection: sqlite3.Connection, entry: sa.pool.ConnectionPoolEntry) -> None:
        # A deferred transaction that reads and then writes fails at once if another wrote in between.
        entry.info["begin"] = "BEGIN IMMEDIATE"
        connection.create_function("clock_timestamp", 0, lambda: f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f}")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        _set_journal_mode(connection, mode, time.monotonic() + wait_seconds)

    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)), connect_args={"timeout": wait_seconds}, **options
    )
    sa.event.listen(engine, "connect", prepare)
    return engine


def is_full(error: object) -> bool:
    return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL


def journal_mode(path: Path, mounts: str) -> str:
    """WAL, in which reads never block writes, unless /proc/mounts shows a network: there it corrupts."""
    kinds = {Path(row[1].replace("\\040", " ")): row[2] for row in map(str.split, mounts.splitlines())}
    kind = next((kinds[folder] for folder in path.parents if folder in kinds), "")
    if not kind.startswith(_NETWORK_FILE_SYSTEMS):
        return "WAL"
    logger.warning("the database is on %s, where SQLite is slow; use a local disk or Postgres", kind)
    return "DELETE"


def _set_journal_mode(connection: sqlite3.Connection, mode: str, deadline: float) -> None:
    """This pragma ignores the busy timeout, and servers that start together meet in it."""
    while True:
        try:
            connection.execute(f"PRAGMA journal_mode = {mode}")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return
