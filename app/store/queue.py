"""Runs waiting to be handed out, in two lanes: enqueued runs and repeats go before planned ones."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.sessions import Session
from app.store.tables import queue


@dataclass
class Run:
    params: dict[str, Any]
    seed: int
    source: Any
    attempt: int = 1
    origin: int | None = None  # the trial that it repeats


_URGENT = sa.and_(queue.c.session_id == SESSION, queue.c.urgent == sa.true())
_PLANNED = sa.and_(queue.c.session_id == SESSION, queue.c.urgent == sa.false())
_ADD = Write(queue)
_TAKE = queue.delete().returning(queue.c.position, *columns(queue, Run))
# The planned lane has no gaps, so its head is known. A search for it would wade through every
# deleted row that Postgres has yet to vacuum.
_TAKE_PLANNED = _TAKE.where(_PLANNED, queue.c.position.between(sa.bindparam("first"), sa.bindparam("last")))
_FIRST_URGENT = sa.select(queue.c.position).where(_URGENT).order_by("position").limit(sa.bindparam("size"))
_LAST_URGENT = sa.select(sa.func.max(queue.c.position)).where(_URGENT)
_TAKE_URGENT = _TAKE.where(_URGENT, queue.c.position.in_(_FIRST_URGENT))


def add_planned(connection: Connection, session: Session, runs: Sequence[Run]) -> None:
    _add(connection, session, runs, urgent=False, after=session.proposed)
    session.proposed += len(runs)
    session.planned += len(runs)


def add_urgent(connection: Connection, session: Session, runs: Sequence[Run]) -> None:
    if runs:
        last = connection.execute(_LAST_URGENT, session=session.id).scalar()
        _add(connection, session, runs, urgent=True, after=last or 0)
        session.urgent += len(runs)


def take(connection: Connection, session: Session, most: int) -> list[Run]:
    """Remove up to `most` runs from the front."""
    runs = []
    if size := min(most, session.urgent):
        runs += _in_order(connection.execute(_TAKE_URGENT, session=session.id, size=size))
        session.urgent -= size
    if size := min(most - size, session.planned):
        taken = session.proposed - session.planned
        runs += _in_order(
            connection.execute(_TAKE_PLANNED, session=session.id, first=taken + 1, last=taken + size)
        )
        session.planned -= size
    return runs


def drop_planned(connection: Connection, session: Session) -> None:
    connection.execute(queue.delete().where(_PLANNED), session=session.id)
    session.planned = 0


def drop_repeats(connection: Connection, session: Session, origins: Collection[int]) -> None:
    repeats = queue.delete().where(_URGENT, queue.c.origin.in_(origins))
    session.urgent -= connection.execute(repeats, session=session.id).rowcount


def _add(connection: Connection, session: Session, runs: Sequence[Run], *, urgent: bool, after: int) -> None:
    rows = [
        vars(run) | {"session_id": session.id, "urgent": urgent, "position": position}
        for position, run in enumerate(runs, after + 1)
    ]
    connection.write(_ADD, rows)


def _in_order(rows: sa.Result[*tuple[Any, ...]]) -> list[Run]:
    return [Run(*fields) for _, *fields in sorted(rows.all(), key=lambda row: row.position)]
