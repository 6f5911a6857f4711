"""The part of the service that fits models, and the process of its own in which a server runs it.

On a thread, a fit would take the interpreter's lock from a tell some fifty times, and so double its time.
The fitting process only reads the database: its writes are made by the process that serves the calls.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
import os
import signal
import socket
import stat
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NoReturn, TypeVar

from app.service.common.link import Link
from app.service.comparisons.service import Comparisons
from app.service.planning.cache import PlannerCache
from app.service.planning.service import Planning
from app.service.reports.display import Display
from app.service.reports.service import Reports
from app.service.settings import Settings
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage
from app.store.database import Database

T = TypeVar("T")

logger = logging.getLogger(__name__)

# More than there are cores, so that a quick fit shares one with slow fits instead of waiting for them.
_FITTING_THREADS = 32
# Few, so that people looking on cannot crowd out the plans that workers wait for.
_DRAWING_THREADS = 3


class Models:
    def __init__(self, storage: Storage, settings: Settings) -> None:
        self._fitting = ThreadPoolExecutor(_FITTING_THREADS, "fit")
        self._drawing = ThreadPoolExecutor(_DRAWING_THREADS, "draw")
        planners = PlannerCache(storage.database, settings.cache_megabytes * 2**20)
        self.planning = Planning(storage, planners, self._fitting)
        self.reports = Reports(storage, planners, self._fitting)
        self.display = Display(
            storage, self.reports, Comparisons(storage, self.reports).reports, self._drawing
        )

    def close(self) -> None:
        for threads in (self._fitting, self._drawing):
            threads.shutdown(wait=False, cancel_futures=True)


class Modelling:
    """Has the parts of `Models`. They work in the fitting process while there is one, and otherwise here."""

    def __init__(self, storage: Storage, settings: Settings) -> None:
        self._storage, self._settings = storage, settings
        self._here = Models(storage, settings)
        self._link: Link[Models] | None = None
        self.planning: Planning = self._part("planning")
        self.reports: Reports = self._part("reports")
        self.display: Display = self._part("display")

    def fork(self) -> None:
        """Start the fitting process. This must come before any call, while no thread holds a lock."""
        ours, theirs = socket.socketpair()
        if not (pid := os.fork()):
            _live_apart(theirs, self._settings)
        theirs.close()
        self._link, self._pid = Link(ours, self._storage), pid

    async def open(self) -> None:
        if self._link:
            self._listening = await self._link.open()
            self._listening.add_done_callback(self._bury)

    async def close(self) -> None:
        self._here.close()
        if self._link:
            self._listening.cancel()
            await asyncio.wait([self._listening])

    def _bury(self, listening: asyncio.Task[None]) -> None:
        if not listening.cancelled():
            logger.error("the fitting process has died; fits will slow other calls until the next restart")
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)

    def _part(self, part: str) -> Any:
        return _Part(partial(self._call, part))

    async def _call(self, part: str, method: str, /, *arguments: Any, **keywords: Any) -> Any:
        work = partial(_apply, part, method, arguments, keywords)
        return await (self._link.call(work) if self._link and self._link.is_open else work(self._here))


class _Part:
    def __init__(self, call: Callable[..., Awaitable[Any]]) -> None:
        self._call = call

    def __getattr__(self, method: str) -> Callable[..., Awaitable[Any]]:
        return partial(self._call, method)


def _apply(part: str, method: str, arguments: Any, keywords: Any, models: Models) -> Awaitable[Any]:
    return getattr(getattr(models, part), method)(*arguments, **keywords)


class _StorageApart(Storage):
    """One process writes, so that its waiting asks hear of each change, and SQLite has one queue."""

    link: Link[Storage]

    async def change(self, session_id: str, work: Callable[[Ledger], T]) -> T:
        return await self.link.call(partial(Storage.change, session_id=session_id, work=work))


def _live_apart(channel: socket.socket, settings: Settings) -> NoReturn:
    """The fitting process. It ends when its parent does, and so sits out the signals sent to them both."""

    async def serve() -> None:
        storage = _StorageApart(Database(settings.database, settings.pool_size))
        storage.link = Link(channel, Models(storage, settings))
        await (await storage.link.open())
        os._exit(0)  # at once, whatever is being fitted

    try:
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        _let_go_of_sockets(but=channel)
        asyncio.SelectorEventLoop().run_until_complete(serve())
    except BaseException:
        logger.exception("the fitting process failed")
    finally:
        os._exit(1)


def _let_go_of_sockets(but: socket.socket) -> None:
    """Or the port would stay open when the parent closes it. The numbers stay taken, as objects hold them."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in map(int, os.listdir("/proc/self/fd")):  # noqa: PTH208
        with contextlib.suppress(OSError):
            if number > 2 and number != but.fileno() and stat.S_ISSOCK(os.fstat(number).st_mode):
                os.dup2(nothing, number)
