"""Several processes, metrics, logs, and the files that deploy the server."""

import contextlib
import json
import re
import socket
import sqlite3
import subprocess
import sys
import weakref

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from app.engine.definition import Definition
from app.service.planning.cache import PlannerCache
from tests.harness import wait_until
from tests.harness.servers import ROOT
from tests.server.support import SPACE, Api, Session, check_books, refusal, run_of, serving


def sample(api, name, **labels):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return sum(
        s.value for f in families for s in f.samples if s.name == name and labels.items() <= s.labels.items()
    )


def test_two_processes_serve_one_session_and_count_and_log_as_one(start_server, new_database, threads):
    server = start_server(new_database("postgres"), "--workers", "2", "--log-level", "debug")
    with Api(server.url, headers={"Connection": "close"}) as api:
        session = api.create(budget=30, confirm=0)

        def both_have_answered():
            return (
                len(
                    {
                        entry["process"]
                        for entry in map(json.loads, server.log.splitlines())
                        if "route" in entry
                    }
                )
                == 2
            )

        wait_until(lambda: list(threads.map(api.get, ["/readyz"] * 4)) and both_have_answered())
        list(threads.map(lambda _: session.work(), range(4)))
        refusal(session.post("tell", trial=1, value=-1), 409)

        assert len(check_books(session)) == sample(api, "shrinkball_trials_total", state="completed") == 30
        assert sample(api, "shrinkball_requests_total", route="tell", status="200") == 30
        assert sample(api, "shrinkball_sessions", state="finished") == 1
        assert sample(api, "shrinkball_plan_seconds_count", method="random") >= 1
    assert server.stop() == 0
    entries = [json.loads(line) for line in server.log.splitlines()]
    assert {"message": "session finished", "session": session.id, "reason": "budget"}.items() <= next(
        entry for entry in entries if "reason" in entry
    ).items()
    assert {entry["level"] for entry in entries} == {"debug", "info"}


@pytest.fixture
def api(database_url):
    """Not the shared one, whose backup would hold every other test's sessions."""
    with serving(database_url) as own:
        yield own


def test_a_backup_taken_while_the_server_runs_goes_on(api, new_database, request, tmp_path):
    session, backup = api.create(method="spas", budget=20), tmp_path / "backup"
    session.work(10)
    if api.database_url.startswith("sqlite"):
        with contextlib.closing(sqlite3.connect(api.database_url.removeprefix("sqlite:///"))) as connection:
            connection.execute("VACUUM INTO ?", [restored := str(backup)])
    else:
        programs, restored = request.getfixturevalue("postgres").programs, new_database("postgres")
        subprocess.run(
            [programs / "pg_dump", "--format", "custom", "--file", backup, api.database_url], check=True
        )
        subprocess.run([programs / "pg_restore", "--dbname", restored, backup], check=True)
    with serving(restored) as other:
        assert list(map(run_of, Session(other, session.id).work())) == list(map(run_of, session.work()))
        assert Session(other, session.id).counts() == {"completed": 20}


def test_the_cache_keeps_the_latest_planners_that_fit_and_those_in_use():
    planners, definition = (
        PlannerCache(database=None, capacity=100 * 2**20),
        Definition.parse({"space": SPACE}),
    )
    in_use, alive = planners.get("in use", definition), weakref.WeakValueDictionary()
    for name in "abcda":
        alive[name] = planners.get(name, definition)
        alive[name].nbytes = 40 * 2**20
    planners.get("a", definition)
    assert set(alive) == {"d", "a"}
    assert planners.get("in use", definition) is in_use


def test_the_compose_file_is_valid_and_ships_no_secret():
    compose = ROOT / "docker-compose.yml"
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", compose]
    subprocess.run(check, check=True)
    services = yaml.safe_load(compose.read_text())["services"]
    secrets = {
        name: value
        for service in services.values()
        for name, value in service["environment"].items()
        if re.search("PASSWORD|TOKEN", name)
    }
    assert len(secrets) == 3 and all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", value) for value in secrets.values())
    assert "ports" not in services["postgres"]


def test_the_images_health_check_tells_a_server_from_none(any_api):
    [command] = re.findall(
        r"HEALTHCHECK .*?CMD (\[.*?\])$", (ROOT / "Dockerfile").read_text(), re.DOTALL | re.MULTILINE
    )

    def check(port):
        words = [word.replace("8000", str(port)) for word in json.loads(command)[1:]]
        return subprocess.run([sys.executable, *words], capture_output=True).returncode

    assert check(any_api.base_url.port) == 0
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert check(silent.getsockname()[1]) == 1
