"""Opening and migrating databases."""

import contextlib
import socket
from datetime import timedelta
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.cli import main
from app.service.access import administration
from app.service.common.errors import Misconfigured
from app.store import receipts, sqlite, tables
from app.store.database import clock
from tests.server.support import editing


def test_the_migrated_schema_is_the_declared_one(database_url):
    assert main(["migrate", "--database", database_url]) == 0
    with editing(database_url) as connection:
        context = MigrationContext.configure(connection.raw, opts={"compare_server_default": True})
        assert compare_metadata(context, tables.metadata) == []
        # Alembic does not compare primary keys.
        for table in tables.metadata.sorted_tables:
            found = sa.inspect(connection.raw).get_pk_constraint(table.name)["constrained_columns"]
            assert found == table.primary_key.columns.keys()


def test_replicas_that_start_together_take_turns_to_migrate(database_url, threads):
    def start(_):
        with administration.opened(database_url) as database:
            return administration.list_tokens(database)

    assert list(threads.map(start, range(6))) == [[]] * 6


def test_a_database_from_a_later_release_is_left_alone(database_url):
    with administration.opened(database_url) as database, database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Misconfigured, match="upgrade Shrinkball"), administration.opened(database_url):
        pass


def test_a_database_that_cannot_hold_every_name_is_refused(postgres):
    postgres.execute("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    with pytest.raises(Misconfigured, match="UTF8"), administration.opened(postgres.url("latin")):
        pass


def test_urls_as_people_write_them(postgres, tmp_path):
    with_password = postgres.create_database().replace(
        "postgresql://shrinkball", "postgres://shrinkball:p%40ss"
    )
    for url in (with_password, str(tmp_path / "100% bare.db")):
        with administration.opened(url) as database:
            assert "ss@" not in str(database)
    assert (tmp_path / "100% bare.db").exists()


def test_a_database_that_cannot_be_used_is_explained_without_its_password(tmp_path, capsys):
    (notes := tmp_path / "notes.txt").write_text("not a database " * 100)
    with contextlib.closing(socket.socket()) as silent:
        silent.bind(("127.0.0.1", 0))
        for url, words in [
            (
                f"postgresql://me:hunter2@127.0.0.1:{silent.getsockname()[1]}/db",
                "cannot use postgresql://me:***@",
            ),
            ("postgresql://me:hunter2@127.0.0.1:port/db", "cannot be read"),
            ("mysql://me:hunter2@127.0.0.1/db", "mysql is not supported"),
            ("sqlite://", "needs a file"),
            (f"sqlite:///{tmp_path}/missing/db", "unable to open"),
            (str(notes), "not a database"),
        ]:
            assert main(["migrate", "--database", url]) == 1
            error = capsys.readouterr().err
            assert words in error and "hunter2" not in error


def test_sqlite_leaves_wal_off_on_a_network_file_system():
    mounts = r"""/dev/a / ext4 rw 0 0
        filer:/home /home/my\040lab nfs4 rw 0 0
        /dev/b /home/my\040lab/local xfs rw 0 0"""
    assert sqlite.journal_mode(Path("/home/my lab/runs/s.db"), mounts) == "DELETE"
    assert sqlite.journal_mode(Path("/home/my lab/local/s.db"), mounts) == "WAL"
    assert sqlite.journal_mode(Path("/home/s.db"), mounts) == "WAL"


def test_reads_go_on_while_a_write_is_open(api):
    session = api.create()
    with editing(api.database_url) as connection:
        connection.execute(tables.sessions.update().where(tables.sessions.c.id == session.id), running=7)
        assert session.counts() == {} and session.trials() == []


def test_old_receipts_are_pruned_and_new_ones_kept(api):
    session = api.create()
    old, new = session.ask(key="stale"), session.ask(key="new")
    with editing(api.database_url) as connection:
        now = clock(connection)
        aged = tables.receipts.update().where(tables.receipts.c.key == "stale")
        connection.execute(aged, created_at=now - timedelta(days=2))
        assert receipts.prune(connection, now - timedelta(days=1), most=10) == 1
    assert session.ask(key="new") == new and session.ask(key="stale") != old
