"""Runs waiting to be handed out, in two lanes: enqueued runs and repeats go before planned ones."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Collection, Sequence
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
    returns: int = 0


_URGENT = sa.and_(queue.c.session_id == SESSION, queue.c.urgent == sa.true())
_PLANNED = sa.and_(queue.c.session_id == SESSION, queue.c.urgent == sa.false())
_LONGEST_LIST = 5_000
_ADD = Write(queue)
_LAST_URGENT = sa.select(sa.func.max(queue.c.position)).where(_URGENT)


def add_planned(connection: Connection, session: Session, runs: Sequence[Run]) -> None:
    _add(connection, session, runs, urgent=False, after=session.proposed)
    session.proposed += len(runs)
    session.planned += len(runs)


def add_urgent(connection: Connection, session: Session, runs: Sequence[Run]) -> None:
    if runs:
        last = connection.execute(_LAST_URGENT, session=session.id).scalar()
        _add(connection, session, runs, urgent=True, after=last or 0)
        session.urgent += len(runs)


def take(
    connection: Connection, session: Session, most: int, sources: tuple[str, ...] = (), repeats: bool = True
) -> list[Run]:
    """Remove up to `most` runs from the front. Those of other `sources`, or repeats, can be passed over."""
    runs: list[Run] = []
    for urgent, length in ((True, session.urgent), (False, session.planned)):
        if size := min(most - len(runs), length):
            # A search from the very start would wade through every deleted row that awaits Postgres' vacuum.
            bounds = {"session": session.id, "after": 0 if urgent else session.taken, "size": size}
            rows = sorted(connection.fetch(_take(urgent, sources, repeats), **bounds), key=lambda row: row[0])
            runs += [Run(*fields) for _, *fields in rows]
            session.urgent -= len(rows) * urgent
            session.planned -= len(rows) * (not urgent)
            if rows and not urgent and not sources:
                session.taken = rows[-1][0]
    return runs


def count(connection: Connection, session: Session, repeats: bool = True) -> Counter[str]:
    """How many runs of each source are waiting."""
    query = sa.select(queue.c.source, sa.func.count()).where(queue.c.session_id == SESSION).group_by("source")
    rows = connection.execute(query if repeats else query.where(queue.c.origin.is_(None)), session=session.id)
    return Counter(dict(map(tuple, rows)))


def most_returns(connection: Connection, session: Session) -> int:
    """How often the waiting run that has come back most has done so."""
    query = sa.select(sa.func.max(queue.c.returns)).where(_URGENT)
    return (connection.execute(query, session=session.id).scalar() or 0) if session.urgent else 0


def drop_planned(connection: Connection, session: Session) -> None:
    connection.execute(queue.delete().where(_PLANNED), session=session.id)
    session.planned = 0


def drop_repeats(connection: Connection, session: Session, origins: Collection[int]) -> None:
    repeats = queue.delete().where(_URGENT, queue.c.origin.in_(origins))
    session.urgent -= connection.execute(repeats, session=session.id).rowcount


def drop_urgent(
    connection: Connection, session: Session, source: str, by_seed: Callable[[int], bool]
) -> None:
    """Drop the runs of this source whose seeds are picked."""
    query = sa.select(queue.c.position, queue.c.seed).where(_URGENT, queue.c.source == source)
    positions = [
        position for position, seed in connection.execute(query, session=session.id) if by_seed(seed)
    ]
    for start in range(0, len(positions), _LONGEST_LIST):
        listed = queue.c.position.in_(positions[start : start + _LONGEST_LIST])
        connection.execute(queue.delete().where(_URGENT, listed), session=session.id)
    session.urgent -= len(positions)


def _add(connection: Connection, session: Session, runs: Sequence[Run], *, urgent: bool, after: int) -> None:
    rows = [
        vars(run) | {"session_id": session.id, "urgent": urgent, "position": position}
        for position, run in enumerate(runs, after + 1)
    ]
    connection.write(_ADD, rows)


@functools.cache
def _take(urgent: bool, sources: tuple[str, ...], repeats: bool) -> sa.Executable:
    lane = sa.and_(_URGENT if urgent else _PLANNED, queue.c.position > sa.bindparam("after"))
    wanted = sa.and_(
        lane,
        sa.or_(*(queue.c.source == source for source in sources)) if sources else sa.true(),
        sa.true() if repeats else queue.c.origin.is_(None),
    )
    first = sa.select(queue.c.position).where(wanted).order_by("position").limit(sa.bindparam("size"))
    last = sa.select(sa.func.max(first.subquery().c.position)).scalar_subquery()
    return (
        queue.delete()
        .where(wanted, queue.c.position <= last)
        .returning(queue.c.position, *columns(queue, Run))
    )
