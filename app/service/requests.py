"""What callers send. These are also the bodies of the HTTP calls."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from app.engine.common.validation import LARGEST_WHOLE, as_whole
from app.engine.definition import LARGEST_BUDGET
from app.service import limits

_NON_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)


def read_non_finite(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so they may come as text. No other number may."""
    return float(value) if isinstance(value, str) and _NON_FINITE.fullmatch(value) else value


# 3.0 is 3, as MATLAB and R hold every number as a float.
Whole = BeforeValidator(as_whole)
Number = Annotated[float, BeforeValidator(read_non_finite)]
TrialId = Annotated[int, Field(ge=1, le=LARGEST_WHOLE), Whole]
Batch = Annotated[int, Field(ge=1, le=limits.BATCH), Whole]
Point = dict[str, Any]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class Change(Request):
    """Pause, resume or finish a session, or give it another budget. A null budget is no limit."""

    state: Literal["active", "paused", "finished"] | None = None
    budget: Annotated[int, Field(ge=1, le=LARGEST_BUDGET), Whole] | None = None


class _Asking(Request):
    worker: str | None = Field(None, max_length=limits.NAME_CHARACTERS, description="Who is asking.")
    wait: float = Field(
        0, ge=0, le=limits.WAIT_SECONDS, description="How many seconds to wait if there is no trial yet."
    )


class Ask(_Asking):
    n: Batch = Field(1, description="The most trials to hand out.")


class Outcome(Request):
    """How one trial ended: with a value, or with an error."""

    trial: TrialId | None = None
    value: Number | None = Field(None, description="One that is not finite makes a failed trial.")
    metrics: dict[str, Any] | None = None
    error: str | None = None


class Tell(Outcome, _Asking):
    """One outcome, or several as `results`. A batch is stored whole or not at all."""

    results: list[Outcome] | None = Field(None, max_length=limits.BATCH, fail_fast=True)
    ask: Annotated[int, Field(ge=0, le=limits.BATCH), Whole] | None = Field(
        None, description="Also ask for this many trials."
    )


class Held(Request):
    """Trials that the caller holds."""

    trials: list[TrialId] = Field(max_length=limits.LEASES, fail_fast=True)


class Observed(Request):
    """A result obtained elsewhere."""

    params: Point
    value: Number
    metrics: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=1, le=2**31 - 1), Whole] | None = None


class Observations(Request):
    observations: list[Observed] = Field(max_length=limits.OBSERVATIONS, fail_fast=True)


class Enqueue(Request):
    params: Point
    replications: Batch = 1


class Predict(Request):
    points: list[Point] = Field(max_length=limits.POINTS, fail_fast=True)
