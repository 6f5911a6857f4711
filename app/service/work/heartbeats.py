"""Renews leases. The heartbeats that arrive while others are being stored share the next transaction."""

from __future__ import annotations

import asyncio
from collections.abc import Collection
from datetime import datetime

from app.service.common import limits
from app.service.storage.service import Storage

_Renewed = tuple[set[int], datetime]


class _Round:
    """The trials for one transaction, which begins when the round `before` has ended."""

    def __init__(self, storage: Storage, session_id: str, before: _Round | None) -> None:
        self.trials: set[int] = set()
        self.is_open = True
        self.stored = asyncio.create_task(self._store(storage, session_id, before and before.stored))

    async def _store(
        self, storage: Storage, session_id: str, before: asyncio.Task[_Renewed] | None
    ) -> _Renewed:
        if before:
            await asyncio.wait([before])
        self.is_open = False
        running, until = await storage.change(session_id, lambda ledger: ledger.extend(self.trials))
        return set(running), until


class Heartbeats:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._latest: dict[str, _Round] = {}

    async def renew(self, session_id: str, trials: Collection[int]) -> tuple[list[int], datetime]:
        """Returns those that are still running, and the new end of their leases."""
        ours = self._latest.get(session_id)
        if ours is None or not ours.is_open or len(ours.trials) + len(trials) > limits.LEASES:
            ours = self._latest[session_id] = _Round(self._storage, session_id, ours)
            ours.stored.add_done_callback(lambda _: self._forget(session_id, ours))
        ours.trials.update(trials)
        running, until = await asyncio.shield(ours.stored)
        return sorted(running.intersection(trials)), until

    def _forget(self, session_id: str, ended: _Round) -> None:
        if self._latest.get(session_id) is ended:
            del self._latest[session_id]
