"""Other processes. loky starts them, as it needs no `__main__` guard and can send a notebook's functions."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from multiprocessing.connection import Connection

import cloudpickle
import loky

from app.embedded.functions import Objective
from app.embedded.generators import Copies
from client import Error, Trial, _farm
from client._connection import log
from client._records import JSON

# How long a server may take to close its database.
CLOSING_SECONDS = 10.0

_own_objective: Objective
_own_generators: Copies


@contextlib.contextmanager
def in_processes(objective: Objective, size: int) -> Iterator[_farm.Objective]:
    """An objective that `size` threads can call at once, and that uses a process for each where it can."""
    pool = _Pool()
    try:
        if obstacle := pool.start(objective, size):
            log.warning("the runs share this process, and so one core for Python code, since %s", obstacle)
        yield objective if obstacle else pool
    finally:
        pool.close()


class _Pool:
    """An executor for each process, so that a crash fails one run and no other."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[loky.ProcessPoolExecutor] = queue.SimpleQueue()
        self._all: set[loky.ProcessPoolExecutor] = set()
        self._closed = False

    def start(self, objective: Objective, size: int) -> str | None:
        """Returns what stands in the way, if anything does."""
        if "<locals>" in getattr(objective.simulate, "__qualname__", ""):
            return "the function is defined inside another, whose variables it may share"
        try:
            self._pickled = cloudpickle.dumps(objective)
            # Numerical libraries would each start a thread for every core.
            threads = os.environ.get("OMP_NUM_THREADS", str(max(1, loky.cpu_count() // size)))
            self._environment = {"OMP_NUM_THREADS": threads}
            executors = [self._new() for _ in range(size)]
            for started in [each.submit(_adopt, self._pickled) for each in executors]:
                started.result()
        except Exception as error:
            return f"the function cannot be sent to another ({error})"
        for each in executors:
            self._idle.put(each)
        return None

    def _new(self) -> loky.ProcessPoolExecutor:
        executor = loky.ProcessPoolExecutor(
            1, initializer=_follow_parent, initargs=(os.getpid(),), env=self._environment
        )
        self._all.add(executor)
        return executor

    def __call__(self, trial: Trial) -> JSON:
        executor = self._idle.get()
        try:
            return executor.submit(_run, trial).result()
        except BrokenExecutor as error:
            if self._closed:
                raise
            executor.shutdown()
            self._all.discard(executor)
            executor = self._new()
            executor.submit(_adopt, self._pickled)
            return {"error": f"the run's process died\n{error}"}
        finally:
            self._idle.put(executor)

    def close(self) -> None:
        self._closed = True
        for executor in list(self._all):
            executor.shutdown(kill_workers=True)


def _adopt(pickled: bytes) -> None:
    # Once for each process: a random generator that came afresh with every run would repeat itself.
    global _own_objective, _own_generators
    _own_objective = cloudpickle.loads(pickled)
    _own_generators = Copies()


def _run(trial: Trial) -> JSON:
    try:
        return _farm.evaluate(_own_objective, trial)
    finally:
        _own_generators.part()
        sys.stdout.flush()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def private_server(database: str, port: int = 0, token: str | None = None) -> Iterator[str]:
    """The address of a server that lasts as long as the block."""
    context = loky.backend.get_context("loky")
    news, announcer = context.Pipe(duplex=False)
    process = context.Process(
        target=_serve, args=(database, port, token, announcer, os.getpid()), daemon=True
    )
    process.start()
    try:
        with news:
            announcer.close()
            try:
                started, words = news.recv()
            except EOFError:
                started, words = False, "the server stopped before it was ready"
        if not started:
            raise Error(words)
        yield words
    finally:
        process.terminate()
        process.join(CLOSING_SECONDS)


def _serve(database: str, port: int, token: str | None, announcer: Connection, parent: int) -> None:
    _follow_parent(parent)
    # Ctrl-C must stop the workers first, so the server leaves the terminal's process group.
    if sys.platform != "win32":
        os.setsid()

    from app.api.serving import serve
    from app.service.common.errors import Misconfigured
    from app.service.settings import Settings

    settings = Settings(database=database, admin_token=token, port=port, log_level="warning")
    try:
        serve(settings, lambda url: announcer.send((True, url)))
    except Misconfigured as error:
        announcer.send((False, str(error)))
