"""What every phase is given, and what it must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from app.engine.answers.comparison import Terms
from app.engine.answers.recommendation import ranked_rows
from app.engine.common.records import Plan, Proposal, StopReason
from app.engine.definition import Definition
from app.engine.history import key_of
from app.engine.methods.base import Method

LARGEST_PLAN = 4096


class Context:
    """What the phases of a session share: its method, its results and the runs that are pending."""

    def __init__(self, definition: Definition) -> None:
        self.definition, self.method = definition, definition.new_method()
        self.task, self.history = self.method.task, self.method.task.history
        self.begun = False
        self.revised = False  # the method has had to begin again, because results were retracted
        self._start = self.task.start
        self.confirmation_seeds = 0  # how many of that stream have been used

    def viewed(self) -> Method[Any, Any]:
        """The method; or before the first plan a stand-in, since looking must not start the search."""
        method = self.method
        if not self.begun:
            method = type(method)(self.task, method.options)
            self.begin(method)
        method.catch_up()
        return method

    def begin(self, method: Method[Any, Any]) -> None:
        """A search that begins again goes on from the best of what remains, not from the start point."""
        self.task.start = self._start
        if self.revised and self.history.from_source("search").any():
            for row in ranked_rows(self.history, self.task.limits)[:1]:
                self.task.start = self.history.points[row].copy()
        method.begin()

    def hold(self, proposals: list[Proposal]) -> list[Proposal]:
        """Counts these as pending until their results come."""
        points = self.task.space.encode([proposal.params for proposal in proposals])
        for point, proposal in zip(points, proposals, strict=True):
            self.task.pending[key_of(point, proposal.seed)] = point
        return proposals


@dataclass
class Turn:
    """One request for a plan, as it passes from phase to phase."""

    wanted: int
    room: int | None  # the budget that is not spent, running or queued
    most: int  # what the search may have of it
    elapsed: float  # seconds since the first ask
    under_way: int | None  # if queued runs are held for want of budget, how many others will yet report
    kept: int  # the budget that is left to the confirmation alone
    searching: bool = True  # false once the session is open only for its comparisons
    comparisons: Mapping[int, Terms] = field(default_factory=dict)  # those that are running, by id
    spare: int = 0  # the session's own runs in the queue, which wait while a comparison has any
    compared: list[dict[str, Any]] = field(default_factory=list)  # the reports of those found to be done
    ending: StopReason | None = None  # why the search is over, once a phase has found that it is
    reopened: bool = False  # it was over, and is to go on after all


@dataclass
class Phase(ABC):
    """Its fields are all that it remembers. They are stored under `name`, and each has a default."""

    name: ClassVar[str]
    outlasts_search: ClassVar[bool] = False

    @classmethod
    def applies_to(cls, definition: Definition) -> bool:
        return True

    def reserve(self, context: Context, budget: int) -> int:
        """How many runs of the budget the search must leave to this phase."""
        return 0

    def revised(self) -> Self:
        """What it still remembers once results have been retracted or restored, and the queue dropped."""
        return type(self)()

    def review(self, context: Context, turn: Turn) -> None:  # noqa: B027
        """Takes in the latest results. Every phase reviews before any plans."""

    @abstractmethod
    def plan(self, context: Context, turn: Turn) -> Plan | None:
        """What to do next, or None to leave that to the phases after it."""
