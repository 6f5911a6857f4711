"""Comparisons: what was asked for, and the report once it is final."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.tables import comparisons


@dataclass
class Compared:
    id: int
    terms: dict[str, Any]
    state: Literal["running", "done", "cancelled"] = "running"
    report: dict[str, Any] | None = None  # kept from when it is done, until a retraction outdates it


_OWN = comparisons.c.session_id == SESSION
_SAVE = Write(comparisons, ["state", "report"])


def save(connection: Connection, session_id: str, compared: Compared) -> None:
    connection.write(_SAVE, [vars(compared) | {"session_id": session_id}])


def find(connection: Connection, session_id: str, **equal: object) -> list[Compared]:
    """Those whose columns have these values, oldest first."""
    query = sa.select(*columns(comparisons, Compared)).where(_OWN).filter_by(**equal).order_by("id")
    return [Compared(*row) for row in connection.execute(query, session=session_id)]


def count(connection: Connection, session_id: str) -> int:
    query = sa.select(sa.func.count()).where(_OWN)
    return connection.execute(query, session=session_id).scalar_one()


def drop_reports(connection: Connection, session_id: str) -> None:
    connection.execute(comparisons.update().where(_OWN).values(report=sa.null()), session=session_id)
