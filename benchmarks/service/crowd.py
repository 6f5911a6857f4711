"""Ten thousand workers on one session, with five-minute jobs and heartbeats.

Each worker makes the calls that `optimize` makes, on a connection of its own, but is only a coroutine with a
bare socket: ten thousand real clients would need a machine of their own.
"""

from __future__ import annotations

import asyncio
import json
import random
import resource
import time
import uuid
from typing import Any
from urllib.parse import urlsplit

import client
from benchmarks.service.workload import SPACE, Stopwatch, cpu_seconds, peak_megabytes, simulate
from tests.harness import Postgres, Server

WORKERS, JOB_SECONDS, HEARTBEAT_SECONDS = 10_000, 300, 60
STARTING_SECONDS, MEASURED_SECONDS = 70, 330


def measure(postgres: Postgres) -> dict[str, Any]:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4 * WORKERS), most))
    with Server(postgres.create_database()) as server:
        session = client.Session(server.url, space=SPACE, seed=1)
        meters = {"server": server.process.pid, "postgres": postgres.process.pid}
        figures = asyncio.run(_Crowd(server.url, session.id).measure(meters))
        expired = session.status()["counts"]["expired"]
        return figures | {"expired": expired, "server_peak_megabytes": peak_megabytes(server.process.pid)}


class _Crowd:
    def __init__(self, url: str, session_id: str) -> None:
        self._port, self._path = urlsplit(url).port, f"/v1/sessions/{session_id}"
        self._start = time.monotonic() + STARTING_SECONDS
        self._end = self._start + MEASURED_SECONDS
        self._watch, self._busy_seconds, self._errors = Stopwatch(), 0.0, 0
        self._links: dict[int, tuple[asyncio.StreamReader, asyncio.StreamWriter]] = {}

    async def measure(self, pids: dict[str, int]) -> dict[str, Any]:
        async with asyncio.timeout(STARTING_SECONDS + MEASURED_SECONDS + 120), asyncio.TaskGroup() as tasks:
            for number in range(WORKERS):
                tasks.create_task(self._work(number))
            await asyncio.sleep(self._start - time.monotonic())
            before = {name: cpu_seconds(pid) for name, pid in pids.items()}
            await asyncio.sleep(self._end - time.monotonic())
            cores = {name: (cpu_seconds(pid) - before[name]) / MEASURED_SECONDS for name, pid in pids.items()}
        for _, writer in self._links.values():
            writer.close()
        return {
            "workers": WORKERS,
            "busy_percent": round(100 * self._busy_seconds / (WORKERS * MEASURED_SECONDS), 2),
            "errors": self._errors,
            "trials": len(self._watch.seconds["between_jobs"]),
            **{
                f"{name}_{label}_ms": self._watch.percentile_ms(name, percent)
                for name in ("between_jobs", "heartbeat")
                for label, percent in (("median", 50), ("99th_percentile", 99))
            },
            **{f"{name}_cores": round(used, 2) for name, used in cores.items()},
        }

    async def _work(self, number: int) -> None:
        generator, name = random.Random(number), f"worker-{number}"
        await asyncio.sleep(generator.uniform(0, HEARTBEAT_SECONDS))
        trial = await self._next_trial(number, "ask", {"worker": name})
        # The first job is part done, so that the farm is in its steady state from the start.
        length = JOB_SECONDS * generator.random()
        while trial and (began := time.monotonic()) < self._end:
            ends = min(began + length, self._end)
            while ends - time.monotonic() > HEARTBEAT_SECONDS:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                with self._watch("heartbeat"):
                    await self._call(number, "heartbeat", {"trials": [trial["id"]]})
            await asyncio.sleep(ends - time.monotonic())
            self._busy_seconds += max(0.0, ends - max(began, self._start))
            if ends == self._end:
                return
            result = {"trial": trial["id"], "value": simulate(trial["params"], trial["seed"])}
            with self._watch("between_jobs" if ends > self._start else "starting"):
                trial = await self._next_trial(number, "tell", result | {"ask": 1, "worker": name})
            length = JOB_SECONDS * generator.uniform(0.8, 1.2)

    async def _next_trial(self, number: int, route: str, body: dict[str, Any]) -> dict[str, Any] | None:
        answer = await self._call(number, route, body)
        while not answer.get("trials") and time.monotonic() < self._end:
            answer = await self._call(number, "ask", {"worker": body["worker"], "wait": 25})
        return next(iter(answer.get("trials", ())), None)

    async def _call(self, number: int, route: str, body: dict[str, Any]) -> dict[str, Any]:
        """Any answer but 200 counts as an error, and the call is made again."""
        content = json.dumps(body)
        request = (
            f"POST {self._path}/{route} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(content)}\r\n"
            f"Idempotency-Key: {uuid.uuid4().hex}\r\n\r\n{content}"
        )
        while time.monotonic() < self._end:
            try:
                if number not in self._links or self._links[number][0].at_eof():
                    self._links[number] = await asyncio.open_connection("127.0.0.1", self._port)
                reader, writer = self._links[number]
                writer.write(request.encode())
                head = await reader.readuntil(b"\r\n\r\n")
                answer = await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
                if head.split()[1] == b"200":
                    return json.loads(answer)
            except (OSError, asyncio.IncompleteReadError):
                self._links.pop(number, None)
            self._errors += 1
            await asyncio.sleep(1)
        return {}
