"""Walks through a session's trials, filtered and sorted.

That is done here and not in SQL, where the two databases differ on JSON's names, types and order.
No connection is held between pages, for a slow reader.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from app.engine.answers.filters import Column, matcher
from app.engine.common.errors import InputError
from app.engine.common.records import TrialState
from app.engine.definition import Definition
from app.store import trials
from app.store.database import Database
from app.store.trials import Trial

_PAGE = 1_000


@dataclass(frozen=True)
class Listing:
    """Which trials, and in what order. They begin with the one that follows the trial `after`."""

    state: TrialState | None = None
    where: Sequence[str] = ()
    sort: str = "id"
    descending: bool = False
    after: int | None = None


class Walk:
    """Making one checks the listing. Its trials are to be drawn on a thread."""

    def __init__(self, database: Database, session_id: str, definition: Definition, listing: Listing) -> None:
        self._database, self._session_id, self._listing = database, session_id, listing
        self._matches = matcher(listing.where, definition)
        self._column = Column.named(listing.sort, definition, "sort")

    def trials(self, limit: int | None = None) -> Iterator[Trial]:
        """At least the first `limit`, if there are so many."""
        if self._listing.sort == "id":
            yield from self._by_id(self._listing.after, _PAGE if self._listing.where else limit or _PAGE)
            return
        ids = [key[-1] for key in self._sorted(limit)]
        for start in range(0, len(ids), _PAGE):
            found = self._get(ids[start : start + _PAGE])
            yield from (found[id] for id in ids[start : start + _PAGE] if id in found)

    def _by_id(self, after: int | None, size: int) -> Iterator[Trial]:
        state, descending = self._listing.state, self._listing.descending
        while True:
            with self._database.reading() as connection:
                found = trials.page(
                    connection, self._session_id, state=state, after=after, limit=size, descending=descending
                )
            yield from filter(self._matches, found)
            if len(found) < size:
                return
            after = found[-1].id

    def _sorted(self, limit: int | None) -> list[tuple[Any, ...]]:
        after, descending = self._listing.after, self._listing.descending
        keys = map(self._key, self._by_id(None, _PAGE))
        if after is None:
            later: Iterator[tuple[Any, ...]] = keys
        elif last := self._get([after]).get(after):
            edge = self._key(last)
            later = (key for key in keys if (key < edge if descending else key > edge))
        else:
            raise InputError("after", f"there is no trial {after}; use the last page's next")
        if limit is None:
            return sorted(later, reverse=descending)
        return (heapq.nlargest if descending else heapq.nsmallest)(limit, later)

    def _key(self, trial: Trial) -> tuple[Any, ...]:
        """Trials that lack the column come last in either order."""
        found = self._column.read(trial)
        return (found is None) != self._listing.descending, 0 if found is None else found, trial.id

    def _get(self, ids: list[int]) -> dict[int, Trial]:
        with self._database.reading() as connection:
            return trials.get(connection, self._session_id, ids)
