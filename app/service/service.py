"""One replica's service, put together."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator

from app.service.access.service import Access
from app.service.common.background import Background
from app.service.common.errors import Unavailable
from app.service.comparisons.service import Comparisons
from app.service.modelling import Modelling
from app.service.sessions.service import Sessions
from app.service.settings import Settings
from app.service.storage.service import Storage
from app.service.trials.service import Trials
from app.service.upkeep import Upkeep
from app.service.work.service import Work
from app.store import sessions
from app.store.database import Database

_CLOSING_SECONDS = 5


class Service:
    def __init__(self, settings: Settings) -> None:
        self._database = Database(settings.database, settings.pool_size)
        self._background = Background()
        self.storage = storage = Storage(self._database)
        self.modelling = modelling = Modelling(storage, settings)
        self.access = Access(self._database, settings.admin_token)
        self.reports, self.display = modelling.reports, modelling.display
        self.trials = Trials(storage)
        self.comparisons = Comparisons(storage, self.reports)
        self.sessions = Sessions(storage, self.reports, self.trials, self.comparisons)
        self.work = Work(storage, modelling.planning, self._background)
        self.upkeep = Upkeep(storage, self.reports, self._background)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        await self.modelling.open()
        with contextlib.suppress(Unavailable):  # an outage is measured from a beat, so one comes first
            await self.upkeep.beat()
        upkeep = asyncio.create_task(self.upkeep.run())
        try:
            yield
        finally:
            upkeep.cancel()
            await asyncio.wait([upkeep])
            await self.close()

    async def close(self) -> None:
        await self._background.close(_CLOSING_SECONDS)
        await self.modelling.close()
        self._database.close()

    async def census(self) -> dict[str, tuple[int, int]]:
        """For each state, how many sessions are in it and how many trials they have running."""
        return await self._database.read(sessions.census)
