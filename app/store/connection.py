"""A connection that gathers its writes.

A tell touches four tables, and a batch many rows of each. Statement by statement, the round trips to
Postgres would be most of a call's cost. So writes wait until their table is read, or the commit, and then go
as one statement, in which each table's rows are one JSON parameter.
"""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.sql.util import find_tables

from app.store import direct
from app.store.columns import AnyText, Json, encode_json, escape

Row = Mapping[str, Any]

_MOST_WAITING = 2_000  # rows for one table

SESSION: sa.BindParameter[str] = sa.bindparam("session")
"""The session that a statement is about."""


def columns(table: sa.Table, record: type) -> list[sa.Column[Any]]:
    """The columns that a dataclass mirrors, in its order, so that a row can be passed to it as it is."""
    return [table.c[field.name] for field in dataclasses.fields(record)]


class Write:
    """Inserts whole rows. Where a key is taken, it sets `replace`, and what `merge` makes of the new row."""

    def __init__(
        self, table: sa.Table, replace: Sequence[str] = (), merge: Callable[[Any], Row] = lambda new: {}
    ) -> None:
        self.table, self._replace, self._merge = table, replace, merge
        self.key = operator.itemgetter(*table.primary_key.columns.keys())
        self.on_sqlite = self._or_update(sqlite.insert(table))
        # A JSON column goes as text: unpacking it with the rest of the row would trip on \u0000.
        self._encoders: dict[str, Callable[[Any], str]] = {
            column.name: encode_json if column.type is Json else escape
            for column in table.c
            if column.type is Json or isinstance(column.type, AnyText)
        }

    def on_postgres(self) -> sa.Insert:
        """Takes packed rows, in JSON, as the parameter named after the table."""
        packed = sa.cast(sa.bindparam(self.table.name, type_=sa.Text), sa.JSON)
        fields = (sa.column(c.name, sa.Text if c.name in self._encoders else c.type) for c in self.table.c)
        rows = sa.func.json_to_recordset(packed).table_valued(*fields).render_derived("r", with_types=True)
        unpacked = [rows.c[c.name].cast(c.type) if c.type is Json else rows.c[c.name] for c in self.table.c]
        insert = postgresql.insert(self.table).from_select(self.table.c.keys(), sa.select(*unpacked))
        return self._or_update(insert)

    def pack(self, rows: Sequence[Row]) -> list[dict[str, Any]]:
        """Copies of the rows, as they are to be sent."""
        packed = [dict(row) for row in rows]
        for name, encode in self._encoders.items():
            for row in packed:
                if row.get(name) is not None:
                    row[name] = encode(row[name])
        return packed

    def _or_update(self, insert: postgresql.Insert | sqlite.Insert) -> sa.Insert:
        changes = {**{name: insert.excluded[name] for name in self._replace}, **self._merge(insert.excluded)}
        if not changes:
            return insert
        return insert.on_conflict_do_update(index_elements=self.table.primary_key, set_=changes)


class Connection:
    def __init__(self, raw: sa.Connection) -> None:
        self.raw = raw
        self._waiting: dict[Write, list[dict[str, Any]]] = {}

    def execute(self, statement: sa.Executable, **parameters: Any) -> sa.CursorResult[*tuple[Any, ...]]:
        if self._waiting and not self._is_apart(statement):
            self.flush()
        return self.raw.execute(statement, parameters)

    def fetch(self, statement: sa.Executable, **parameters: Any) -> Sequence[Sequence[Any]]:
        """A quicker `execute`, for a statement that is made once and that `direct` can run."""
        if self.raw.dialect.name == "sqlite":
            return self.execute(statement, **parameters).all()
        if self._waiting and not self._is_apart(statement):
            self.flush()
        return direct.fetch(self.raw, statement, parameters)

    def begin(self) -> None:
        if self.raw.dialect.name == "sqlite":
            self.raw.exec_driver_sql(self.raw.info["begin"])
        else:
            self.raw.begin()
            direct.run(self.raw, self.raw.info["begin"])

    def write(self, write: Write, rows: Sequence[Row]) -> None:
        if not rows:
            return
        if self.raw.dialect.name == "sqlite":
            self.raw.execute(write.on_sqlite, rows)
            return
        # The parts of one statement do not see each other's rows, and none may touch a row twice.
        packed = write.pack(rows)
        for other, earlier in self._waiting.items():
            if other.table is write.table and (
                other is not write or not set(map(write.key, earlier)).isdisjoint(map(write.key, packed))
            ):
                self.flush()
                break
        self._waiting.setdefault(write, []).extend(packed)
        if len(self._waiting[write]) >= _MOST_WAITING:
            self.flush()

    def flush(self) -> None:
        if waiting := self._waiting:
            self._waiting = {}
            parameters = {write.table.name: encode_json(rows) for write, rows in waiting.items()}
            direct.fetch(self.raw, _together(*waiting), parameters)

    def _is_apart(self, statement: sa.Executable) -> bool:
        """Whether the statement is known to touch no table that has writes waiting."""
        tables = _tables_of(statement)
        return bool(tables) and not any(write.table in tables for write in self._waiting)


@functools.lru_cache(256)
def _tables_of(statement: Any) -> set[Any]:
    return set(find_tables(statement, check_columns=True, include_crud=True))


@functools.cache
def _together(*writes: Write) -> sa.Executable:
    parts = (write.on_postgres().cte(f"into_{write.table.name}") for write in writes)
    return sa.select().add_cte(*parts)
