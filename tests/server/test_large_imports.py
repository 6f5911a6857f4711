"""An import of many parts lets workers in between them, and is still all or nothing."""

import asyncio
import threading
from datetime import timedelta

import pytest

from app.service.common.errors import Unavailable
from app.service.service import Service
from app.service.settings import Settings
from app.service.trials import importing
from app.store import tables
from tests.server.support import answer, check_books, editing, refusal

ROWS = [{"params": {"x": n / 10, "y": 0}, "value": "nan" if n in (0, 7, 8) else n} for n in range(23)]


class Interlude:
    """Holds an import up before its third part."""

    def __init__(self, monkeypatch):
        self.reached, self.over, self.error, self._parts = threading.Event(), threading.Event(), None, 0
        next_part = importing._Load.next_part

        def held_up(load):
            self._parts += 1
            if self._parts == 3:
                self.reached.set()
                assert self.over.wait(30)
                if self.error:
                    raise self.error
            return next_part(load)

        monkeypatch.setattr(importing._Load, "next_part", held_up)

    def start(self, threads, session):
        sending = threads.submit(session.post, "observations", key="k", observations=ROWS)
        assert self.reached.wait(30)
        return sending


@pytest.fixture(autouse=True)
def parts_of_five(monkeypatch):
    monkeypatch.setattr(importing, "PART_CELLS", 60)
    monkeypatch.setattr(importing, "_DELETED_AT_ONCE", 7)


@pytest.fixture
def interlude(monkeypatch):
    return Interlude(monkeypatch)


def stored_rows(session):
    with editing(session.api.database_url) as connection:
        own = tables.trials.select().where(tables.trials.c.session_id == session.id)
        return len(connection.execute(own).all())


def test_workers_go_on_meanwhile_and_see_none_of_it_until_they_see_all(api, threads, interlude):
    session = api.create()
    [before] = session.ask()
    sending = interlude.start(threads, session)
    session.tell(before, *session.ask())
    assert stored_rows(session) == 12 and [trial["id"] for trial in session.trials()] == [1, 25]
    assert session.counts() == {"completed": 2}
    refusal(session.post("retract", trials=[3], reason="too early"), 404)
    interlude.over.set()
    assert answer(sending.result())["added"] == 23
    assert [trial["params"] for trial in check_books(session)[1:24]] == [row["params"] for row in ROWS]


def test_it_reads_back_as_an_import_of_one_part_does(api, monkeypatch):
    monkeypatch.setattr("app.service.planning.cache._PAGE", 4)
    seen = []
    for cells in (60, 10_000):
        monkeypatch.setattr(importing, "PART_CELLS", cells)
        session = api.create()
        for _ in range(2):
            session.work(2)
            answer(session.post("observations", observations=ROWS))
        samples = answer(session.get("progress"))["observations"]
        views = [samples, answer(session.get("estimates")), answer(session.get("best"))]
        answer(session.post("retract", trials=[5], reason="a typo"))
        seen.append([*views, answer(session.get("progress"))["observations"]])
        assert [sample["observations"] for sample in samples] == list(range(1, 45))
    assert seen[0] == seen[1]


def test_one_that_fails_half_way_leaves_nothing_and_can_be_sent_again(api, threads, interlude):
    session = api.create()
    sending = interlude.start(threads, session)
    interlude.error = Unavailable("the database went away")
    interlude.over.set()
    refusal(sending.result(), 503)
    assert stored_rows(session) == 0
    assert answer(session.post("observations", key="k", observations=ROWS))["added"] == 23
    assert len(check_books(session)) == 23


def test_a_retry_that_overtakes_it_counts_once(api, threads, interlude):
    session = api.create()
    sending = interlude.start(threads, session)
    retried = answer(session.post("observations", key="k", observations=ROWS))
    interlude.over.set()
    assert answer(sending.result()) == retried
    assert stored_rows(session) == len(session.trials()) == session.counts()["imported"] == 23


def test_another_replica_clears_away_one_that_was_abandoned(api, threads, interlude, monkeypatch):
    async def clear():
        other = Service(Settings(database=api.database_url))
        await other.upkeep.clear_abandoned_imports()
        await other.close()

    monkeypatch.setattr(importing, "_ABANDONED_AFTER", timedelta())
    session = api.create()
    sending = interlude.start(threads, session)
    threads.submit(asyncio.run, clear()).result()
    assert stored_rows(session) == 0
    interlude.over.set()
    refusal(sending.result(), 503)
    assert stored_rows(session) == 0 and session.ask()[0]["id"] == 1
