"""What passes between the planner and whoever keeps the trials: `Optimizer`, or the service."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Value = bool | int | float | str | None
Params = dict[str, Value]

Source = Literal["search", "confirmation", "baseline", "enqueued", "imported", "comparison"]
"""Why a trial exists. A baseline trial runs the start point on a confirmation trial's seed."""

TrialState = Literal["running", "completed", "failed", "expired", "retracted"]
ComparisonState = Literal["running", "done", "cancelled"]
StopReason = Literal["budget", "time_limit", "target", "no_improvement", "converged", "user"]


@dataclass(frozen=True, slots=True)
class Proposal:
    """A run to hand out. Its point and seed identify it: only its repeats share both."""

    params: Params
    seed: int
    source: Source
    attempt: int = 1
    origin: int | None = None  # the trial that it repeats
    returns: int = 0


@dataclass(frozen=True, slots=True)
class Result:
    """How a run ended. `value` is None if it failed, or expired too often to be offered again."""

    params: Params
    seed: int | None
    source: Source
    value: float | None
    metrics: Mapping[str, float] = field(default_factory=dict)
    standard_error: float | None = None


@dataclass(frozen=True, slots=True)
class Measurement:
    """What a run reported, once checked. It has either a value or an error."""

    value: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    dropped_metrics: tuple[str, ...] = field(default=(), compare=False)
    standard_error: float | None = None  # if the value is itself a mean

    @property
    def state(self) -> TrialState:
        return "failed" if self.value is None else "completed"


@dataclass(frozen=True, slots=True)
class Import:
    """A result obtained elsewhere, once checked."""

    params: Params
    seed: int | None
    measurement: Measurement


@dataclass(frozen=True, slots=True)
class Plan:
    """Proposals for the back of the queue. With none and no reason, the method waits for results."""

    proposals: list[Proposal] = field(default_factory=list)
    stop: StopReason | None = None
    pause: str | None = None
    kept: int = 0  # how much of the budget that is left only a confirmation may use
    compared: list[dict[str, Any]] = field(default_factory=list)  # reports of comparisons that are now done
