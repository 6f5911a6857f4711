"""Workers' calls on a session take turns at its lock. Those that are waiting together share a transaction.

So the busier a session is, the less each call costs. And a plan, which takes the lock by itself, has only
one round ahead of it, however many asks are waiting for it.
"""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from app.service.common.errors import Unavailable
from app.service.storage.ledger import Ledger
from app.store.database import WAIT_SECONDS

T = TypeVar("T")

Change = Callable[[Callable[[Ledger], Any]], Awaitable[Any]]

_ROUND_SECONDS = 0.05  # after which a round takes on no more calls


@dataclass(frozen=True, slots=True)
class _Turn:
    work: Callable[[Ledger], Any]
    answer: asyncio.Future[Any]
    deadline: float


class Rounds:
    def __init__(self) -> None:
        self._waiting: deque[_Turn] = deque()
        self._running: asyncio.Task[None] | None = None

    async def share(self, change: Change, work: Callable[[Ledger], T]) -> T:
        """As `change(work)`, but `work` may be run a second time, so it must touch only the ledger."""
        turn = _Turn(work, asyncio.get_running_loop().create_future(), time.monotonic() + WAIT_SECONDS)
        self._waiting.append(turn)
        if self._running is None:
            self._running = asyncio.create_task(self._run(change))
        return await turn.answer

    async def _run(self, change: Change) -> None:
        try:
            while self._waiting:
                if time.monotonic() > self._waiting[0].deadline:
                    _refuse([self._waiting.popleft()], Unavailable("the session is busy"))
                else:
                    await _play(change, self._waiting)
        finally:
            self._running = None


async def _play(change: Change, waiting: deque[_Turn]) -> None:
    """One transaction, for as many of the turns as it has time for."""
    turns = [waiting.popleft()]

    def together(ledger: Ledger) -> list[Any]:
        until, most = time.monotonic() + _ROUND_SECONDS, 1 + len(waiting)
        answers = [turns[0].work(ledger)]
        while len(turns) < most and time.monotonic() < until:
            turns.append(waiting.popleft())
            answers.append(turns[-1].work(ledger))
        return answers

    try:
        answers = await change(together)
    except Exception as error:
        if len(turns) == 1 or isinstance(error, Unavailable):
            return _refuse(turns, error)
        for turn in turns:  # one call's mistake must not cost the others
            await _play(change, deque([turn]))
    else:
        for turn, answer in zip(turns, answers, strict=True):
            if not turn.answer.done():
                turn.answer.set_result(answer)


def _refuse(turns: list[_Turn], error: Exception) -> None:
    for turn in turns:
        if not turn.answer.done():
            turn.answer.set_exception(error)
