"""The recommendation over time, thinned as it is written."""

from __future__ import annotations

import math
from typing import Any

import sqlalchemy as sa

from app.store.connection import Connection, Write
from app.store.tables import progress

_RESOLUTION = 50
_SAVE = Write(progress, ["point"])


def save(connection: Connection, session_id: str, observations: int, point: dict[str, Any]) -> None:
    """Keep the latest point of each bucket. Buckets widen by 2 %, so a million results fill about 500."""
    bucket = math.floor(_RESOLUTION * math.log1p(observations / _RESOLUTION) + 0.5)
    connection.write(_SAVE, [{"session_id": session_id, "bucket": bucket, "point": point}])


def load(connection: Connection, session_id: str) -> list[dict[str, Any]]:
    query = sa.select(progress.c.point).where(progress.c.session_id == session_id).order_by(progress.c.bucket)
    return list(connection.execute(query).scalars())


def clear(connection: Connection, session_id: str) -> None:
    connection.execute(progress.delete().where(progress.c.session_id == session_id))
