"""A session's trials: adding ones that the method did not choose, and reading them all back."""

from __future__ import annotations

import asyncio
import hashlib
from collections.abc import Iterator
from typing import Any

from app import tabular
from app.engine.common.records import Measurement
from app.service.answers import (
    Added,
    Enqueued,
    Milestone,
    Progress,
    Sample,
    Trial,
    TrialPage,
    TrialState,
    Worker,
    Workers,
)
from app.service.books import Books
from app.service.idempotency import Once
from app.service.ledger import Ledger
from app.service.outcomes import Import, check_observations
from app.service.requests import Enqueue, Observations
from app.store import progress, results, trials, workers
from app.store.connection import Connection
from app.store.sessions import Session

_IMPORT_PART = 2_000
_EXPORT_PAGE = 1_000
_MOST_SAMPLES = 1_000
_MOST_WORKERS = 1_000


class History:
    def __init__(self, books: Books) -> None:
        self._books = books
        # One file at a time, as each takes many times its size in memory.
        self._reading_csv = asyncio.Lock()

    async def add(self, session_id: str, body: Observations, key: str) -> Added:
        definition = await self._books.definition(session_id)
        imports = await asyncio.to_thread(check_observations, definition, body)
        return await self._import(
            session_id, imports, await asyncio.to_thread(Once.of, key, "import", imports)
        )

    async def add_csv(
        self, session_id: str, data: bytes, key: str, *, encoding: str | None, decimal: str | None
    ) -> Added:
        definition = await self._books.definition(session_id)

        def read() -> list[Import]:
            rows = tabular.read_observations(data, definition, encoding=encoding, decimal=decimal)
            return [
                Import(row["params"], row["seed"], Measurement(row["value"], row["metrics"])) for row in rows
            ]

        once = Once.of(key, "csv", hashlib.sha256(data).digest(), encoding, decimal)
        async with self._reading_csv:
            return await self._import(session_id, await asyncio.to_thread(read), once)

    async def enqueue(self, session_id: str, body: Enqueue, key: str) -> Enqueued:
        params = (await self._books.definition(session_id)).check_params(body.params, "params")
        once = Once.of(key, "enqueue", params, body.replications)

        def enqueue(ledger: Ledger) -> list[int]:
            if receipt := once.recall(ledger):
                return ledger.enqueued_seeds(receipt.first, receipt.size)
            once.remember(ledger, ledger.session.enqueued, body.replications)
            return ledger.enqueue(params, body.replications)

        return Enqueued(params=params, seeds=await self._books.change(session_id, enqueue))

    async def page(
        self, session_id: str, *, state: TrialState | None, after: int | None, limit: int, descending: bool
    ) -> TrialPage:
        def read(connection: Connection, _: Session) -> TrialPage:
            found = trials.page(
                connection, session_id, state=state, after=after, limit=limit + 1, descending=descending
            )
            listed = [Trial.model_validate(trial) for trial in found[:limit]]
            return TrialPage(trials=listed, next=listed[-1].id if found[limit:] else None)

        return await self._books.read(session_id, read)

    async def export(
        self, session_id: str, *, state: TrialState | None, after: int | None, descending: bool
    ) -> Iterator[str]:
        """CSV in pieces, to be drawn on a thread. No connection is held between them, for a slow reader."""
        session, definition = await self._books.session(session_id), await self._books.definition(session_id)

        def rows(after: int | None) -> Iterator[dict[str, Any]]:
            while True:
                with self._books.database.reading() as connection:
                    found = trials.page(
                        connection,
                        session_id,
                        state=state,
                        after=after,
                        limit=_EXPORT_PAGE,
                        descending=descending,
                    )
                yield from map(vars, found)
                if len(found) < _EXPORT_PAGE:
                    return
                after = found[-1].id

        return tabular.write_trials(definition, session.metric_names, rows(after))

    async def workers(self, session_id: str) -> Workers:
        rows = await self._books.read(session_id, lambda c, _: workers.latest(c, session_id, _MOST_WORKERS))
        return Workers(workers=[Worker(**row) for row in rows])

    async def progress(self, session_id: str) -> Progress:
        def read(connection: Connection, session: Session) -> Progress:
            # The stride only ever doubles, so a chart keeps its points from one poll to the next.
            stride = 1 << (max(session.results - 1, 0) // _MOST_SAMPLES).bit_length()
            samples = results.values_at(connection, session_id, range(1, session.results + 1, stride))
            return Progress(
                progress=[Milestone(**point) for point in progress.load(connection, session_id)],
                observations=[Sample(**sample) for sample in samples],
            )

        return await self._books.read(session_id, read)

    async def _import(self, session_id: str, imports: list[Import], once: Once) -> Added:
        def add(ledger: Ledger) -> None:
            if once.recall(ledger) is None:
                once.remember(ledger, ledger.session.trials + 1, len(imports))
                for start in range(0, len(imports), _IMPORT_PART):
                    ledger.add(imports[start : start + _IMPORT_PART])

        await self._books.change(session_id, add)
        return Added(added=len(imports))
