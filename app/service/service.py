"""One replica's service, put together."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

from app.service.access.service import Access
from app.service.common.background import Background
from app.service.planning.cache import PlannerCache
from app.service.planning.service import Planning
from app.service.reports.display import Display
from app.service.reports.service import Reports
from app.service.sessions.service import Sessions
from app.service.settings import Settings
from app.service.storage.service import Storage
from app.service.trials.service import Trials
from app.service.upkeep import Upkeep
from app.service.work.service import Work
from app.store import sessions
from app.store.database import Database

# More than there are cores, so that a quick fit shares one with slow fits instead of waiting for them.
_FITTING_THREADS = 32
# Few, so that people looking on cannot crowd out the plans that workers wait for.
_DRAWING_THREADS = 3
_CLOSING_SECONDS = 5


class Service:
    def __init__(self, settings: Settings) -> None:
        self._database = Database(settings.database, settings.pool_size)
        self._threads = ThreadPoolExecutor(_FITTING_THREADS, "fit")
        self._drawing = ThreadPoolExecutor(_DRAWING_THREADS, "draw")
        self._background = Background()
        self.storage = storage = Storage(self._database)
        planners = PlannerCache(self._database, settings.cache_megabytes * 2**20)
        self.access = Access(self._database, settings.admin_token)
        self.reports = Reports(storage, planners, self._threads)
        self.display = Display(storage, self.reports, self._drawing)
        self.sessions = Sessions(storage, planners, self.reports)
        self.work = Work(storage, Planning(storage, planners, self._threads), self._background)
        self.trials = Trials(storage)
        self.upkeep = Upkeep(storage, self.reports, self._background)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        upkeep = asyncio.create_task(self.upkeep.run())
        try:
            yield
        finally:
            upkeep.cancel()
            await asyncio.wait([upkeep])
            await self.close()

    async def close(self) -> None:
        await self._background.close(_CLOSING_SECONDS)
        for threads in (self._threads, self._drawing):
            threads.shutdown(wait=False, cancel_futures=True)
        self._database.close()

    async def census(self) -> dict[str, tuple[int, int]]:
        """For each state, how many sessions are in it and how many trials they have running."""
        return await self._database.read(sessions.census)
