"""Workers' calls on a session take turns at its lock. Those that are waiting together share a transaction.

So the busier a session is, the less each call costs. And a plan, which takes the lock by itself, has only
one round ahead of it, however many asks are waiting for it.
"""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from typing import Any, TypeVar

from app.service.common.errors import Unavailable
from app.service.storage.ledger import Ledger
from app.store.database import WAIT_SECONDS

T = TypeVar("T")

Change = Callable[[Callable[[Ledger], Any]], Awaitable[Any]]

_ROUND_SIZE = 2_000  # calls and the trials that they concern: a few tenths of a second of the lock


@dataclass(frozen=True, slots=True)
class Needs:
    """What a call is going to touch, so that a round can see to all of its calls' in one statement."""

    held: Collection[int] = ()  # trials whose leases it renews
    ended: Collection[int] = ()  # trials that it tells of or hands back
    wanted: int = 0  # how many it asks for
    key: str = ""

    @property
    def size(self) -> int:
        return 1 + len(self.held) + len(self.ended) + self.wanted


@dataclass(frozen=True, slots=True)
class _Turn:
    work: Callable[[Ledger], Any]
    needs: Needs
    answer: asyncio.Future[Any]
    deadline: float


class Rounds:
    def __init__(self) -> None:
        self._waiting: deque[_Turn] = deque()
        self._running: asyncio.Task[None] | None = None

    async def share(self, change: Change, work: Callable[[Ledger], T], needs: Needs) -> T:
        """As `change(work)`, but `work` may be run a second time, so it must touch only the ledger."""
        answer = asyncio.get_running_loop().create_future()
        self._waiting.append(_Turn(work, needs, answer, time.monotonic() + WAIT_SECONDS))
        if self._running is None:
            self._running = asyncio.create_task(self._run(change))
        return await answer

    async def _run(self, change: Change) -> None:
        try:
            while turns := self._next_round():
                await _play(change, turns)
        finally:
            self._running = None

    def _next_round(self) -> list[_Turn]:
        turns, size, now = [], 0, time.monotonic()
        while self._waiting and size < _ROUND_SIZE:
            if (turn := self._waiting.popleft()).deadline < now:
                _refuse([turn], Unavailable("the session is busy"))
            else:
                turns.append(turn)
                size += turn.needs.size
        return turns


async def _play(change: Change, turns: list[_Turn]) -> None:
    def together(ledger: Ledger) -> list[Any]:
        if len(turns) > 1:
            ledger.prepare(
                held={id for turn in turns for id in turn.needs.held},
                ended={id for turn in turns for id in turn.needs.ended},
                keys={turn.needs.key for turn in turns if turn.needs.key},
            )
        return [turn.work(ledger) for turn in turns]

    try:
        answers = await change(together)
    except Exception as error:
        if len(turns) == 1 or isinstance(error, Unavailable):
            return _refuse(turns, error)
        # One call's mistake must not cost the others.
        await _play(change, turns[: len(turns) // 2])
        await _play(change, turns[len(turns) // 2 :])
    else:
        for turn, answer in zip(turns, answers, strict=True):
            if not turn.answer.done():
                turn.answer.set_result(answer)


def _refuse(turns: list[_Turn], error: Exception) -> None:
    for turn in turns:
        if not turn.answer.done():
            turn.answer.set_exception(error)
