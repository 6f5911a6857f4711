"""An `Optimizer` driven as `Session.optimize` drives a server."""

from __future__ import annotations

import collections
import contextlib
import queue
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from typing import Any

import client
from app.engine import InputError, Optimizer, Paused
from client._connection import log
from client._farm import Objective, result_of, start_on
from client._records import JSON, read_best, read_comparison
from client._wire import LONGEST_WAIT_SECONDS


class LocalSession:
    """Has the methods of `Session` that one call needs. Another thread may ask for its `status`."""

    def __init__(self, definition: JSON) -> None:
        self.optimizer = Optimizer(definition)
        self._terms = {key: definition.get(key) for key in ("budget", "objectives")}
        self._counts: collections.Counter[str] = collections.Counter()
        self._running: dict[Future[JSON], int] = {}
        self._compared: set[int] = set()  # the trials that spend no budget
        self._executor_works = False
        self._lock = threading.Lock()

    def status(self) -> JSON:
        with self._engine() as optimizer:
            return {
                "state": "finished" if optimizer.finished else "active",
                "reason": optimizer.reason,
                **self._terms,
                "counts": self._counts + collections.Counter(running=len(self._running)),
                "best": optimizer.best().model_dump(mode="json"),
            }

    def best(self) -> client.Best:
        return read_best(self.status()["best"])

    def compare(self, points: Sequence[JSON] | None, **terms: Any) -> int:
        with self._engine() as optimizer:
            return optimizer.compare(points, **terms)

    def comparison(self, id: int) -> client.Comparison:
        with self._engine() as optimizer:
            return read_comparison(optimizer.comparison(id).model_dump(mode="json"))

    def cancel_comparison(self, id: int) -> None:
        with self._engine() as optimizer:
            optimizer.cancel_comparison(id)

    def optimize(
        self, objective: Objective, *, executor: Executor | None, workers: int | None, max_trials: int | None
    ) -> None:
        left = sys.maxsize if max_trials is None else max_trials
        ended: queue.SimpleQueue[Future[JSON]] = queue.SimpleQueue()
        with start_on(executor, objective, workers) as (start, slots):
            try:
                while True:
                    for trial in self._ask(min(slots - len(self._running), left)):
                        left -= 1
                        future = start(trial)
                        self._running[future] = trial.id
                        future.add_done_callback(ended.put)
                    if not self._running:
                        return
                    with contextlib.suppress(queue.Empty):
                        self._tell(ended.get(timeout=LONGEST_WAIT_SECONDS))
            finally:
                self._abandon()

    def _ask(self, n: int) -> list[client.Trial]:
        try:
            with self._engine() as optimizer:
                asked = optimizer.ask(n) if n else []
        except Paused as paused:
            raise client.Paused(str(paused)) from None
        self._compared.update(each.id for each in asked if each.source == "comparison")
        return [client.Trial(each.id, each.params, each.seed) for each in asked]

    def _tell(self, future: Future[JSON]) -> None:
        with self._engine() as optimizer:
            trial = self._running.pop(future)
            result = result_of(future, trial, self._executor_works)
            self._executor_works = True
            try:
                optimizer.tell(trial, **result)
            except InputError as error:
                if not self._counts["completed"]:  # every run is likely to have the same fault
                    raise
                log.warning("trial %d failed: %s", trial, error)
                result = {"error": str(error)}
                optimizer.tell(trial, **result)
            kind = "compared" if trial in self._compared else "completed"
            self._counts["failed" if "error" in result else kind] += 1

    def _abandon(self) -> None:
        """Keep the results that are in, and hand back every other trial."""
        for future in list(self._running):
            if future.done() and not (future.cancelled() or future.exception() or "error" in future.result()):
                self._tell(future)
            future.cancel()
        self._running.clear()
        with self._engine() as optimizer:
            for trial in optimizer.trials():
                if trial.state == "running":
                    optimizer.release(trial)

    @contextlib.contextmanager
    def _engine(self) -> Iterator[Optimizer]:
        with _uninterrupted(), self._lock:
            yield self.optimizer


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until the block ends, since it could leave a method half way through a step."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught = []
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])
