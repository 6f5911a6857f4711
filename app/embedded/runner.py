"""One call's function and workers, set to work on a study wherever that is kept."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from typing import Any

import client
from app.embedded.functions import Objective
from app.embedded.local import LocalSession
from app.embedded.processes import in_processes
from client._cli.progress import following
from client._connection import log
from client._farm import count_slots

AnySession = LocalSession | client.Session


@dataclasses.dataclass(frozen=True)
class Runner:
    objective: Objective
    workers: int | None
    executor: Executor | None
    progress: bool

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise ValueError(f"workers must be at least 1, not {self.workers}")

    def search(self, session: AnySession) -> str:
        """Returns why it ended. Results that were in by then are never lost to an exception of ours."""
        with self._working_on(session) as work:
            try:
                work(None)
            except KeyboardInterrupt:
                log.warning("interrupted; this is the answer so far")
                return "interrupted"
            except (client.Paused, BrokenExecutor) as error:
                if session.best().params is None:
                    raise
                log.warning("this is the answer so far, since the runs cannot go on: %s", error)
                return "failures"
        return session.status()["reason"]

    def compare(self, session: AnySession, points: Any, **terms: Any) -> client.Comparison:
        # A search that was cut short would go on after the comparison's runs, so they are taken in rounds.
        most = None if session.status()["state"] == "finished" else count_slots(self.executor, self.workers)
        id = session.compare(points, **terms)
        try:
            with self._working_on(session) as work:
                while session.comparison(id).state == "running":
                    work(most)
        except KeyboardInterrupt:
            log.warning("interrupted; this is the comparison so far")
        finally:
            if session.comparison(id).state == "running":
                session.cancel_comparison(id)
        return session.comparison(id)

    @contextlib.contextmanager
    def _working_on(self, session: AnySession) -> Iterator[Callable[[int | None], object]]:
        """A way to make at most so many of its runs."""
        workers, executor = self.workers, self.executor
        parallel = executor is None and workers is not None and workers > 1
        with contextlib.ExitStack() as opened:
            run = (
                opened.enter_context(in_processes(self.objective, workers or 1))
                if parallel
                else self.objective
            )
            if self.progress:
                opened.enter_context(following(session.status))
            yield lambda most: session.optimize(run, executor=executor, workers=workers, max_trials=most)
