"""Bad points, bad workers and outages."""

import contextlib
import os
import signal
import time
from datetime import timedelta

import pytest

from app.store import pulse, tables
from app.store.database import clock
from tests.harness import wait_until
from tests.server.support import Api, Session, answer, check_books, editing, expire, run_of, serving


def fail(session, *trials):
    answer(session.post("tell", results=[{"trial": trial["id"], "error": "no licence"} for trial in trials]))


def release(session, *trials):
    answer(session.post("release", trials=[trial["id"] for trial in trials]))


def believed_failures(session):
    """How many the search has been told of."""
    with editing(session.api.database_url) as connection:
        own = tables.results.select().where(tables.results.c.session_id == session.id)
        return sum(row.value is None for row in connection.execute(own))


@pytest.mark.parametrize("ways", [[release], [release, release, release, expire]])
def test_a_trial_that_keeps_coming_back_is_given_up(api, ways):
    session = api.create(budget=12)
    [poison] = [trial] = session.ask(worker="w0")
    for number in range(1, 9):
        assert run_of(trial) == run_of(poison)
        ways[number % len(ways)](session, trial)
        [trial] = session.ask(worker=f"w{number}")
    assert run_of(trial) != run_of(poison) and believed_failures(session) == 1
    session.tell(trial)
    session.work()
    assert session.status()["state"] == "finished"


@pytest.mark.parametrize("mishap", [release, expire])
def test_a_bad_point_does_not_take_its_batch_with_it(api, mishap):
    session = api.create(budget=12)
    batch = trials = session.ask(4)
    poison = run_of(batch[1])
    while trials:
        mishap(session, *trials) if poison in map(run_of, trials) else session.tell(*trials)
        trials = session.ask(4)
    completed = [run_of(trial) for trial in session.trials(state="completed")]
    assert [run_of(trial) in completed for trial in batch] == [True, False, True, True]
    assert believed_failures(session) == 1 and session.status()["state"] == "finished"


@pytest.mark.parametrize(("mishap", "good_runs"), [(fail, 0), (fail, 2), (release, 0), (expire, 2)])
def test_a_worker_that_fails_where_others_succeed_is_set_aside(api, mishap, good_runs):
    session = api.create(budget=30)
    held = session.ask(worker="sound")
    for _ in range(good_runs):
        session.tell(*session.ask(worker="broken"))
    spoilt = []
    while (asked := answer(session.post("ask", worker="broken", wait=30)))["trials"]:
        spoilt += asked["trials"]
        mishap(session, *asked["trials"])
    assert asked["status"] == "wait" and "set aside" in asked["reason"] and len(spoilt) == 3

    while held:
        session.tell(*held)
        held = session.ask(worker="sound")
    # A proven worker's first failure is believed.
    believed = int(mishap is fail and good_runs > 0)
    completed = [run_of(trial) for trial in session.trials(state="completed")]
    assert all(run_of(trial) in completed for trial in spoilt[believed:])
    assert believed_failures(session) == believed
    status = session.status()
    assert status["state"] == "finished"
    assert [(worker["name"], worker["failures"]) for worker in status["set_aside"]] == [("broken", 3)]
    listed = {w["name"]: w["set_aside_until"] for w in answer(session.get("workers"))["workers"]}
    assert listed == {"sound": None, "broken": status["set_aside"][0]["until"]}


def test_a_mended_worker_is_taken_back(any_api, monkeypatch):
    monkeypatch.setattr("app.service.storage.health._FIRST_REST_SECONDS", 0.1)
    session = any_api.create()
    session.tell(session.ask(2, worker="sound")[0])
    for _ in range(3):
        fail(session, *session.ask(worker="broken"))
    assert session.status()["set_aside"]
    session.tell(*wait_until(lambda: session.ask(worker="broken")))
    assert not session.status()["set_aside"]


def test_workers_that_each_fail_once_and_leave_teach_the_search_nothing(any_api):
    session = any_api.create()
    session.tell(session.ask(2, worker="sound")[0])
    for number in range(20):
        fail(session, *session.ask(worker=f"black-hole:{number}"))
    assert believed_failures(session) == 0
    assert run_of(session.ask(worker="sound")[0]) == run_of(session.trials(state="failed")[0])


def test_a_whole_batch_that_fails_on_a_worker_that_was_sound_is_run_elsewhere(any_api):
    session = any_api.create()
    session.ask(worker="sound")
    session.tell(*session.ask(8, worker="broken"))
    fail(session, *(spoilt := session.ask(8, worker="broken")))
    assert believed_failures(session) == 0
    assert list(map(run_of, session.ask(8, worker="sound"))) == list(map(run_of, spoilt))


