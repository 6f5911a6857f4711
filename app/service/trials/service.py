"""A session's trials: adding ones that the method did not choose, and reading them all back."""

from __future__ import annotations

import asyncio
import hashlib
from collections.abc import Iterator
from itertools import islice

from app import tabular
from app.engine.common.records import Measurement
from app.engine.definition import Definition
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Import, Ledger
from app.service.storage.service import Storage
from app.service.trials.listing import Listing, Walk
from app.service.trials.schemas import Added, Enqueue, Enqueued, Observations, Trial, TrialPage
from app.store.sessions import Session

_IMPORT_PART = 2_000


class Trials:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        # One file at a time, as each takes many times its size in memory.
        self._reading_csv = asyncio.Lock()

    async def add(self, session_id: str, body: Observations, key: str) -> Added:
        definition = await self._storage.definition(session_id)
        imports = await asyncio.to_thread(_check, definition, body)
        return await self._import(
            session_id, imports, await asyncio.to_thread(Once.of, key, "import", imports)
        )

    async def add_csv(
        self, session_id: str, data: bytes, key: str, *, encoding: str | None, decimal: str | None
    ) -> Added:
        definition = await self._storage.definition(session_id)

        def read() -> list[Import]:
            rows = tabular.read_observations(data, definition, encoding=encoding, decimal=decimal)
            return [
                Import(row["params"], row["seed"], Measurement(row["value"], row["metrics"])) for row in rows
            ]

        once = Once.of(key, "csv", hashlib.sha256(data).digest(), encoding, decimal)
        async with self._reading_csv:
            return await self._import(session_id, await asyncio.to_thread(read), once)

    async def enqueue(self, session_id: str, body: Enqueue, key: str) -> Enqueued:
        params = (await self._storage.definition(session_id)).check_params(body.params, "params")
        once = Once.of(key, "enqueue", params, body.replications)

        def enqueue(ledger: Ledger) -> list[int]:
            if receipt := once.recall(ledger):
                return ledger.enqueued_seeds(receipt.first, receipt.size)
            once.remember(ledger, ledger.session.enqueued, body.replications)
            return ledger.enqueue(params, body.replications)

        return Enqueued(params=params, seeds=await self._storage.change(session_id, enqueue))

    async def page(self, session_id: str, listing: Listing, limit: int) -> TrialPage:
        _, walk = await self._walk(session_id, listing)

        def read() -> TrialPage:
            found = [Trial.model_validate(trial) for trial in islice(walk.trials(limit + 1), limit + 1)]
            return TrialPage(trials=found[:limit], next=found[limit - 1].id if found[limit:] else None)

        return await asyncio.to_thread(read)

    async def export(self, session_id: str, listing: Listing) -> Iterator[str]:
        """CSV in pieces, to be drawn on a thread."""
        session, walk = await self._walk(session_id, listing)
        definition = await self._storage.definition(session_id)
        return tabular.write_trials(definition, session.metric_names, map(vars, walk.trials()))

    async def _walk(self, session_id: str, listing: Listing) -> tuple[Session, Walk]:
        session, definition = (
            await self._storage.session(session_id),
            await self._storage.definition(session_id),
        )
        return session, Walk(self._storage.database, session_id, definition, listing)

    async def _import(self, session_id: str, imports: list[Import], once: Once) -> Added:
        def add(ledger: Ledger) -> None:
            if once.recall(ledger) is None:
                once.remember(ledger, ledger.session.trials + 1, len(imports))
                for start in range(0, len(imports), _IMPORT_PART):
                    ledger.add(imports[start : start + _IMPORT_PART])

        await self._storage.change(session_id, add)
        return Added(added=len(imports))


def _check(definition: Definition, body: Observations) -> list[Import]:
    return [
        Import(
            definition.check_params(observed.params, f"observations.{i}.params", feasible=False),
            observed.seed,
            definition.check_result(observed.value, observed.metrics, f"observations.{i}."),
        )
        for i, observed in enumerate(body.observations)
    ]
