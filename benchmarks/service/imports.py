"""A file of 240,000 rows and 11 columns: the server's peak memory, and how long tells wait meanwhile."""

from __future__ import annotations

import io
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import client
from benchmarks.service.workload import (
    SPACE,
    Stopwatch,
    held_megabytes,
    history_file,
    peak_megabytes,
    simulate,
)
from tests.harness import Postgres, Server

ROWS = 240_000
TELL_EVERY_SECONDS = 0.1


def measure(postgres: Postgres) -> dict[str, Any]:
    file = history_file(ROWS, random.Random(1))
    with tempfile.TemporaryDirectory() as folder:
        urls = {"postgres": postgres.create_database(), "sqlite": f"sqlite:///{folder}/import.db"}
        return {kind: _measure(url, file) for kind, url in urls.items()}


def _measure(url: str, file: bytes) -> dict[str, Any]:
    with Server(url) as server, ThreadPoolExecutor(1) as thread:
        session, watch = (
            client.Session(server.url, space=SPACE, method="random", retry_seconds=0),
            Stopwatch(),
        )
        held = [trial for _ in range(3) for trial in session.ask_many(1000)]
        pid, started = server.process.pid, time.monotonic()
        megabytes = [held_megabytes(pid)]
        importing = thread.submit(session.import_csv, io.BytesIO(file))
        while not importing.done() and held:
            with watch("tell"):
                session.tell(trial := held.pop(), simulate(trial.params, trial.seed))
            megabytes.append(held_megabytes(pid))
            time.sleep(TELL_EVERY_SECONDS)
        assert importing.result() == ROWS
        seconds, answering = time.monotonic() - started, thread.submit(session.best)
        while not answering.done():  # the model has to take the rows in too
            megabytes.append(held_megabytes(pid))
            time.sleep(TELL_EVERY_SECONDS)
        return {
            "seconds": round(seconds, 1),
            "longest_tell_seconds": round(max(watch.seconds["tell"]), 2),
            "megabytes_before": megabytes[0],
            "peak_megabytes": max(megabytes),
            "peaks_of_both_processes_added": peak_megabytes(pid),
        }
