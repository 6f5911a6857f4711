"""Planners kept in memory. Any of them may be dropped at any time, and rebuilt from the database."""

from __future__ import annotations

import asyncio
import json
from collections import OrderedDict
from typing import Any
from weakref import WeakValueDictionary

from app.engine.common.errors import StateError
from app.engine.common.records import Result
from app.engine.definition import Definition
from app.engine.session.planner import Planner
from app.service.common.errors import MethodFailed
from app.store import planner_states, results
from app.store.database import Database
from app.store.sessions import Session

_PAGE = 2_000

# `history.nbytes` leaves out the method's own arrays.
_METHOD_BYTES = 2 * 2**20


class CachedPlanner:
    """One session's planner. Whoever holds `lock` may use it, on any thread."""

    def __init__(self, database: Database, session_id: str, definition: Definition) -> None:
        self.lock = asyncio.Lock()
        # Readers pass through here one at a time, so a plan never has more than one ahead of it.
        self.readers = asyncio.Lock()
        self.definition = definition
        self.nbytes = _METHOD_BYTES
        self._database, self._session_id = database, session_id
        self.forget()

    def forget(self) -> None:
        """Drop the planner, which has moved on from what is stored or has been left in doubt."""
        self._planner: Planner | None = None
        self.revision = self.retractions = self.results = self.observations = 0
        self.restarted_by: MethodFailed | None = None

    def catch_up(self, session: Session) -> Planner:
        """The planner, with the stored state and at least the results that `session` counts."""
        # Either the database has been put back to an earlier time, or other results count now.
        if self.revision > session.revision or self.retractions != session.retractions:
            self.forget()
        if self._planner is None or self.revision < session.revision:
            with self._database.reading() as connection:
                revision, text = planner_states.load(connection, self._session_id)
            state = _parse(text) if revision or session.revision else None
            if self._planner is None or state is None:
                self.forget()
                self._planner = Planner(self.definition, state, session.basis)
                self.retractions = session.retractions
            else:
                self._planner.restore(state)
            self.revision, self.restarted_by = max(revision, session.revision), None
            # A state newer than `session` may rest on newer results too.
            return self._record(self._planner, session.results if revision <= session.revision else None)
        return self._record(self._planner, session.results)

    def restart(self, session: Session, cause: Exception) -> Planner:
        """A planner with no state, which knows the session by its results alone."""
        self.forget()
        self._planner = Planner(self.definition, basis=session.basis)
        self.retractions = session.retractions
        self.revision, self.restarted_by = session.revision, MethodFailed(cause)
        return self._record(self._planner, session.results)

    def _record(self, planner: Planner, last: int | None) -> Planner:
        """Record the results up to position `last`, or all there are."""
        while last is None or self.results < last:
            end = self.results + _PAGE if last is None else min(last, self.results + _PAGE)
            with self._database.reading() as connection:
                rows = results.between(connection, self._session_id, self.results + 1, end)
            if not rows:
                break
            self.results += len(rows)
            rows = [row for row in rows if row.state != "retracted"]
            planner.record(
                [Result(r.params, r.seed, r.source, r.value, r.metrics, r.standard_error) for r in rows]
            )
            self.observations += sum(row.value is not None for row in rows)
        self.nbytes = planner.history.nbytes + _METHOD_BYTES
        return planner


class PlannerCache:
    """The planners in use, and as many of the most recently used as fit in `capacity` bytes."""

    def __init__(self, database: Database, capacity: int) -> None:
        self._database, self._capacity = database, capacity
        self._alive: WeakValueDictionary[str, CachedPlanner] = WeakValueDictionary()
        self._kept: OrderedDict[str, CachedPlanner] = OrderedDict()

    def get(self, session_id: str, definition: Definition) -> CachedPlanner:
        cached = self._alive.get(session_id)
        if cached is None:
            cached = self._alive[session_id] = CachedPlanner(self._database, session_id, definition)
        self._kept[session_id] = cached
        self._kept.move_to_end(session_id)
        # The latest stays even if it is too large by itself: the alternative is to reload it for every ask.
        excess = sum(kept.nbytes for kept in self._kept.values()) - self._capacity
        while excess > 0 and len(self._kept) > 1:
            excess -= self._kept.popitem(last=False)[1].nbytes
        return cached

    def discard(self, session_id: str) -> None:
        self._kept.pop(session_id, None)


def _parse(text: str | None) -> dict[str, Any]:
    try:
        state = json.loads(text or "")
    except ValueError as error:
        raise StateError(f"the stored state is not JSON: {error}") from error
    if not isinstance(state, dict):
        raise StateError("the stored state is not a JSON object")
    return state
