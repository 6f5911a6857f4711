"""What was done under each idempotency key, so that a repeated call gets the first one's answer."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write, columns
from app.store.tables import receipts


@dataclass
class Receipt:
    """The call made `size` things, trials or enqueued runs, numbered from `first`."""

    key: str
    fingerprint: str
    first: int
    size: int
    created_at: datetime


_ADD = Write(receipts)
_GET = sa.select(*columns(receipts, Receipt)).where(
    receipts.c.session_id == SESSION, receipts.c.key == sa.bindparam("key")
)
_USED = sa.select(receipts.c.key).where(
    receipts.c.session_id == SESSION, receipts.c.key.in_(sa.bindparam("keys", expanding=True))
)


def add(connection: Connection, session_id: str, receipt: Receipt) -> None:
    connection.write(_ADD, [vars(receipt) | {"session_id": session_id}])


def get(connection: Connection, session_id: str, key: str) -> Receipt | None:
    rows = connection.fetch(_GET, session=session_id, key=key)
    return Receipt(*rows[0]) if rows else None


def used(connection: Connection, session_id: str, keys: Collection[str]) -> set[str]:
    """Those of the keys that have a receipt."""
    return set(connection.execute(_USED, session=session_id, keys=list(keys)).scalars()) if keys else set()


def prune(connection: Connection, before: datetime, most: int) -> int:
    """Delete up to `most` old receipts, and return how many."""
    key = receipts.c["session_id", "key"]
    old = sa.select(*key).where(receipts.c.created_at < before).limit(most).with_for_update(skip_locked=True)
    return connection.execute(receipts.delete().where(sa.tuple_(*key).in_(old))).rowcount
