"""What each named worker has done in a session."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.tables import workers


@dataclass
class Activity:
    """A worker's record, or what one transaction has to add to it."""

    last_seen: datetime
    running: int = 0
    completed: int = 0
    failed: int = 0
    expired: int = 0
    streak: int = 0  # how often it has failed, lost or handed back trials since it last completed one
    failed_at: datetime | None = None  # the last such time
    error: str | None = None


def _merge(new: Any) -> dict[str, sa.ColumnElement[Any]]:
    old = workers.c
    return {
        "last_seen": sa.case((new.last_seen > old.last_seen, new.last_seen), else_=old.last_seen),
        "streak": sa.case((new.completed > 0, 0), else_=old.streak + new.streak),
        **{name: sa.func.coalesce(new[name], old[name]) for name in ("failed_at", "error")},
        **{state: old[state] + new[state] for state in ("running", "completed", "failed", "expired")},
    }


_COUNT = Write(workers, merge=_merge)
_OWN = workers.c.session_id == SESSION
_ALL = sa.select(workers.c.name, *columns(workers, Activity)).where(_OWN)
_GET = _ALL.where(workers.c.name == sa.bindparam("name"))


def count(connection: Connection, session_id: str, activity: Mapping[str, Activity]) -> None:
    connection.write(
        _COUNT, [vars(each) | {"session_id": session_id, "name": name} for name, each in activity.items()]
    )


def get(connection: Connection, session_id: str, name: str) -> Activity | None:
    return _by_name(connection, _GET, session=session_id, name=name).get(name)


def latest(connection: Connection, session_id: str, limit: int) -> dict[str, Activity]:
    query = _ALL.order_by(workers.c.last_seen.desc(), "name").limit(limit)
    return _by_name(connection, query, session=session_id)


def on_streaks(connection: Connection, session_id: str, shortest: int, limit: int) -> dict[str, Activity]:
    query = _ALL.where(workers.c.streak >= shortest).order_by(workers.c.failed_at.desc(), "name").limit(limit)
    return _by_name(connection, query, session=session_id)


def has_sound(
    connection: Connection,
    session_id: str,
    other_than: str,
    streak: int,
    seen_since: datetime | None = None,
    proven: bool = True,
) -> bool:
    """Whether a worker with less than this streak has completed a trial or, unless `proven`, has yet to fail.

    With `seen_since` it has to be at work, or to have been seen since then.
    """
    row = workers.c
    query = _ALL.where(row.name != other_than, row.streak < streak)
    query = query.where(row.completed > 0 if proven else (row.completed > 0) | (row.failed == 0))
    if seen_since is not None:
        query = query.where((row.running > 0) | (row.last_seen > seen_since) & (row.completed > 0))
    return connection.execute(query.limit(1), session=session_id).first() is not None


def _by_name(connection: Connection, query: sa.Executable, **parameters: Any) -> dict[str, Activity]:
    return {name: Activity(*fields) for name, *fields in connection.execute(query, **parameters)}
