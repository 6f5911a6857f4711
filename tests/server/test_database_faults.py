"""After each fault the stored results are the acknowledged ones, and the client has needed no help."""

import random
import resource
import sys
import time
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
import sqlalchemy as sa

import client
from app.store.database import Database
from app.store.errors import Unavailable
from tests.harness import Postgres, wait_until
from tests.server.support import (
    Api,
    answer,
    check_books,
    editing,
    refusal,
    result_of,
    serving,
    simulate,
)


class Farm:
    """Clients in threads, which run a session to its end and note what was acknowledged."""

    def __init__(self, session, threads, workers=3, urls=None):
        self.session, self.acknowledged = session, {}
        urls = urls or [session.api.url]
        self._workers = [threads.submit(self._work, urls[n % len(urls)], n) for n in range(workers)]

    def _work(self, url, number):
        with client.Session(url, id=self.session.id, worker=f"w{number}", retry_seconds=60) as own:
            for trial in own:
                if len(self.acknowledged) > 2000:  # a test that has failed never ends the session
                    return
                value = simulate(trial.params, trial.seed)
                own.tell(trial, value)
                self.acknowledged[trial.id] = value

    def advance(self, results=5):
        goal = len(self.acknowledged) + results
        wait_until(lambda: len(self.acknowledged) >= goal or all(worker.done() for worker in self._workers))

    def check(self):
        """End the session. No trial may be left running: each committed ask has reached its worker."""
        self.advance()
        wait_until(lambda: self.session.patch(state="finished").is_success)
        for worker in self._workers:
            worker.result()
        assert {trial["id"]: trial["value"] for trial in check_books(self.session)} == self.acknowledged


@pytest.mark.usefixtures("postgres")  # skips where there is none
def test_postgres_crashes_and_drops_its_connections(threads):
    with Postgres() as own, serving(own.create_database()) as api:
        farm = Farm(api.create(method="spas"), threads)
        for _ in range(4):
            farm.advance()
            own.drop_connections(api.database_url)
        farm.advance()
        own.crash()
        try:
            response = api.get("/readyz")
            assert "unavailable" in refusal(response, 503) and response.headers["retry-after"]
            answer(api.get("/healthz"))
        finally:
            own.start()
        farm.check()


def test_connections_that_died_while_idle_cost_no_call(postgres):
    with serving(postgres.create_database()) as api:
        session = api.create()
        session.work(1)
        postgres.drop_connections(api.database_url)
        time.sleep(0.3)
        assert len(session.work(2)) == 2


def test_answers_lost_after_their_commit(database_url, threads, monkeypatch):
    generator, write, lost = random.Random(1), Database.write, []

    async def unreliable(database, work):
        result = await write(database, work)
        if generator.random() < 0.15 and len(lost) < 12:
            lost.append(result)
            raise Unavailable("the connection broke after COMMIT")
        return result

    monkeypatch.setattr("app.service.planning.service.TICKET", timedelta(seconds=0.2))
    with serving(database_url) as api:
        farm = Farm(api.create(method="spas"), threads, workers=6)
        monkeypatch.setattr(Database, "write", unreliable)
        wait_until(lambda: len(lost) == 12, seconds=120)
        farm.check()


def ride_out_a_full_disk(api, threads, fill, free):
    session = api.create()
    [held] = session.ask()
    farm = Farm(session, threads)
    farm.advance()
    fill()
    try:
        refusal(session.post("tell", **result_of(held)), 503)
        refusal(api.get("/readyz"), 503)
        assert session.trials()[0]["state"] == "running"
    finally:
        free()
    session.tell(held)
    farm.acknowledged[held["id"]] = result_of(held)["value"]
    farm.check()


@pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of another process")
def test_a_full_disk_under_sqlite(start_server, threads):
    server = start_server()

    def limit_files(size):
        return lambda: resource.prlimit(
            server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY)
        )

    with Api(server.url) as api:
        ride_out_a_full_disk(api, threads, limit_files(0), limit_files(resource.RLIM_INFINITY))


