"""Imports. Each is a span of consecutive trials."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.tables import imports


@dataclass
class Span:
    id: int
    first: int
    size: int
    created_at: datetime


_OWN = imports.c.session_id == SESSION
_ALL = sa.select(*columns(imports, Span)).where(_OWN).order_by(imports.c.id)
_ADD = Write(imports)


def add(connection: Connection, session_id: str, first: int, size: int, now: datetime) -> int:
    """Returns its id."""
    last = connection.execute(sa.select(sa.func.max(imports.c.id)).where(_OWN), session=session_id).scalar()
    span = Span((last or 0) + 1, first, size, now)
    connection.write(_ADD, [vars(span) | {"session_id": session_id}])
    return span.id


def get(connection: Connection, session_id: str, import_id: int) -> Span | None:
    row = connection.execute(_ALL.where(imports.c.id == import_id), session=session_id).first()
    return None if row is None else Span(*row)


def starting_at(connection: Connection, session_id: str, first: int) -> int | None:
    """The id of the import that begins with this trial."""
    return connection.execute(_ALL.where(imports.c.first == first), session=session_id).scalar()


def holding(connection: Connection, session_id: str, ids: Collection[int]) -> dict[int, int]:
    """For those of these trials that came with an import, its id."""
    near = _ALL.where(imports.c.first <= max(ids), imports.c.first + imports.c.size > min(ids))
    spans = sorted(connection.execute(near, session=session_id), key=lambda span: span.first)
    firsts = [span.first for span in spans]
    before = {id: spans[place - 1] for id in ids if (place := bisect_right(firsts, id))}
    return {id: span.id for id, span in before.items() if id < span.first + span.size}