def test_a_simulator_that_fails_everywhere_is_not_blamed_on_its_workers(any_api):
    session = any_api.create()
    while trials := [trial for worker in "abcd" for trial in session.ask(worker=worker)]:
        for trial in trials:
            fail(session, trial)
    status = session.status()
    assert status["state"] == "paused" and not status["set_aside"] and status["counts"]["failed"] < 60


def test_a_region_that_fails_everywhere_is_learnt_and_nobody_is_set_aside(any_api):
    session = any_api.create(budget=40)
    while trials := [trial for worker in "abcd" for trial in session.ask(worker=worker)]:
        for trial in trials:
            fail(session, trial) if trial["params"]["x"] < -2 else session.tell(trial)
    status = session.status()
    assert status["state"] == "finished" and not status["set_aside"]
    assert believed_failures(session) > status["counts"]["failed"] / 2


def test_the_end_of_the_budget_is_kept_for_confirmation(api):
    session = api.create(budget=400)
    session.work(20)
    answer(session.patch(budget=30))
    answer(session.post("enqueue", params={"x": 0, "y": 0}, replications=10))
    session.work(batch=4)
    assert [t["source"] for t in check_books(session)[20:]] == ["enqueued"] * 7 + ["confirmation"] * 3
    assert session.status()["best"]["basis"] == "confirmed"
    session = api.create(budget=400)
    session.work(20)
    assert "not confirmed" in answer(session.patch(state="finished"))["best"]["warnings"][0]


@contextlib.contextmanager
def after_an_outage(database_url, seconds):
    """A server that starts as if the last had stopped this long ago."""
    with editing(database_url) as connection:
        pulse.beat(connection)
        ago = timedelta(seconds=seconds)
        connection.execute(tables.pulse.update(), at=clock(connection) - ago)
        connection.execute(tables.sessions.update(), settle_at=clock(connection) - ago)
        for row in connection.execute(tables.trials.select()).all():
            own = tables.trials.update().where(tables.trials.c.id == row.id)
            connection.execute(
                own, started_at=row.started_at - ago, lease_expires_at=row.lease_expires_at - ago
            )
    with serving(database_url) as api:
        yield api


def test_a_server_that_keeps_crashing_takes_no_lease(new_database):
    with serving(url := new_database("sqlite")) as api:
        session = api.create(lease_seconds=600)
        [trial] = session.ask()
    for _ in range(3):  # none of them is as long as the lease, and no heartbeat gets through between them
        with after_an_outage(url, seconds=400) as api:
            Session(api, session.id).ask()
            assert run_of(trial) not in map(run_of, Session(api, session.id).trials(state="expired"))


@pytest.mark.parametrize("fault", ["frozen server", "read-only database"])
def test_a_lease_outlasts_a_server_that_is_up_but_stores_nothing(start_server, postgres, fault):
    server = start_server(url := postgres.create_database())

    def switch(on):
        if fault == "frozen server":
            os.killpg(server.process.pid, signal.SIGSTOP if on else signal.SIGCONT)
        else:
            postgres.execute(f"ALTER DATABASE {url.split('/')[-1]} SET default_transaction_read_only = {on}")
            postgres.drop_connections(url)

    with Api(server.url) as api:
        session = api.create(lease_seconds=3)
        [trial] = session.ask()
        switch(True)
        time.sleep(3.1)
        switch(False)
        asked = wait_until(lambda: (response := session.post("ask")).is_success and response.json())
        assert run_of(asked["trials"][0]) != run_of(trial)
        assert answer(session.post("heartbeat", trials=[trial["id"]]))["leases"]


def test_an_outage_does_not_count_against_a_lease(database_url):
    with serving(database_url) as api:
        session = api.create(lease_seconds=600)
        kept, lost = session.ask(2)
    with editing(database_url) as connection:  # this one had run out long before
        own = tables.trials.update().where(tables.trials.c.id == lost["id"])
        connection.execute(own, lease_expires_at=clock(connection) - timedelta(days=1))
    with after_an_outage(database_url, seconds=3600) as api:
        session = Session(api, session.id)
        assert [run_of(trial) == run_of(lost) for trial in session.ask(2)] == [True, False]
        assert answer(session.post("heartbeat", trials=[kept["id"]]))["leases"]
        assert session.counts() == {"running": 3, "expired": 1}
