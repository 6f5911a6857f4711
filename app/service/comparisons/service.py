"""Begins, reports and cancels comparisons. Their runs go out through the ordinary ask."""

from __future__ import annotations

import asyncio
from functools import partial

from app.engine.answers.comparison import Compare, Terms
from app.engine.common.reports import Comparison
from app.engine.session.planner import Planner
from app.service.common.errors import NotFound
from app.service.comparisons.schemas import ComparisonList
from app.service.reports.service import Reports
from app.service.storage import contests
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage
from app.store import comparisons
from app.store.comparisons import Compared
from app.store.sessions import Session


class Comparisons:
    def __init__(self, storage: Storage, reports: Reports) -> None:
        self._storage, self._reports = storage, reports

    async def begin(self, session_id: str, request: Compare, key: str) -> Comparison:
        definition = await self._storage.definition(session_id)
        contenders = [] if request.points else await self._reports.view(session_id, Planner.contenders)
        terms = await asyncio.to_thread(request.terms, definition, contenders)
        once = Once.of(key, "compare", request)

        def begin(ledger: Ledger) -> int:
            if receipt := once.recall(ledger):
                return receipt.first
            once.remember(ledger, id := contests.begin(ledger, terms), 1)
            return id

        return await self.get(session_id, await self._storage.change(session_id, begin))

    async def get(self, session_id: str, id: int) -> Comparison:
        if not (found := await self.reports(session_id, id=id)):
            raise NotFound(f"this session has no comparison {id}; use an id that its comparisons list")
        return found[0]

    async def page(self, session_id: str) -> ComparisonList:
        return ComparisonList(comparisons=await self.reports(session_id))

    async def cancel(self, session_id: str, id: int) -> None:
        if (await self.get(session_id, id)).state == "running":
            await self._storage.change(session_id, lambda ledger: contests.conclude(ledger, id, "cancelled"))

    async def reports(self, session_id: str, **equal: object) -> list[Comparison]:
        """Of the comparisons with that `id` or `state`, or of all. Those found to be over are concluded."""
        session, found = await self._storage.read(
            session_id, lambda connection, row: (row, comparisons.find(connection, session_id, **equal))
        )
        return [await self._report(session, compared) for compared in found]

    async def _report(self, session: Session, compared: Compared) -> Comparison:
        if compared.report is not None:
            return Comparison.model_validate(compared.report)
        id, state, terms = compared.id, compared.state, Terms.model_construct(**compared.terms)
        report = await self._reports.view(
            session.id, partial(Planner.comparison, id=id, terms=terms, state=state)
        )

        def keep(ledger: Ledger) -> None:
            if ledger.session.retractions == session.retractions:
                ended = "done" if state == "running" else state
                contests.conclude(ledger, id, ended, report.model_dump(mode="json"))

        if report.state == "done":
            await self._storage.change(session.id, keep)
        return report
