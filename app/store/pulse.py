"""A row that every replica keeps writing. A gap between writes is time in which nothing could be stored."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.store.connection import Connection, Write, columns
from app.store.database import CLOCK
from app.store.tables import pulse, queue, receipts, results, sessions, trials, workers

INTERVAL = timedelta(seconds=0.5)
_GAP = 3 * INTERVAL


@dataclass
class Pulse:
    at: datetime | None
    downtime: int  # milliseconds, over all the gaps so far
    back_at: datetime | None  # when the latest gap ended


_LOCK = sa.select(CLOCK, sa.select(*columns(pulse, Pulse)).with_for_update().subquery())
_SAVE = Write(pulse, ["at", "downtime", "back_at"])

_WRITE_NOTHING = [
    table.insert().from_select(table.c.keys(), table.select().where(sa.false()))
    for table in (sessions, trials, results, workers, queue, receipts)
]


def rehearse(connection: Connection) -> Pulse:
    """A beat that fails or waits as a tell would, if one of its tables is locked or may not be written."""
    for statement in _WRITE_NOTHING:
        connection.execute(statement)
    return beat(connection)


def beat(connection: Connection) -> Pulse:
    now, *fields = connection.execute(_LOCK).one()
    last = Pulse(*fields)
    if last.at is not None and now - last.at > _GAP:
        last.downtime += (now - last.at) // timedelta(milliseconds=1)
        last.back_at = now
    last.at = now
    connection.write(_SAVE, [vars(last) | {"id": 1}])
    return last
