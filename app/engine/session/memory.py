"""What an `Optimizer` keeps in memory, where the service has rows."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from app.engine.common.records import ComparisonState, Params, Proposal, Source, StopReason, TrialState
from app.engine.session.life_cycle import SessionState


@dataclass
class Entry:
    id: int
    params: Params
    seed: int | None
    source: Source
    state: TrialState
    origin: int
    attempt: int = 1
    returns: int = 0
    superseded: bool = False
    value: float | None = None
    standard_error: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    retraction: str | None = None


@dataclass
class Compared:
    """A comparison. Its report is kept from when it is done, until a retraction outdates it."""

    terms: dict[str, Any]
    state: ComparisonState = "running"
    report: dict[str, Any] | None = None


@dataclass
class Ledger:
    """The life cycle's `Tally`, and the records that it counts. Ids are places in these lists, from 1."""

    budget: int | None
    state: SessionState = "active"
    reason: str | None = None
    completed: int = 0
    running: int = 0
    failed: int = 0
    expired: int = 0
    imported: int = 0
    compared: int = 0
    retracted: int = 0
    unbudgeted: int = 0
    comparing: int = 0
    kept: int | None = None
    comparisons: int = 0
    owed: int = 0
    ending: StopReason | None = None
    basis: int = 0
    trials: list[Entry] = field(default_factory=list)
    told: list[int] = field(default_factory=list)  # ids, in the order that the planner hears of them
    enqueued: int = 0
    imports: list[list[int]] = field(default_factory=list)  # each one's first trial, and how many
    contests: list[Compared] = field(default_factory=list)


class Queue:
    """Runs waiting to be handed out. The urgent go before the planned."""

    def __init__(self) -> None:
        self.urgent: deque[Proposal] = deque()
        self.planned: deque[Proposal] = deque()

    def __len__(self) -> int:
        return len(self.urgent) + len(self.planned)

    def by_source(self) -> Mapping[str, int]:
        return Counter[str](run.source for lane in (self.urgent, self.planned) for run in lane)

    def take(self, most: int, only: tuple[Source, ...] = ()) -> list[Proposal]:
        taken: list[Proposal] = []
        for lane in (self.urgent, self.planned):
            passed: list[Proposal] = []
            while lane and len(taken) < most:
                run = lane.popleft()
                (passed if only and run.source not in only else taken).append(run)
            lane.extendleft(reversed(passed))
        return taken

    def drop_urgent(self, unwanted: Callable[[Proposal], object]) -> None:
        self.urgent = deque(run for run in self.urgent if not unwanted(run))
