"""How long calls take while another session's method computes without a pause, against an idle server."""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import client
from benchmarks.service.workload import SPACE, Stopwatch, simulate
from tests.harness import Postgres, Server

CALLS = ("tell", "heartbeat", "status", "ask")
ROUNDS, FIT_SECONDS = 5, 2.0

# Loaded by the server before the command line. A loop in pure Python is the worst case for the
# other calls, as NumPy would let go of the interpreter's lock.
SLOW_PLANS = f"""
import time
from app.engine.session.planner import Planner

quick = Planner.plan

def plan(self, wanted, **limits):
    until = time.monotonic() + ({FIT_SECONDS} if self.definition.name == "slow" else 0)
    while time.monotonic() < until:
        sum(range(100))
    return quick(self, wanted, **limits)

Planner.plan = plan
"""


def measure(postgres: Postgres) -> dict[str, Any]:
    idle, busy = Stopwatch(), Stopwatch()
    with Server(postgres.create_database(), prelude=SLOW_PLANS) as server, ThreadPoolExecutor(1) as thread:
        slow = client.Session(server.url, name="slow", space=SPACE, method="random")
        other = client.Session(server.url, name="other", space=SPACE, method="random")
        for _ in range(ROUNDS):
            _time_calls(other, idle)
            fit = thread.submit(slow.ask_many, 300)
            time.sleep(0.1 * FIT_SECONDS)
            _time_calls(other, busy)
            fit.result()
    return {
        call: {
            "idle_median_ms": idle.percentile_ms(call, 50),
            "during_fit_median_ms": busy.percentile_ms(call, 50),
            "during_fit_99th_percentile_ms": busy.percentile_ms(call, 99),
            "ratio": round(busy.percentile_ms(call, 50) / idle.percentile_ms(call, 50), 2),
        }
        for call in CALLS
    }


def _time_calls(session: client.Session, watch: Stopwatch) -> None:
    until = time.monotonic() + 0.75 * FIT_SECONDS
    while time.monotonic() < until:
        with watch("ask"):
            trial = session.ask()
        with watch("heartbeat"):
            session.heartbeat(trial)
        with watch("tell"):
            session.tell(trial, simulate(trial.params, trial.seed))
        with watch("status"):
            session.status()
