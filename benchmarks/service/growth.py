"""What a trial, a status and a dashboard cost under `auto` at 1,000,000 trials, against 10,000.

Each size has its own server and database, and the two take turns. The cost is the CPU time of the server and
of Postgres, so it includes the fits that go on in the background.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from typing import Any

import httpx
import psycopg

import client
from app.engine.display.figures import FIGURES
from benchmarks.service.workload import SPACE, cpu_seconds, peak_megabytes, simulate
from tests.harness import Postgres, Server

SMALL, LARGE = 10_000, 1_000_000
WARM_UP, ROUNDS = 50, 3
TRIALS, POLLS = 400, 1000  # in a round, which ends with one visit to the dashboard

PANELS = [
    "",
    "/trials?order=desc&limit=20",
    "/trials?state=running&limit=50",
    "/trials?state=failed&order=desc&limit=50",
    "/workers",
    "/region",
    "/surrogate",
]
PANELS += [f"/figures/{name}" for name in FIGURES]

_HISTORY = f"""
    SELECT setseed(0.5);
    INSERT INTO trials
        (session_id, id, origin, params, value, source, state, metrics, attempt, superseded, finished_at)
    SELECT '{{session}}', id, id, json_build_object({", ".join(f"'{name}', {name}" for name in SPACE)}),
        {" + ".join(f"({name} - 1) ^ 2" for name in SPACE)} + sqrt(12) * (random() - 0.5),
        'imported', 'completed', json_build_object(), 1, false, now()
    FROM (
        SELECT id, {", ".join(f"10 * random() - 5 AS {name}" for name in SPACE)}
        FROM generate_series(1, {{size}}) id
    ) points;
    INSERT INTO results (session_id, position, trial_id, observations, value)
    SELECT session_id, id, id, id, value FROM trials WHERE id = {{size}};
    UPDATE sessions SET trials = {{size}}, imported = {{size}}, results = {{size}}, observations = {{size}}
"""


def measure(postgres: Postgres) -> dict[str, Any]:
    with contextlib.ExitStack() as stack:
        servers = {size: stack.enter_context(Server(postgres.create_database())) for size in (SMALL, LARGE)}
        sessions = {size: _filled(server, size) for size, server in servers.items()}
        postgres.execute("CHECKPOINT")
        loading = -cpu_seconds(servers[LARGE].process.pid)
        sessions[LARGE].best()
        loading += cpu_seconds(servers[LARGE].process.pid)
        for session in sessions.values():
            _work(session, WARM_UP)
            _look(session, 1)
        steps = {"trial": (_work, TRIALS), "status": (_poll, POLLS), "dashboard": (_look, 1)}
        cpu: Counter[tuple[str, int]] = Counter()
        for _ in range(ROUNDS):
            for size, session in sessions.items():
                for name, (step, count) in steps.items():
                    pids = servers[size].process.pid, postgres.process.pid
                    before = sum(map(cpu_seconds, pids))
                    step(session, count)
                    cpu[name, size] += 1000 * (sum(map(cpu_seconds, pids)) - before) / (count * ROUNDS)
        figures: dict[str, Any] = {
            name: {f"cpu_ms_at_{size}": round(cpu[name, size], 1) for size in servers}
            | {"ratio": round(cpu[name, LARGE] / cpu[name, SMALL], 2)}
            for name in steps
        }
        return figures | {
            "cpu_seconds_to_load": round(loading, 1),
            "server_peak_megabytes": peak_megabytes(servers[LARGE].process.pid),
        }


def _filled(server: Server, size: int) -> client.Session:
    """The history is an import of uniform points, written by Postgres itself to save minutes."""
    session = client.Session(server.url, space=SPACE, seed=1, retry_seconds=300)
    with psycopg.connect(server.database_url, autocommit=True) as connection:
        connection.execute(_HISTORY.format(session=session.id, size=size))
        connection.execute("VACUUM ANALYZE")
    return session


def _work(session: client.Session, trials: int) -> None:
    session.optimize(lambda trial: simulate(trial.params, trial.seed), max_trials=trials)
    session.best()  # or the next step would pay for bringing it up to date


def _poll(session: client.Session, times: int) -> None:
    for _ in range(times):
        session.status()


def _look(session: client.Session, times: int) -> None:
    """The calls that a session's page makes."""
    with httpx.Client(trust_env=False, timeout=120) as http:
        for panel in PANELS * times:
            http.get(f"{session.url}/v1/sessions/{session.id}{panel}").raise_for_status()
