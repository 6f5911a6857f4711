"""Stores an import, all of it or none, without keeping the session's workers waiting.

Every result is checked first, and put aside in a file. A large import then reserves its trials' ids, writes
them hidden in many short transactions, and shows them all in a last one, whose cost does not grow with them.
"""

from __future__ import annotations

import asyncio
import contextlib
import pickle
import secrets
import tempfile
from collections.abc import Iterable
from datetime import timedelta
from functools import partial
from typing import IO, Any

from app.engine.common.records import Import
from app.service.common.errors import NotFound, Unavailable
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.storage.service import Storage
from app.store import imports, staging, trials
from app.store.staging import Stage
from app.store.trials import Trial

PART_CELLS = 25_000  # about a tenth of a second of the session's lock
_CELLS_OF_A_TRIAL = 10  # what its row costs, beside its parameters and metrics
_DELETED_AT_ONCE = 5_000
_ABANDONED_AFTER = timedelta(seconds=60)
_KEPT_IN_MEMORY = 8 * 2**20

_Part = list[dict[str, Any]]


async def store(
    storage: Storage, session_id: str, results: Iterable[Import], once: Once
) -> tuple[int, int | None]:
    with tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY) as file:
        try:
            load = await asyncio.to_thread(_Load, results, once, file)
        except OSError as error:
            raise Unavailable(f"an import needs room in the temporary folder: {error}") from error
        try:
            while load.size and load.id is None:
                await storage.change(session_id, partial(load.write, await asyncio.to_thread(load.next_part)))
        finally:
            if load.parts > 1:
                with contextlib.suppress(NotFound, Unavailable):  # upkeep will see to it
                    await discard(storage, session_id, load.ticket)
    return load.size, load.id


async def discard(storage: Storage, session_id: str, ticket: str) -> None:
    """Delete what an import has written and not shown, if anything."""
    while await storage.change(session_id, partial(_discard_some, ticket)):
        pass


class _Load:
    """The checked results, in parts, and how far they have got."""

    def __init__(self, results: Iterable[Import], once: Once, file: IO[bytes]) -> None:
        self.ticket, self._once, self._file = secrets.token_hex(8), once, file
        self.size = self.parts = self._first = self._written = 0
        self.id: int | None = None
        self._metric_names: dict[str, object] = {}
        self._failures: list[int] = []
        part: _Part = []
        cells = 0
        for each in results:
            if cells >= PART_CELLS:
                self._put_aside(part)
                part, cells = [], 0
            part.append(fields := _fields(each))
            cells += _CELLS_OF_A_TRIAL + len(each.params) + len(fields["metrics"])
        self._put_aside(part)
        file.seek(0)

    def next_part(self) -> _Part:
        return pickle.load(self._file)

    def write(self, part: _Part, ledger: Ledger) -> None:
        """The last part also shows the whole. Either that or a retry's success gives the import its `id`."""
        connection, session = ledger.connection, ledger.session
        if receipt := self._once.recall(ledger):
            self.id = imports.starting_at(connection, session.id, receipt.first) or 0
            return
        if not self._written:
            ledger.metric_names_with(self._metric_names)
            self._first, session.trials = session.trials + 1, session.trials + self.size
        first, last = self._first, self._first + self.size - 1
        if self._written and (
            (stage := staging.get(connection, session.id, self.ticket)) is None or stage.last != last
        ):
            raise Unavailable("the import stood still for too long, and was dropped")

        written = [
            Trial(id, source="imported", origin=id, finished_at=ledger.now, **fields)
            for id, fields in enumerate(part, first + self._written)
        ]
        trials.save(connection, session.id, written)
        self._written += len(written)
        if self._written < self.size:
            staging.save(
                connection, session.id, Stage(self.ticket, first, last, ledger.now + _ABANDONED_AFTER)
            )
            return
        staging.drop(connection, session.id, self.ticket)
        values: dict[int, float | None] = dict.fromkeys(first + offset for offset in self._failures)
        ledger.add(first, values | {trial.id: trial.value for trial in written}, self._metric_names)
        self._once.remember(ledger, first, self.size)
        self.id = imports.add(connection, session.id, first, self.size, ledger.now)

    def _put_aside(self, part: _Part) -> None:
        for offset, fields in enumerate(part, self.size):
            self._metric_names.update(fields["metrics"])
            if fields["value"] is None:
                self._failures.append(offset)
        pickle.dump(part, self._file)
        self.size, self.parts = self.size + len(part), self.parts + 1


def _fields(each: Import) -> dict[str, Any]:
    found = each.measurement
    return {
        "params": each.params,
        "seed": each.seed,
        "state": found.state,
        "value": found.value,
        "standard_error": found.standard_error,
        "metrics": found.metrics,
        "error": found.error,
    }


def _discard_some(ticket: str, ledger: Ledger) -> bool:
    """From the end, so that the ids can be used again unless later ones have been. True if more is left."""
    connection, session = ledger.connection, ledger.session
    if (stage := staging.get(connection, session.id, ticket)) is None:
        return False
    start = max(stage.first, stage.last + 1 - _DELETED_AT_ONCE)
    trials.delete(connection, session.id, start, stage.last)
    if session.trials == stage.last:
        session.trials = start - 1
    if start == stage.first:
        staging.drop(connection, session.id, ticket)
    else:
        staging.save(connection, session.id, Stage(ticket, stage.first, start - 1, ledger.now))
    return start > stage.first
