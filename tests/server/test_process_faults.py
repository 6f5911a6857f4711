"""Servers and workers that are killed, frozen or told to stop."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import time

import httpx
import psutil

from tests.harness import Server, wait_until
from tests.harness.servers import ROOT
from tests.server.support import (
    Api,
    Session,
    answer,
    check_books,
    serving,
)

WORKER = """
import json, random, sys, time
import client

_, url, session_id, path = sys.argv
with client.Session(url, id=session_id, retry_seconds=120) as session, open(path, "a", 1) as log:
    for trial in session:
        time.sleep(0.02)
        value = trial.params["x"] ** 2 + random.random()
        print(json.dumps(["sent", trial.id, value]), file=log)
        session.tell(trial, value)
        print(json.dumps(["acknowledged", trial.id, value]), file=log)
"""


def test_replicas_and_workers_killed_at_random_moments(new_database, tmp_path):
    database_url = new_database("postgres")
    generator, log = random.Random(1), tmp_path / "log"
    log.touch()
    with contextlib.ExitStack() as stack:
        # They start at once, on a database that is still empty.
        replicas = [stack.enter_context(contextlib.closing(Server(database_url))).launch() for _ in range(2)]
        api = stack.enter_context(Api([replica.wait_until_ready() for replica in replicas][1].url))
        session = api.create(method="spas", lease_seconds=2)

        def start_worker(number):
            command = [sys.executable, "-c", WORKER, replicas[number % 2].url, session.id, log]
            worker = stack.enter_context(subprocess.Popen(command, cwd=ROOT))
            stack.callback(worker.kill)
            return worker

        def noted(what):
            return {
                id: value
                for kind, id, value in map(json.loads, log.read_text().split("\n")[:-1])
                if kind == what
            }

        def advance():
            goal = len(noted("acknowledged")) + generator.randint(4, 10)
            wait_until(lambda: len(noted("acknowledged")) >= goal, seconds=120)
            time.sleep(generator.uniform(0, 0.03))

        workers = [start_worker(number) for number in range(3)]
        for number in (1, 2):
            advance()
            workers[number].kill()
            workers[number] = start_worker(number)
        advance()
        workers[0].kill()
        replicas[0].kill()
        advance()
        replicas[1].restart()
        advance()
        workers[2].kill()

        budget = session.counts()["completed"] + 10
        answer(session.patch(budget=budget))
        assert workers[1].wait(120) == 0
        stored = {t["id"]: t["value"] for t in check_books(session) if t["state"] == "completed"}
    # A worker may have died between a commit and its note of the answer.
    assert noted("acknowledged").items() <= stored.items() <= noted("sent").items()
    assert len(stored) - len(noted("acknowledged")) <= 4 and len(stored) >= budget


def test_another_replica_takes_over_from_one_that_dies_while_planning(start_server, new_database, threads):
    hang = "import time, app.engine.session.planner as p; p.Planner.plan = lambda *_, **__: time.sleep(600)"
    doomed = start_server(new_database("postgres"), prelude=hang)
    with serving(doomed.database_url) as survivor, Api(doomed.url) as api:
        session = survivor.create()
        assert Session(api, session.id).ask(wait=0.01) == []
        # Longer than a ticket lasts: a planner that lives keeps its right.
        assert session.ask(wait=4) == []
        asking = threads.submit(session.ask, wait=30)
        doomed.kill()
        assert len(asking.result()) == 1


def test_a_replica_that_wakes_after_it_was_replaced_commits_nothing(start_server, new_database):
    freeze = """
import os, signal, app.engine.session.planner as p
plan = p.Planner.plan
def frozen_once(*arguments, **limits):
    p.Planner.plan = plan
    os.killpg(0, signal.SIGSTOP)
    return plan(*arguments, **limits)
p.Planner.plan = frozen_once
"""
    sleeper = start_server(new_database("postgres"), prelude=freeze)
    with serving(sleeper.database_url) as other, Api(sleeper.url) as api:
        session = other.create(method="cmaes", budget=30)
        with contextlib.suppress(httpx.TimeoutException):
            api.post(f"{session.path}/ask", timeout=0.5)
        wait_until(lambda: psutil.Process(sleeper.process.pid).status() == psutil.STATUS_STOPPED)
        session.tell(*session.ask(3, wait=30))
        os.killpg(sleeper.process.pid, signal.SIGCONT)
        Session(api, session.id).work()
        assert len(check_books(session)) == session.counts()["completed"] == 30


def test_sigterm_answers_long_polls_and_lets_calls_finish(start_server, threads):
    slow_tells = """
import sys, time, app.service.storage.ledger as l
record = l.Ledger.record
def slow(ledger, told):
    if told:
        print("telling", file=sys.stderr, flush=True)
        time.sleep(1)
    record(ledger, told)
l.Ledger.record = slow
"""
    server = start_server(prelude=slow_tells)
    with Api(server.url) as api:
        busy, waiting = api.create(), api.create(budget=1)
        [trial], _ = busy.ask(), waiting.ask()
        polls = [threads.submit(waiting.post, "ask", wait=30) for _ in range(3)]
        time.sleep(0.3)
        telling = threads.submit(busy.tell, trial)
        wait_until(lambda: "telling" in server.log)
        assert server.stop() == 0
        # Had they sat out their 30 s, the server would have cancelled them at 20 and they would have failed.
        assert [answer(poll.result())["status"] for poll in polls] == ["wait"] * 3
        assert telling.result()["results"] == [{"trial": 1, "state": "completed"}]
    with serving(server.database_url) as api:
        assert Session(api, busy.id).counts() == {"completed": 1}
