"""How long calls take while one session's method computes without a pause, against an idle server."""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import client
from benchmarks.service.workload import SPACE, Stopwatch, simulate
from tests.harness import Postgres, Server

CALLS = ("tell", "heartbeat", "status", "other_session_ask")
REPEATS = 100

# Loaded by the server before the command line. A loop in pure Python is the worst case for the
# other calls, as NumPy would let go of the interpreter's lock.
SLOW_PLANS = """
import time
from app.engine.session.planner import Planner

quick = Planner.plan

def plan(self, wanted, **limits):
    until = time.monotonic() + (20 if self.definition.name == "slow" and len(self.history) else 0)
    while time.monotonic() < until:
        sum(range(100))
    return quick(self, wanted, **limits)

Planner.plan = plan
"""


def measure(postgres: Postgres) -> dict[str, Any]:
    with Server(postgres.create_database(), prelude=SLOW_PLANS) as server, ThreadPoolExecutor(1) as thread:
        slow = client.Session(server.url, name="slow", space=SPACE, method="random")
        other = client.Session(server.url, name="other", space=SPACE, method="random")
        held = slow.ask_many(2 * REPEATS)
        idle = _time_calls(slow, other, held[:REPEATS])

        fit = thread.submit(slow.ask_many, 1000)
        time.sleep(0.5)
        busy = _time_calls(slow, other, held[REPEATS:])
        assert not fit.done(), "the fit ended before the calls did"
        fit.result()
    return {
        call: {
            "idle_median_ms": idle.percentile_ms(call, 50),
            "during_fit_median_ms": busy.percentile_ms(call, 50),
            "during_fit_99th_percentile_ms": busy.percentile_ms(call, 99),
        }
        for call in CALLS
    }


def _time_calls(slow: client.Session, other: client.Session, held: list[client.Trial]) -> Stopwatch:
    watch = Stopwatch()
    for trial in held:
        with watch("heartbeat"):
            slow.heartbeat(trial)
        with watch("tell"):
            slow.tell(trial, simulate(trial.params, trial.seed))
        with watch("status"):
            slow.status()
        with watch("other_session_ask"):
            other.ask()
    return watch
