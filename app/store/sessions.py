"""A session's own row, and its definition."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.database import CLOCK
from app.store.tables import definitions, sessions

SessionState = Literal["active", "paused", "finished"]


@dataclass
class Session:
    """All that a call needs to know of a session, however long its history."""

    id: str
    name: str | None
    budget: int | None
    created_at: datetime
    updated_at: datetime
    state: SessionState = "active"
    reason: str | None = None
    ending: Any = None  # the engine's `StopReason`, while it stays open for errands
    description: str | None = None
    tags: list[str] = field(default_factory=list)
    started_at: datetime | None = None  # the first ask
    last_worker: str | None = None
    metric_names: list[str] = field(default_factory=list)

    # These are described on the life cycle's `Tally`.
    completed: int = 0
    running: int = 0
    failed: int = 0
    expired: int = 0
    imported: int = 0
    compared: int = 0
    retracted: int = 0
    unbudgeted: int = 0
    comparing: int = 0
    kept: int | None = None
    comparisons: int = 0
    owed: int = 0
    basis: int = 0

    # How many there have ever been, and so the number of the latest.
    trials: int = 0
    results: int = 0
    observations: int = 0  # results that have a value
    enqueued: int = 0
    proposed: int = 0
    retractions: int = 0  # calls that retracted or restored trials

    # The lengths of the queue's two lanes.
    urgent: int = 0
    planned: int = 0
    taken: int = 0  # no planned run up to this position is left

    revision: int = 0  # of the planner's state
    restarts: int = 0  # how often that state was given up
    planning_ticket: str | None = None  # who may plan, until `planning_until`
    planning_until: datetime | None = None
    topped_up: bool = False  # nothing has been handed out since the last plan
    stalled_until: datetime | None = None  # the last plan was empty, and no result has come since

    best: dict[str, Any] | None = None
    reviewed: int = 0  # the `version` that `best` reflects

    downtime: int = 0  # how much of the pulse's has been made up to its leases
    settle_at: datetime | None = None  # no lease or time limit runs out before this
    review_at: datetime | None = None  # when to see whether `best` is out of date

    @property
    def version(self) -> int:
        """Grows with everything that can change the recommendation."""
        return self.results + self.revision + self.retractions

    @property
    def current(self) -> dict[str, Any]:
        """The fields of its definition that can change, as they now are."""
        return {name: getattr(self, name) for name in ("budget", *_LABELS)}

    @property
    def queued(self) -> int:
        return self.urgent + self.planned


_ALL = sa.select(*columns(sessions, Session))
_GET = _ALL.where(sessions.c.id == SESSION)
# FOR NO KEY UPDATE, as FOR UPDATE deadlocks with the foreign keys' checks. In a subquery, so that
# the clock is read once the lock is held.
_LOCK = sa.select(CLOCK, _GET.with_for_update(key_share=True).subquery())
_LABELS = ("name", "description", "tags")
_FIXED = ("id", *_LABELS, "created_at")
_SAVE = Write(sessions, [column.name for column in columns(sessions, Session) if column.name not in _FIXED])
_DEFINE = Write(definitions)


def add(connection: Connection, session: Session, definition: dict[str, Any], key: str | None) -> bool:
    """Insert the session, unless its name or idempotency key is taken."""
    try:
        with connection.raw.begin_nested():
            connection.execute(sessions.insert(), **vars(session), idempotency_key=key)
    except sa.exc.IntegrityError:
        return False
    connection.write(_DEFINE, [{"session_id": session.id, "definition": definition}])
    return True


def get(connection: Connection, session_id: str) -> Session | None:
    rows = connection.fetch(_GET, session=session_id)
    return Session(*rows[0]) if rows else None


def find(connection: Connection, *, name: str | None, key: str | None = None) -> Session | None:
    """The session of this name or, with no name, the one created under this idempotency key."""
    if name is None and key is None:
        return None
    match = sessions.c.idempotency_key == key if name is None else sessions.c.name == name
    row = connection.execute(_ALL.where(match)).first()
    return None if row is None else Session(*row)


def lock(connection: Connection, session_id: str) -> tuple[Session, datetime] | None:
    """The session, locked until the transaction ends, and the time."""
    rows = connection.fetch(_LOCK, session=session_id)
    return (Session(*rows[0][1:]), rows[0][0]) if rows else None


def save(connection: Connection, session: Session) -> None:
    """Write back a session that this transaction has locked."""
    connection.write(_SAVE, [vars(session)])


def relabel(connection: Connection, session: Session) -> bool:
    """Write its name, description and tags, unless the name is taken."""
    labels = {name: getattr(session, name) for name in _LABELS}
    connection.flush()
    try:
        with connection.raw.begin_nested():
            connection.execute(sessions.update().where(sessions.c.id == session.id).values(labels))
    except sa.exc.IntegrityError:
        return False
    return True


def delete(connection: Connection, session_id: str) -> None:
    connection.execute(sessions.delete().where(sessions.c.id == session_id))


def definition(connection: Connection, session_id: str) -> dict[str, Any] | None:
    query = sa.select(definitions.c.definition).where(definitions.c.session_id == session_id)
    return connection.execute(query).scalar()


def page(
    connection: Connection, *, after: str | None, limit: int, descending: bool, **equal: str | None
) -> list[Session]:
    """Sessions in order of age whose columns have the values in `equal` that are not None."""
    query = _ALL.where(*(sessions.c[name] == value for name, value in equal.items() if value is not None))
    query = query.order_by(sessions.c.id.desc() if descending else sessions.c.id)
    if after is not None:
        query = query.where(sessions.c.id < after if descending else sessions.c.id > after)
    return [Session(*row) for row in connection.execute(query.limit(limit))]


def due(connection: Connection, column: Literal["settle_at", "review_at"], limit: int) -> list[str]:
    """The sessions whose time in this column has come, longest overdue first."""
    # As a subquery the clock is read once, and the index can be used.
    overdue = sessions.c[column] <= sa.select(CLOCK).scalar_subquery()
    return list(
        connection.execute(sa.select(sessions.c.id).where(overdue).order_by(column).limit(limit)).scalars()
    )


def census(connection: Connection) -> dict[str, tuple[int, int]]:
    """For each state, how many sessions are in it and how many trials they have running."""
    query = sa.select(sessions.c.state, sa.func.count(), sa.func.sum(sessions.c.running)).group_by("state")
    return {state: (count, int(running)) for state, count, running in connection.execute(query)}
