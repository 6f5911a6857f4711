"""`serve` fits its models in a second process."""

import sys

import psutil
import pytest

from tests.harness import wait_until
from tests.server.support import Api, answer, check_books, refusal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere fits run on threads")

NOTE_PLANS = """
import os, sys, time, app.engine.session.planner as p
plan = p.Planner.plan
def noted(planner, *arguments, **limits):
    print(f"{planner.definition.name} planned by {os.getpid()}", file=sys.stderr, flush=True)
    time.sleep(600 * (planner.definition.name == "endless"))
    return plan(planner, *arguments, **limits)
p.Planner.plan = noted
"""


def test_fits_run_apart_and_go_on_in_the_server_if_that_process_dies(start_server):
    server = start_server(prelude=NOTE_PLANS)
    [fitter] = psutil.Process(server.process.pid).children()
    with Api(server.url) as api:
        session = api.create(name="bowl", method="cmaes", budget=30)
        session.work(12)
        assert f"bowl planned by {fitter.pid}" in server.log
        assert f"planned by {server.process.pid}" not in server.log
        assert not fitter.net_connections("tcp")

        # Answers, refusals and counts all come back from it.
        assert answer(session.get("best"))["params"] and answer(session.get("figures/progress"))["data"]
        assert "points.0" in refusal(session.post("predict", points=[{"z": 1}]), 422)
        assert refusal(api.get(f"/v1/sessions/{'0' * 16}/best"), 404).count("there is no session") == 1
        assert 'shrinkball_plan_seconds_count{method="cmaes"}' in api.get("/metrics").text

        fitter.kill()
        session.work()
        assert len(check_books(session)) == 30 and session.status()["restarts"] == 0
        assert f"bowl planned by {server.process.pid}" in server.log and "has died" in server.log


def test_it_does_not_outlive_a_server_that_is_killed_during_a_fit(start_server):
    server = start_server(prelude=NOTE_PLANS)
    [fitter] = psutil.Process(server.process.pid).children()
    with Api(server.url) as api:
        assert api.create(name="endless").ask(wait=0.01) == []
    wait_until(lambda: "endless planned" in server.log)
    server.process.kill()
    wait_until(lambda: not fitter.is_running() or fitter.status() == psutil.STATUS_ZOMBIE)
