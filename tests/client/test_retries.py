import io
import random
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import client
from client._wire import BlockingWire
from tests.client.support import bowl, counts, definition
from tests.harness import wait_until


@pytest.fixture
def naps(monkeypatch):
    """The client's sleeps, recorded in place of being taken."""
    taken = []

    async def record(self, seconds):
        taken.append(seconds)

    monkeypatch.setattr(BlockingWire, "sleep", record)
    return taken


def test_an_answer_lost_after_its_commit_counts_once(new_session, relay, naps):
    for route in ("sessions", "ask", "tell", "observations", "enqueue"):
        relay.faults[route].extend(["lose", 503, "cut", 502])
    session = new_session(relay.url, name=None, seed=987_654)
    assert session.add_observations([{"params": {"x": 0}, "value": 1}]) == 1
    session.enqueue({"x": 0.5})
    session.optimize(bowl)

    assert not any(relay.faults.values())
    assert counts(session) == {"completed": 12, "imported": 1}
    assert [row["x"] for row in session.trials()].count(0.5) == 1
    assert [status["seed"] for status in client.sessions()].count(987_654) == 1


def test_a_download_that_is_cut_starts_again(new_session, relay, naps):
    session = new_session(relay.url)
    session.optimize(bowl)
    whole, retried = io.BytesIO(), io.BytesIO()
    session.export_csv(whole)
    relay.faults["trials"].append("cut")
    session.export_csv(retried)
    assert len(naps) == 1 and retried.getvalue() == whole.getvalue()


def test_a_failed_export_leaves_the_old_file(new_session, tmp_path):
    session, file = new_session(), tmp_path / "trials.csv"
    file.write_text("earlier")
    session.delete()
    with pytest.raises(client.NotFound):
        session.export_csv(file)
    assert file.read_text() == "earlier"


def test_backoff_grows_heeds_retry_after_and_leaves_the_simulators_random_numbers(new_session, relay, naps):
    session, before = new_session(relay.url), random.getstate()
    relay.faults["best"].extend([503] * 10 + [429])
    session.best()
    assert naps[0] <= 0.05 < 2.5 <= naps[9] <= 5 < 7 < naps[10]
    assert random.getstate() == before


def test_a_trial_whose_lease_ended_during_the_outage_is_not_run(new_session, relay, monkeypatch):
    direct = new_session()
    session = new_session(relay.url, name=direct.name)
    relay.faults["ask"].extend(["lose"])

    async def outage(self, seconds):
        direct.release(1)

    monkeypatch.setattr(BlockingWire, "sleep", outage)
    assert session.ask().id == 2


def test_an_internal_error_gets_three_more_chances(new_session, relay, naps):
    session = new_session(relay.url)
    relay.faults["best"].extend([500] * 7)
    with pytest.raises(client.Refused, match="500"):
        session.best()
    assert session.best().params is None


def test_retries_end(new_session, relay):
    session = new_session(relay.url, retry_seconds=0)
    relay.faults["best"].extend([503, 404, 200])
    with pytest.raises(client.Unreachable, match=f"{relay.url}.*503"):
        session.best()
    with pytest.raises(client.NotFound, match="answered 404 Not Found"):
        session.best()
    with pytest.raises(client.Unreachable, match="is it a Shrinkball server"):
        session.best()


def test_an_interrupt_that_cuts_off_an_answer_hands_back_the_trials_in_it(new_session, relay):
    session, main = new_session(relay.url), threading.get_ident()

    def interrupt():
        signal.pthread_kill(main, signal.SIGUSR1)
        wait_until(lambda: "release" in relay.routes)

    relay.faults["ask"].append(interrupt)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            session.ask_many(3)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert counts(session) == {"expired": 3}


def test_a_run_with_a_token_rides_through_a_killed_server(start_server, monkeypatch):
    token = "a-token-for-this-test-alone"
    server = start_server(environment={"SHRINKBALL_ADMIN_TOKEN": token})
    monkeypatch.delenv("SHRINKBALL_TOKEN", raising=False)
    with pytest.raises(client.Refused, match="set SHRINKBALL_TOKEN"):
        client.methods(server.url)
    monkeypatch.setenv("SHRINKBALL_TOKEN", f"{token}\n")
    session = client.Session(server.url, **definition(budget=30))
    assert token not in repr(session)
    ran, killed = [], threading.Event()

    def objective(trial):
        ran.append(trial.id)
        if trial.id == 10:
            server.kill()
            killed.set()
        return bowl(trial)

    with ThreadPoolExecutor() as pool:
        run = pool.submit(session.optimize, objective, workers=3)
        assert killed.wait(60)
        with pytest.raises(client.Unreachable, match="shrinkball serve"):
            client.methods(server.url, retry_seconds=0)
        server.start()
        run.result(60)
    assert sorted(ran) == list(range(1, 31))
    assert counts(session) == {"completed": 30}
