"""A session's trials: adding ones that the method did not choose, and reading them all back."""

from __future__ import annotations

import asyncio
import hashlib
from collections.abc import Iterable, Iterator
from itertools import islice

from app.engine.common.errors import InputError
from app.engine.common.records import Import
from app.engine.common.reports import Imported
from app.engine.definition import Definition
from app.engine.tabular import ImportOptions, Reading, Skipped, write_trials
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage
from app.service.trials import importing
from app.service.trials.listing import Listing, Walk
from app.service.trials.retracting import revise
from app.service.trials.schemas import Chosen, Enqueue, Enqueued, Observations, Trial, TrialPage
from app.store import imports, trials
from app.store.sessions import Session


class Trials:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        # One file at a time, as each takes twice its size in memory.
        self._reading_file = asyncio.Lock()

    async def add(
        self, session_id: str, body: Observations, key: str, options: ImportOptions, dry_run: bool
    ) -> Imported:
        definition, skipped = await self._storage.definition(session_id), Skipped()
        found = await asyncio.to_thread(list, _checked(definition, body, options.skip_outside, skipped))
        if dry_run:
            return skipped.report(len(found), None)
        once = await asyncio.to_thread(Once.of, key, "import", found)
        return skipped.report(*await self.store(session_id, found, once))

    async def add_file(
        self, session_id: str, data: bytes, key: str, options: ImportOptions, dry_run: bool
    ) -> Imported:
        definition = await self._storage.definition(session_id)
        once = Once.of(key, "csv", hashlib.sha256(data).digest(), options)
        async with self._reading_file:
            reading = await asyncio.to_thread(Reading, data, definition, options)
            if dry_run:
                added, id = await asyncio.to_thread(sum, (1 for _ in reading)), None
            else:
                added, id = await self.store(session_id, reading, once)
        return reading.skipped.report(added, id, reading.ignored_columns)

    async def store(self, session_id: str, results: Iterable[Import], once: Once) -> tuple[int, int | None]:
        """All of them or none. Returns how many, and the import's id. They are drawn on a thread."""
        return await importing.store(self._storage, session_id, results, once)

    async def enqueue(self, session_id: str, body: Enqueue, key: str) -> Enqueued:
        params = (await self._storage.definition(session_id)).check_params(body.params, "params")
        once = Once.of(key, "enqueue", params, body.replications)

        def enqueue(ledger: Ledger) -> tuple[list[int], str | None]:
            if receipt := once.recall(ledger):
                return ledger.enqueued_seeds(receipt.first, receipt.size), None
            once.remember(ledger, ledger.session.enqueued, body.replications)
            return ledger.enqueue(params, body.replications)

        seeds, warning = await self._storage.change(session_id, enqueue)
        return Enqueued(params=params, seeds=seeds, warning=warning)

    async def revise(self, session_id: str, chosen: Chosen, key: str, *, retract: bool) -> int:
        once, reason = Once.of(key, "revise", retract, chosen), chosen.reason if retract else None
        return await self._storage.change(session_id, lambda ledger: revise(ledger, chosen, reason, once))

    async def page(self, session_id: str, listing: Listing, limit: int) -> TrialPage:
        _, walk = await self._walk(session_id, listing)

        def read() -> TrialPage:
            found = [Trial.model_validate(trial) for trial in islice(walk.trials(limit + 1), limit + 1)]
            if imported := {trial.id: trial for trial in found if trial.source == "imported"}:
                with self._storage.database.reading() as connection:
                    for id, import_id in imports.holding(connection, session_id, imported).items():
                        imported[id].import_id = import_id
            return TrialPage(trials=found[:limit], next=found[limit - 1].id if found[limit:] else None)

        return await asyncio.to_thread(read)

    async def export(self, session_id: str, listing: Listing) -> Iterator[str]:
        """CSV in pieces, to be drawn on a thread."""
        session, walk = await self._walk(session_id, listing)
        definition = await self._storage.definition(session_id)
        has_errors = await self._storage.database.read(lambda c: trials.has_standard_errors(c, session_id))
        extras = ["standard_error"] * has_errors + ["retraction"] * bool(session.retracted)
        return write_trials(definition, session.metric_names, map(vars, walk.trials()), extras)

    async def _walk(self, session_id: str, listing: Listing) -> tuple[Session, Walk]:
        session, definition = (
            await self._storage.session(session_id),
            await self._storage.definition(session_id),
        )
        return session, Walk(self._storage.database, session_id, definition, listing)


def _checked(
    definition: Definition, body: Observations, skip_outside: bool, skipped: Skipped
) -> Iterator[Import]:
    for i, each in enumerate(body.observations):
        prefix = f"observations.{i}."
        try:
            params = definition.check_params(each.params, f"{prefix}params", feasible=False)
        except InputError as error:
            # A wrong name is a mistake in every row, and must not pass for a point outside the space.
            if not skip_outside or not each.params.keys() <= definition.space.keys():
                raise
            skipped.add(i + 1, str(error))
        else:
            yield Import(
                params,
                each.seed,
                definition.check_result(each.value, each.metrics, prefix, each.standard_error),
            )
