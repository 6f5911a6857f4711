"""How Postgres is opened, directly or through a pooler such as PgBouncer in transaction mode."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, Self

import psycopg
import sqlalchemy as sa

_TRUSTED_IDLE_SECONDS = 0.25

_DEFAULTS = {
    "application_name": "shrinkball",
    "client_encoding": "utf8",
    "connect_timeout": 5,
    # A database that vanishes without closing its sockets is noticed in seconds, not hours.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 20_000,
}


def create_engine(url: sa.URL, wait_seconds: int, **options: Any) -> sa.Engine:
    hosts = url.normalized_query.get("host", ())
    several = len(hosts) > 1 or "," in "".join([*hosts, url.host or ""])
    defaults = _DEFAULTS | ({"target_session_attrs": "read-write"} if several else {})
    arguments = {key: value for key, value in defaults.items() if key not in url.query}
    engine = sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args=arguments | {"prepare_threshold": None, "cursor_factory": _Cursor},
        paramstyle="numeric_dollar",  # Postgres' own, or psycopg would scan a long statement at every use
        **options,
    )
    sa.event.listen(engine, "connect", partial(_prepare, wait_seconds))
    sa.event.listen(engine, "checkout", _check_if_idle)
    sa.event.listen(engine, "handle_error", _leave_if_read_only)
    return engine


def is_full(error: object) -> bool:
    return isinstance(error, psycopg.errors.DiskFull)


def is_standby(error: object) -> bool:
    """After a fail-over the pool may lead to one, and only new connections find the primary."""
    return isinstance(error, psycopg.errors.ReadOnlySqlTransaction)


def is_denial(error: object) -> bool:
    """A grant that has been lost is an operator's to restore, and workers should wait for that."""
    return isinstance(error, psycopg.errors.InsufficientPrivilege)


def _needs_text(query: str) -> bool:
    """Several statements in one, and SQLAlchemy's reading of the catalogue."""
    return ";" in query or "pg_catalog." in query


class _Cursor(psycopg.RawCursor[Any]):
    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        """Rows come in binary, where no setting can round a number or restyle a date."""
        options["binary"] = not _needs_text(str(query))
        return super().execute(query, params, **options)

    @property
    def description(self) -> list[Any] | None:
        """The two fields that DB-API requires. Looking up the rest is a tenth of a call's cost."""
        result = self.pgresult
        if result is None or not result.nfields:
            return None
        return [
            ((result.fname(i) or b"").decode(), result.ftype(i), *[None] * 5) for i in range(result.nfields)
        ]


def _prepare(
    wait_seconds: int, connection: psycopg.Connection[Any], entry: sa.pool.ConnectionPoolEntry
) -> None:
    """Behind a pooler, which tells a false process id, nothing may outlast its transaction."""
    connection.autocommit = True
    entry.info.update(begin="BEGIN ISOLATION LEVEL READ COMMITTED", used_at=time.monotonic())
    if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
        entry.info["begin"] += f"; {_settings(wait_seconds, local=True)}"
        return
    # A plan made while a table was small is kept as it grows, so it has to use the index.
    connection.execute(f"SET enable_seqscan = off; SET jit = off; {_settings(wait_seconds, local=False)}")
    connection.prepare_threshold = 3


def _settings(wait_seconds: int, local: bool) -> str:
    """Overrides what a database or a role may have set.

    A replica that freezes or is cut off must not keep its locks, and a commit must be on the disk.
    """
    scope = "LOCAL" if local else "SESSION"
    return f"""
        SET {scope} lock_timeout = '{wait_seconds}s';
        SET {scope} idle_in_transaction_session_timeout = '{wait_seconds}s';
        SET {scope} statement_timeout = 0;
        SELECT set_config('synchronous_commit', coalesce(nullif(setting, 'off'), 'on'), {local})
        FROM current_setting('synchronous_commit') AS setting
    """.strip()


def _leave_if_read_only(context: sa.engine.ExceptionContext) -> None:
    if is_standby(context.original_exception):
        context.is_disconnect = True


def _check_if_idle(
    connection: psycopg.Connection[Any], entry: sa.pool.ConnectionPoolEntry, _: object
) -> None:
    """Have the pool replace connections that died while idle. A busy one is spared the round trip."""
    used_at, entry.info["used_at"] = entry.info["used_at"], time.monotonic()
    if time.monotonic() - used_at > _TRUSTED_IDLE_SECONDS:
        try:
            connection.execute(";", prepare=False)
        except psycopg.Error as error:
            raise sa.exc.InvalidatePoolError from error
