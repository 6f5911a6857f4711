"""The bodies and answers of the calls that add and list trials."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field

from app.engine.common.records import Params, Source, TrialState
from app.engine.common.validation import Description
from app.service.common import limits
from app.service.common.schemas import Answer, Batch, Number, Point, Request, TrialId, Whole


class Observed(Request):
    """A result obtained elsewhere."""

    params: Point
    value: Number | None = Field(None, description="Required, unless the session has several objectives.")
    standard_error: Number | None = Field(None, description="If the value is itself a mean.")
    metrics: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=1, le=2**31 - 1), Whole] | None = None


class Observations(Request):
    observations: list[Observed] = Field(max_length=limits.OBSERVATIONS, fail_fast=True)


class Enqueue(Request):
    params: Point
    replications: Batch = 1


class Enqueued(Answer):
    params: Params
    seeds: list[int] = Field(description="One for each replication.")
    warning: str | None = Field(None, description="If the runs must wait, or reopen a finished session.")


class Chosen(Request):
    """Some trials, or all those of one import."""

    trials: list[TrialId] | None = Field(None, max_length=limits.PAGE, fail_fast=True)
    import_id: TrialId | None = Field(None, alias="import", description="The id that the import answered.")
    reason: Description = Field("", description="Why. It is kept with each retracted trial.")


class Retracted(Answer):
    retracted: int = Field(description="How many had a result that counted, and now does not.")


class Restored(Answer):
    restored: int


class Trial(Answer):
    id: int
    params: Params
    seed: int | None
    state: TrialState
    value: float | None
    standard_error: float | None
    metrics: dict[str, float]
    error: str | None
    retraction: str | None = Field(description="The reason, while it is retracted.")
    source: Source
    import_id: int | None = Field(
        None, serialization_alias="import", description="The import that brought it."
    )
    worker: str | None
    attempt: int
    started_at: datetime | None
    finished_at: datetime | None
    lease_expires_at: datetime | None


class TrialPage(Answer):
    trials: list[Trial]
    next: int | None
