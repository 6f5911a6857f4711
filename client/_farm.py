"""The loop behind `optimize` and `work`: keep every slot busy, and lose nothing on the way out."""

from __future__ import annotations

import contextlib
import inspect
import math
import os
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Union

from client._connection import log
from client._errors import Conflict, Error, Finished, Refused
from client._records import JSON, Trial
from client._remote import BATCH_SIZE, FAREWELL_SECONDS, Exchange, Remote
from client._results import Outcome, to_result, with_value

Objective = Callable[[Trial], Outcome]
AsyncObjective = Callable[[Trial], Union[Awaitable[Outcome], Outcome]]


def evaluate(objective: Objective, trial: Trial) -> JSON:
    """Run one trial, wherever the executor puts it. Only plain JSON has to travel back."""
    try:
        return to_result(objective(trial))
    except Exception as error:
        return to_result(error)


def reporting(objective: Objective, objectives: Sequence[str]) -> Objective:
    """One that may return several `objectives` in any of their forms. It pickles if `objective` does."""
    return partial(_report, objective, objectives) if objectives else objective


def _report(objective: Objective, objectives: Sequence[str], trial: Trial) -> Outcome:
    return with_value(objective(trial), objectives)


async def evaluate_async(objective: AsyncObjective, trial: Trial, objectives: Sequence[str]) -> JSON:
    try:
        outcome = objective(trial)
        return to_result(with_value(await outcome if inspect.isawaitable(outcome) else outcome, objectives))
    except Exception as error:
        return to_result(error)


def count_slots(executor: Executor | None, workers: int | None) -> int:
    if workers is not None:
        return workers
    if executor is None:
        return 1
    # The Executor interface has no size, but the standard pools and their imitators keep it here.
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def submit(executor: Executor | None, objective: Objective, trial: Trial) -> Future[JSON]:
    if executor:
        return executor.submit(evaluate, objective, trial)
    future: Future[JSON] = Future()
    future.set_result(evaluate(objective, trial))
    return future


@contextlib.contextmanager
def start_on(
    executor: Executor | None, objective: Objective, workers: int | None
) -> Iterator[tuple[Callable[[Trial], Future[JSON]], int]]:
    """A way to start a trial, and how many may run at once. With no executor, several go in threads."""
    slots = count_slots(executor, workers)
    pool = executor or (ThreadPoolExecutor(slots) if slots > 1 else None)
    try:
        yield partial(submit, pool, objective), slots
    finally:
        if pool and not executor:
            pool.shutdown(wait=False, cancel_futures=True)


def result_of(future: Any, trial: int, executor_works: bool) -> JSON:
    try:
        result: JSON = future.result()
    except Exception as error:
        # `evaluate` catches what the objective raises, so this is the executor's. It counts against
        # the point (one that crashes a Dask worker, say) only if the executor is known to be sound.
        if isinstance(error, (BrokenExecutor, CancelledError)) or not executor_works:
            raise
        result = to_result(error.with_traceback(None))
    if "error" in result:
        log.warning("trial %d failed: %s", trial, result["error"].partition("\n")[0])
    return result


class Farm:
    """Runs trials in `slots` at a time. `start` returns a future, of either kind, of a trial's result."""

    def __init__(
        self, remote: Remote, start: Callable[[Trial], Any], slots: int, max_trials: int | None
    ) -> None:
        if slots < 1:
            raise ValueError(f"workers must be at least 1, not {slots}")
        if max_trials is not None and max_trials < 0:
            raise ValueError(f"max_trials cannot be negative, but is {max_trials}")
        self._remote, self._start, self._slots = remote, start, slots
        self._left = math.inf if max_trials is None else max_trials
        self._running: dict[Any, Trial] = {}
        self._ended = remote.connection.wire.new_inbox()
        self._untold: list[JSON] = []
        self._taken: set[int] = set()
        self._executor_works = False

    async def run(self) -> None:
        try:
            await self._keep_full()
        except BaseException:
            await self._abandon()
            raise

    async def _keep_full(self) -> None:
        backoff = 0.0
        while self._running or self._untold or self._left:
            wanted = int(min(self._slots - len(self._running), self._left))
            answer = await self._exchange(wanted)
            trials = answer.trials
            if answer.status == "finished":
                self._left = 0
            elif wanted and not (trials or self._running or self._untold):
                try:
                    trials = await self._remote.wait_for_trials(wanted)
                except Finished:
                    return
            self._launch(trials)

            # With a slot idle, this polls: a long-poll would hold up the results that the server awaits.
            backoff = 0.0 if trials else min(max(2 * backoff, 0.05), answer.retry_after)
            idle = self._left and len(self._running) < self._slots
            if self._running:
                await self._collect_ended(0.0 if self._untold else backoff if idle else math.inf)

    async def _collect_ended(self, timeout: float) -> None:
        if future := await self._remote.connection.wire.receive(self._ended, timeout):
            self._collect(future)
        while not self._ended.empty():
            if future := self._ended.get_nowait():
                self._collect(future)

    def _launch(self, trials: list[Trial]) -> None:
        self._taken.update(trial.id for trial in trials)
        self._remote.leases.hold(trial.id for trial in trials)
        self._left = max(0, self._left - len(trials))
        for trial in trials:
            future = self._start(trial)
            self._running[future] = trial
            future.add_done_callback(self._ended.put_nowait)

    def _collect(self, future: Any) -> None:
        trial = self._running.pop(future)
        result = result_of(future, trial.id, self._executor_works)
        self._executor_works = True
        self._untold.append({"trial": trial.id, **result})

    async def _exchange(self, wanted: int) -> Exchange:
        batch = self._untold[:BATCH_SIZE]
        try:
            answer = await self._remote.exchange(batch, wanted)
        except Refused:
            if not batch:
                raise
            await self._tell_singly(batch)
            return await self._remote.exchange((), wanted)
        del self._untold[: len(batch)]
        self._taken.difference_update(result["trial"] for result in batch)
        return answer

    async def _tell_singly(self, batch: list[JSON]) -> None:
        """A batch is all or nothing, and one refused result must not take the others with it."""
        refusal = None
        for result in batch:
            try:
                await self._remote.exchange([result], 0)
            except Conflict as conflict:
                log.warning("trial %d already has a result, which stands: %s", result["trial"], conflict)
                self._remote.leases.drop([result["trial"]])
            except Refused as error:
                log.error("this result was refused: %s", result)
                refusal = error
            self._untold.remove(result)
        if refusal:
            raise refusal

    async def _abandon(self) -> None:
        """Save the results that are in, and hand back every other trial."""
        for future, trial in self._running.items():
            if future.done() and not future.cancelled() and not future.exception():
                self._untold.append({"trial": trial.id, **future.result()})
            future.cancel()
        # Whatever stops this process may have caused the failures, so they are not held against the points.
        results = [result for result in self._untold if "value" in result]
        with contextlib.suppress(Error):
            while batch := results[:BATCH_SIZE]:
                await self._remote.call("POST", "/tell", {"results": batch}, once_within=FAREWELL_SECONDS)
                self._remote.leases.drop(result["trial"] for result in batch)
                del results[:BATCH_SIZE]
        for result in results:
            log.error("this result may not be stored; tell it again to be sure: %s", result)
        await self._remote.hand_back(self._taken)
