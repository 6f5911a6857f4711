"""Databases that earlier releases left behind are opened, and every session in them goes on."""

import contextlib
import lzma
from datetime import UTC, datetime
from pathlib import Path

import pytest
import sqlalchemy as sa

from app.store import schema
from app.store.database import Database
from tests.server.stored.record import BUDGET, measure
from tests.server.support import Session, answer, check_books, editing, serving

STORED = sorted(Path(__file__).with_name("stored").glob("*.sqlite.xz"))


def restore(stored, database_url, folder):
    """The stored rows, in a database of either kind that is at the stored revision."""
    source = folder / "stored.db"
    source.write_bytes(lzma.decompress(stored.read_bytes()))
    if database_url.startswith("sqlite"):
        return str(source)
    with contextlib.closing(Database(database_url)) as database:
        schema.migrate(database, revision=stored.name.partition(".")[0])
    with editing(str(source)) as old, editing(database_url) as new:
        (tables := sa.MetaData()).reflect(old.raw, only=lambda name, _: name != "alembic_version")
        for table in tables.sorted_tables:
            if rows := old.execute(table.select()).mappings().all():
                new.raw.execute(table.delete())  # what a migration put there
                new.raw.execute(table.insert(), [{k: in_utc(v) for k, v in row.items()} for row in rows])
    return database_url


def in_utc(value):
    return value.replace(tzinfo=UTC) if isinstance(value, datetime) else value


def test_there_is_one():
    assert STORED, "run python -m tests.server.stored.record"


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_every_session_goes_on_from_its_stored_state(stored, database_url, tmp_path):
    with serving(restore(stored, database_url, tmp_path)) as api:
        statuses = answer(api.get("/v1/sessions"))["sessions"]
        assert {"auto", "spas", "everything"} <= {status["name"] for status in statuses}
        for status in statuses:
            session = Session(api, status["id"])
            assert status["state"] == "active" and status["best"]["params"]
            before = session.trials(state="completed")
            # Its worker comes back, however long after the lease.
            trials = session.ask(key="an ask")
            while trials:
                trials = answer(session.post("tell", results=list(map(measure, trials)), ask=BUDGET))[
                    "trials"
                ]
            status = session.status()
            assert status["state"] == "finished" and status["best"]["params"], status
            assert [trial for trial in check_books(session) if trial in before] == before
            assert not status["restarts"], f"the stored state of {status['name']} was not understood"


def test_a_stored_session_can_be_revised_and_compared(database_url, tmp_path):
    with serving(restore(STORED[0], database_url, tmp_path)) as api:
        session = Session(api, "spas")
        before = session.trials(state="completed")
        assert answer(session.patch(tags=["old"]))["tags"] == ["old"]
        assert answer(session.post("retract", trials=[before[0]["id"]])) == {"retracted": 1}
        assert answer(session.post("clone", method="random"), 201)["carried"] == len(before) - 1
        points = [each["params"] for each in answer(session.post("comparisons", runs=2), 201)["points"]]
        session.post("tell", results=list(map(measure, session.ask(2 * len(points) + 10))))
        assert answer(session.get("comparisons/1"))["selected"] in points and not session.status()["restarts"]
