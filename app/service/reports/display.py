"""A session's insights, figures and report. They are worked out apart, so that its planner is not held up."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

from app.engine.answers.insights import Insights
from app.engine.common.fronts import Front
from app.engine.common.records import Params
from app.engine.common.reports import Comparison, Estimates, Prediction, Region
from app.engine.display.figures import figure
from app.engine.display.report import report
from app.engine.display.study import COUNTS, MOST_POINTS, Study
from app.engine.display.view import View
from app.engine.session.planner import Planner
from app.service.reports.service import Reports
from app.service.storage.service import Storage
from app.store import trials

T = TypeVar("T")
FindComparisons = Callable[[str], Coroutine[Any, Any, list[Comparison]]]


class Display:
    def __init__(
        self, storage: Storage, reports: Reports, comparisons: FindComparisons, threads: Executor
    ) -> None:
        self._storage, self._reports, self._threads = storage, reports, threads
        self._comparisons = comparisons

    async def insight(self, session_id: str, find: Callable[[Insights], T]) -> T:
        return await self._apart(find, await self._reports.view(session_id, Planner.insights))

    async def figure(self, session_id: str, name: str, view: View) -> dict[str, Any]:
        return await self._apart(figure, await self._study(session_id), name, view)

    async def report(self, session_id: str) -> str:
        return await self._apart(report, await self._study(session_id))

    async def _study(self, session_id: str) -> Study:
        storage, best = self._storage, await self._reports.best(session_id)
        session, latest = await storage.read(
            session_id, lambda c, row: (row, trials.page(c, session_id, limit=MOST_POINTS, descending=True))
        )
        borrowed = _Borrowed(self._reports, self._comparisons, session_id, asyncio.get_running_loop())
        return Study(
            definition=(await storage.definition(session_id)).model_copy(update=session.current),
            state=session.state,
            reason=session.reason,
            counts={kind: getattr(session, kind) for kind in COUNTS},
            best=best,
            trials=latest[::-1],
            progress=await self._reports.progress(session_id),
            views=borrowed,
            find_comparisons=borrowed.comparisons,
        )

    async def _apart(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)


@dataclass(frozen=True)
class _Borrowed:
    """The session's planner, for another thread. It is held for one question at a time."""

    reports: Reports
    find_comparisons: FindComparisons
    session_id: str
    loop: asyncio.AbstractEventLoop

    def estimates(self, after: int | None, limit: int) -> Estimates:
        return self._ask(lambda planner: planner.estimates(after, limit))

    def region(self) -> Region:
        return self._ask(Planner.region)

    def predict(self, points: Sequence[Params]) -> list[Prediction]:
        return self._ask(lambda planner: planner.predict(points))

    def insights(self) -> Insights:
        return self._ask(Planner.insights)

    def front(self) -> Front:
        return self._ask(Planner.front)

    def comparisons(self) -> list[Comparison]:
        return self._wait(self.find_comparisons(self.session_id))

    def _ask(self, view: Callable[[Planner], T]) -> T:
        return self._wait(self.reports.view(self.session_id, view))

    def _wait(self, call: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(call, self.loop).result()
