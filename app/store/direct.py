"""Runs a statement on psycopg itself. For the few in every tell, SQLAlchemy's way costs as much again.

A statement here has no list among its parameters, and only the column types of this package convert values.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import psycopg
import sqlalchemy as sa

from app.store.postgres import is_standby


class _Compiled:
    def __init__(self, statement: Any, dialect: sa.Dialect) -> None:
        compiled = statement.compile(dialect=dialect)
        self.text, self._dialect = compiled.string, dialect
        self._names, self._defaults = compiled.positiontup, compiled.params
        self._sent = _converting([compiled.binds[name] for name in self._names])
        self._received = _converting(statement.exported_columns)

    def arguments(self, parameters: Mapping[str, Any]) -> list[Any]:
        values = [parameters[name] if name in parameters else self._defaults[name] for name in self._names]
        for place, kind in self._sent:
            values[place] = kind.process_bind_param(values[place], self._dialect)
        return values

    def row(self, fields: Sequence[Any]) -> list[Any]:
        values = list(fields)
        for place, kind in self._received:
            values[place] = kind.process_result_value(values[place], self._dialect)
        return values


_compiled = functools.lru_cache(256)(_Compiled)


def fetch(raw: sa.Connection, statement: sa.Executable, parameters: Mapping[str, Any]) -> list[list[Any]]:
    compiled = _compiled(statement, raw.dialect)
    cursor = run(raw, compiled.text, compiled.arguments(parameters))
    return list(map(compiled.row, cursor.fetchall()))


def run(raw: sa.Connection, text: str, arguments: Sequence[Any] | None = None) -> psycopg.Cursor[Any]:
    """Fails as SQLAlchemy would. Each statement keeps its cursor, which remembers how to read its rows."""
    connection: Any = raw.connection.driver_connection
    cursors = raw.info.setdefault("cursors", {})
    try:
        if text not in cursors:
            cursors[text] = connection.cursor()
        return cursors[text].execute(text, arguments)
    except psycopg.Error as error:
        if connection.closed or is_standby(error):
            connection.close()
            with contextlib.suppress(sa.exc.DBAPIError):
                raw.exec_driver_sql(";")  # so SQLAlchemy finds it closed, and replaces the whole pool
        raise sa.exc.DBAPIError.instance(text, None, error, psycopg.Error) from error


def _converting(elements: Any) -> list[tuple[int, sa.TypeDecorator[Any]]]:
    return [(i, each.type) for i, each in enumerate(elements) if isinstance(each.type, sa.TypeDecorator)]