def test_a_full_disk_under_postgres_that_shows_only_at_commit(new_database, threads):
    def run(statements):
        with editing(api.database_url) as connection:
            connection.execute(sa.text(statements))

    fill = """
        CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        CREATE CONSTRAINT TRIGGER no_space AFTER INSERT ON results
            INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fail()
    """
    with serving(new_database("postgres")) as api:
        ride_out_a_full_disk(api, threads, lambda: run(fill), lambda: run("DROP TRIGGER no_space ON results"))


def test_replicas_share_a_few_connections_through_pgbouncer(postgres, pgbouncer, threads, caplog):
    url = pgbouncer.url(postgres.create_database().rpartition("/")[2])
    with serving(url) as one, serving(url) as other:
        farm = Farm(one.create(method="spas"), threads, workers=6, urls=[one.url, other.url])
        farm.advance(50)
        farm.check()
    assert not [record for record in caplog.records if record.levelname in ("WARNING", "ERROR")]


def test_a_read_only_database_is_not_ready_and_its_connections_are_left(postgres):
    url = postgres.create_database()
    alter = f"ALTER DATABASE {url.rpartition('/')[2]}"
    with serving(url) as api:
        session = api.create()
        [trial] = session.ask()
        # Connections that are opened meanwhile stay read-only, as if they led to a standby.
        postgres.execute(f"{alter} SET default_transaction_read_only = on")
        postgres.drop_connections(url)
        wait_until(lambda: session.get().is_success)
        refusal(session.post("tell", **result_of(trial)), 503)
        refusal(api.get("/readyz"), 503)
        postgres.execute(f"{alter} RESET default_transaction_read_only")
        wait_until(lambda: api.get("/readyz").is_success, seconds=10)
        wait_until(lambda: session.post("tell", **result_of(trial)).is_success, seconds=10)


def test_a_lost_grant_or_a_locked_table_is_not_ready(postgres, monkeypatch):
    monkeypatch.setattr("app.service.upkeep._BEAT_PATIENCE_SECONDS", 0.3)
    url = postgres.create_database()
    role = url.rpartition("/")[2]
    postgres.execute(f"CREATE ROLE {role} LOGIN; ALTER DATABASE {role} OWNER TO {role}")
    with serving(url.replace("shrinkball@", f"{role}@")) as api, psycopg.connect(url) as operator:
        session = api.create()
        [trial] = session.ask()
        operator.execute(f"REVOKE INSERT ON results FROM {role}; COMMIT")
        refusal(session.post("tell", **result_of(trial)), 503)
        wait_until(lambda: api.get("/readyz").status_code == 503)
        operator.execute(f"GRANT INSERT ON results TO {role}; COMMIT")
        wait_until(lambda: api.get("/readyz").is_success)
        operator.execute("BEGIN; LOCK TABLE trials IN SHARE MODE")  # as CREATE INDEX does
        wait_until(lambda: api.get("/readyz").status_code == 503)
        operator.rollback()
        session.tell(trial)


@pytest.mark.parametrize("pooled", [False, True])
def test_no_result_depends_on_the_settings_of_the_database(postgres, request, pooled):
    name = postgres.create_database().rpartition("/")[2]
    for setting in (
        "extra_float_digits = -10",
        "DateStyle = 'German, DMY'",
        "TimeZone = 'Pacific/Chatham'",
        "default_transaction_isolation = serializable",
        "standard_conforming_strings = off",
        "synchronous_commit = off",
    ):
        postgres.execute(f"ALTER DATABASE {name} SET {setting}")
    url = (request.getfixturevalue("pgbouncer") if pooled else postgres).url(name)
    with serving(url) as api:
        session = api.create(name="back\\slash", budget=12)
        done = session.work(batch=3)
        session.tell(*done)
        trials = check_books(session)
        assert [trial["value"] for trial in trials] == [result_of(trial)["value"] for trial in done]
        assert abs(datetime.fromisoformat(trials[-1]["finished_at"]) - datetime.now(UTC)) < timedelta(
            minutes=5
        )
        assert session.status()["name"] == "back\\slash"
    with editing(url) as connection:
        assert connection.execute(sa.text("SHOW synchronous_commit")).scalar() == "on"
