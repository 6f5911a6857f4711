"""`Session` and `AsyncSession`: the shared operations, made blocking or awaitable."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import AsyncIterator, Iterator, Sequence
from concurrent.futures import Executor
from typing import ClassVar, cast

from client._compat import Self, Unpack
from client._connection import Address, Connection
from client._farm import (
    AsyncObjective,
    Farm,
    Objective,
    count_slots,
    evaluate_async,
    reporting,
    start_on,
    submit,
)
from client._operations import PAGE_SIZE, Awaited, Blocking, Operations, Params
from client._records import JSON, Best, Trial
from client._remote import Remote
from client._results import objectives_of
from client._space import Definition
from client._wire import AsyncWire, BlockingWire, Wire, complete


class _Base(Operations):
    _wire: ClassVar[type[Wire]]

    def __init__(
        self,
        url: str | None = None,
        *,
        id: str | None = None,
        token: str | None = None,
        worker: str | None = None,
        retry_seconds: float | None = None,
        **definition: Unpack[Definition],
    ) -> None:
        """Create a session, or attach to the one that has the same name and definition.

        With only a `name` or an `id`, it only attaches. `url` and `token` default to SHRINKBALL_URL and
        SHRINKBALL_TOKEN, and `worker` to the host's name and the process id. A call that fails for a
        passing reason is retried for `retry_seconds`: by default 15 s until the server has answered
        once, and an hour from then on.
        """
        wanted = {key: value for key, value in definition.items() if value is not None}
        if id is not None:
            if wanted:
                raise TypeError(f"an id only attaches, so it cannot go with {', '.join(wanted)}")
            wanted = {"id": id}
        if not wanted:
            raise TypeError("give a space to create a session, or a name or an id to attach to one")
        self._own_remote = Remote(Address.resolve(url, token, retry_seconds), self._wire, worker, wanted)
        if self._wire is BlockingWire:
            complete(self._remote.attach())


class Session(Blocking, _Base):
    """An optimisation session on a server. Threads may share one, and it survives pickling and forking."""

    _wire = BlockingWire

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Trial]:
        """Trials until the session finishes, each kept alive while the loop's body runs."""
        trials = self._each_trial()
        try:
            with contextlib.suppress(StopAsyncIteration):
                while True:
                    yield complete(trials.__anext__())
        finally:
            complete(trials.aclose())

    def clone(self, *, fill: Params | None = None, **changes: Unpack[Definition]) -> Self:
        """A new session with these fields of the definition replaced, and the results that still apply.

        `fill` gives the value that a new parameter had all along. Results that are left out are logged.
        """
        return complete(self._clone({"fill": fill, **changes}))

    def optimize(
        self,
        objective: Objective,
        *,
        executor: Executor | None = None,
        workers: int | None = None,
        max_trials: int | None = None,
    ) -> Best:
        """Run `objective(trial)` until the session finishes or `max_trials` have run. Returns the best.

        `workers` trials run at a time: on `executor`, by default as many as it has workers; with no
        executor, in threads, or by default one by one in this thread. An exception fails its trial.
        """
        if inspect.iscoroutinefunction(objective):
            raise TypeError("an `async def` objective needs an AsyncSession")
        objective = reporting(objective, objectives_of(self._remote.attached.status))
        with start_on(executor, objective, workers) as (start, slots):
            complete(Farm(self._remote, start, slots, max_trials).run())
        return self.best()


class AsyncSession(Awaited, _Base):
    """`Session` for asyncio. It attaches at `async with`, or at its first call."""

    _wire = AsyncWire

    async def __aenter__(self) -> Self:
        await self._remote.attach()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.close()

    def __aiter__(self) -> AsyncIterator[Trial]:
        """Trials until the session finishes, each kept alive while the loop's body runs."""
        return self._each_trial()

    async def clone(self, *, fill: Params | None = None, **changes: Unpack[Definition]) -> Self:
        """As `Session.clone`."""
        return await self._clone({"fill": fill, **changes})

    async def optimize(
        self,
        objective: AsyncObjective,
        *,
        executor: Executor | None = None,
        workers: int | None = None,
        max_trials: int | None = None,
    ) -> Best:
        """As `Session.optimize`. With no executor, `objective` is awaited in `workers` tasks."""
        import asyncio

        if executor and inspect.iscoroutinefunction(objective):
            raise TypeError("an executor cannot run an `async def` objective; leave the executor out")

        objectives = objectives_of((await self._remote.attach()).status)

        def start(trial: Trial) -> asyncio.Future[JSON]:
            if executor:
                blocking = reporting(cast("Objective", objective), objectives)
                return asyncio.wrap_future(submit(executor, blocking, trial))
            return asyncio.create_task(evaluate_async(objective, trial, objectives))

        await Farm(self._remote, start, count_slots(executor, workers), max_trials).run()
        return await self.best()


def sessions(
    url: str | None = None,
    *,
    state: str | None = None,
    tags: str | Sequence[str] = (),
    search: str | None = None,
    token: str | None = None,
    retry_seconds: float | None = None,
) -> list[JSON]:
    """The status of a server's sessions. `search` looks in their names, descriptions and tags."""
    connection = Connection(Address.resolve(url, token, retry_seconds), BlockingWire)
    query = {"state": state, "tag": tags, "search": search, "limit": PAGE_SIZE}
    return complete(connection.pages("/sessions", "sessions", query))["sessions"]


def methods(
    url: str | None = None, *, token: str | None = None, retry_seconds: float | None = None
) -> list[JSON]:
    """The methods that a server offers, with their options and what each supports."""
    connection = Connection(Address.resolve(url, token, retry_seconds), BlockingWire)
    return complete(connection.call("GET", "/methods"))["methods"]
