"""Trials: every run that was handed out or imported."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from app.store import staging
from app.store.connection import SESSION, Connection, Write, columns
from app.store.tables import trials

TrialState = Literal["running", "completed", "failed", "expired", "retracted"]


@dataclass
class Trial:
    """The life cycle's `Entry`, and who ran it when."""

    id: int
    params: dict[str, Any]
    seed: int | None
    source: Any  # the engine's `Source`
    state: TrialState
    origin: int
    attempt: int = 1
    returns: int = 0
    superseded: bool = False
    value: float | None = None
    standard_error: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    retraction: str | None = None  # the reason, while it is retracted
    worker: str | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None
    lease_expires_at: datetime | None = None


_OWN = trials.c.session_id == SESSION
_RUNNING = trials.c.state == "running"
_ALL = sa.select(*columns(trials, Trial)).where(_OWN, ~staging.HIDES)
_SPAN = trials.c.id.between(sa.bindparam("lowest"), sa.bindparam("highest"))
# The span bounds the scan where Postgres, taking a new session for a small one, filters by the list.
_LISTED = sa.and_(_SPAN, trials.c.id.in_(sa.bindparam("ids", expanding=True)))
_GET_SPAN, _GET_LISTED = _ALL.where(_SPAN), _ALL.where(_LISTED)
_EXTEND = trials.update().where(_OWN, _LISTED, _RUNNING).returning(trials.c.id, trials.c.worker)
_SAVE = Write(
    trials, ["state", "value", "standard_error", "metrics", "error", "finished_at", "lease_expires_at"]
)


def save(connection: Connection, session_id: str, changed: Sequence[Trial]) -> None:
    """Write new trials, or how known ones ended."""
    connection.write(_SAVE, [vars(trial) | {"session_id": session_id} for trial in changed])


def extend(
    connection: Connection, session_id: str, ids: Collection[int], until: datetime
) -> dict[int, str | None]:
    """Extend the leases of those that are running, and return the worker of each."""
    return {
        row.id: row.worker for row in _listed(connection, _EXTEND, session_id, ids, lease_expires_at=until)
    }


def supersede(connection: Connection, session_id: str, origins: Collection[int]) -> None:
    """Mark the running repeats of these trials as no longer needed."""
    repeats = trials.update().where(_OWN, _RUNNING, trials.c.origin.in_(origins))
    connection.execute(repeats, session=session_id, superseded=True)


def retract(
    connection: Connection, session_id: str, ids: Sequence[int], reason: str | None
) -> list[tuple[int, Any, TrialState]]:
    """Or with no reason, restore. Returns the id and source of each that changed, and how it had ended."""
    outcome = sa.case((trials.c.value.is_(None), "failed"), else_="completed")
    before, after = (outcome, "retracted") if reason is not None else ("retracted", outcome)
    which = _SPAN if isinstance(ids, range) else _LISTED
    update = (
        trials.update().where(_OWN, which, trials.c.state == before).values(state=after, retraction=reason)
    )
    rows = _listed(connection, update.returning(trials.c.id, trials.c.source, outcome), session_id, ids)
    return [(id, source, ended) for id, source, ended in rows]


def delete(connection: Connection, session_id: str, lowest: int, highest: int) -> None:
    connection.execute(trials.delete().where(_OWN, _SPAN), session=session_id, lowest=lowest, highest=highest)


def has_standard_errors(connection: Connection, session_id: str) -> bool:
    query = sa.select(trials.c.id).where(_OWN, trials.c.standard_error.is_not(None)).limit(1)
    return connection.execute(query, session=session_id).first() is not None


def get(connection: Connection, session_id: str, ids: Collection[int]) -> dict[int, Trial]:
    # Trials mostly come back as they went out, with consecutive ids, and a long list is slow to send.
    rows: Iterable[Sequence[Any]]
    if ids and max(ids) - min(ids) < len(set(ids)):
        rows = connection.fetch(_GET_SPAN, session=session_id, lowest=min(ids), highest=max(ids))
    else:
        rows = _listed(connection, _GET_LISTED, session_id, ids)
    return {row[0]: Trial(*row) for row in rows}


def page(
    connection: Connection,
    session_id: str,
    *,
    limit: int,
    after: int | None = None,
    state: TrialState | None = None,
    descending: bool = False,
) -> list[Trial]:
    query = _ALL.order_by(trials.c.id.desc() if descending else trials.c.id).limit(limit)
    if after is not None:
        query = query.where(trials.c.id < after if descending else trials.c.id > after)
    if state is not None:
        query = query.where(trials.c.state == state)
    return [Trial(*row) for row in connection.execute(query, session=session_id).all()]


def running(connection: Connection, session_id: str, due_by: datetime | None = None) -> list[Trial]:
    """All of them, or those whose leases end by this time."""
    query = _ALL.where(_RUNNING, sa.true() if due_by is None else trials.c.lease_expires_at <= due_by)
    found = [Trial(*row) for row in connection.execute(query, session=session_id).all()]
    # Sorted here: ORDER BY tempts the database to walk the whole session by its primary key.
    return sorted(found, key=lambda trial: trial.id)


def next_expiry(connection: Connection, session_id: str) -> datetime | None:
    query = sa.select(sa.func.min(trials.c.lease_expires_at)).where(_OWN, _RUNNING)
    return connection.execute(query, session=session_id).scalar()


def _listed(
    connection: Connection, statement: sa.Executable, session_id: str, ids: Collection[int], **values: Any
) -> Iterable[sa.Row[*tuple[Any, ...]]]:
    if not ids:
        return ()
    listed = {} if isinstance(ids, range) else {"ids": list(ids)}
    return connection.execute(
        statement, session=session_id, lowest=min(ids), highest=max(ids), **listed, **values
    ).all()
