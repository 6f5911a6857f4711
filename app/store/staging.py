"""Spans of trials that an import is still writing. They are hidden for as long as they are listed here."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.database import CLOCK
from app.store.tables import staging, trials


@dataclass
class Stage:
    ticket: str
    first: int
    last: int
    until: datetime  # when it counts as abandoned


HIDES = sa.exists().where(
    staging.c.session_id == SESSION, trials.c.id.between(staging.c.first, staging.c.last)
)
"""For a query of a session's trials."""

_OWN = sa.and_(staging.c.session_id == SESSION, staging.c.ticket == sa.bindparam("wanted"))
_GET = sa.select(*columns(staging, Stage)).where(_OWN)
_SAVE = Write(staging, ["last", "until"])


def save(connection: Connection, session_id: str, stage: Stage) -> None:
    connection.write(_SAVE, [vars(stage) | {"session_id": session_id}])


def get(connection: Connection, session_id: str, ticket: str) -> Stage | None:
    row = connection.execute(_GET, session=session_id, wanted=ticket).first()
    return None if row is None else Stage(*row)


def drop(connection: Connection, session_id: str, ticket: str) -> None:
    connection.execute(staging.delete().where(_OWN), session=session_id, wanted=ticket)


def abandoned(connection: Connection) -> list[tuple[str, str]]:
    """The session and the ticket of each."""
    query = sa.select(staging.c.session_id, staging.c.ticket).where(staging.c.until < CLOCK)
    return [(session_id, ticket) for session_id, ticket in connection.execute(query)]
