"""Brings a database up to the schema of this release."""

from __future__ import annotations

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.store.connection import Connection
from app.store.database import Database
from app.store.errors import Misconfigured
from app.store.tables import metadata

_MIGRATION_LOCK = int.from_bytes(b"shrinkbl")


def migrate(database: Database, revision: str = "head") -> None:
    """Apply what is missing, in one transaction. Replicas take turns."""
    config = Config()
    config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    try:
        with database.writing() as connection:
            if connection.raw.dialect.name == "postgresql":
                _check_encoding(database, connection)
                connection.raw.exec_driver_sql("SET LOCAL lock_timeout = 0")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            found = MigrationContext.configure(connection.raw).get_current_revision()
            if found not in {None, *(script.revision for script in scripts.walk_revisions())}:
                raise Misconfigured(
                    f"{database} is at schema revision {found}, which this release does not know; "
                    "upgrade Shrinkball, or give it a database of its own"
                )
            config.attributes.update(connection=connection.raw, target_metadata=metadata)
            command.upgrade(config, revision)
    except sa.exc.DatabaseError as error:
        raise Misconfigured(f"{database} cannot be migrated: {error.orig}") from error


def _check_encoding(database: Database, connection: Connection) -> None:
    encoding = connection.execute(sa.text("SHOW server_encoding")).scalar_one()
    # SQL_ASCII stores whatever bytes it is given.
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise Misconfigured(f"{database} is in {encoding}, which cannot hold every name; create one in UTF8")


def _migrations() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "_migrations"
    return in_wheel if in_wheel.is_dir() else package.parent / "migrations"
