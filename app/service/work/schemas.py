"""The bodies and answers of the calls that workers make."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from app.engine.common.records import Params, TrialState
from app.service.common import limits
from app.service.common.schemas import Answer, Batch, Number, Request, TrialId, Whole

AskStatus = Literal["ok", "wait", "paused", "finished"]


class _Asking(Request):
    worker: str | None = Field(None, max_length=limits.NAME_CHARACTERS, description="Who is asking.")
    wait: float = Field(
        0, ge=0, le=limits.WAIT_SECONDS, description="How many seconds to wait if there is no trial yet."
    )


class Ask(_Asking):
    n: Batch = Field(1, description="The most trials to hand out.")


class Outcome(Request):
    """How one trial ended: with a value, or with an error. With several objectives, metrics are enough."""

    trial: TrialId | None = None
    value: Number | None = Field(None, description="One that is not finite makes a failed trial.")
    standard_error: Number | None = Field(None, description="If the value is itself a mean.")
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


class Assignment(Answer):
    """A trial to run."""

    id: int
    params: Params
    seed: int
    lease_expires_at: datetime | None = Field(description="Null if a repeated call finds the trial over.")


class Asked(Answer):
    status: AskStatus
    trials: list[Assignment] = []
    retry_after: float | None = Field(None, description="With `wait` or `paused`: when to ask again.")
    reason: str | None = Field(None, description="The session's reason, or why this worker is set aside.")


class Recorded(Answer):
    trial: int
    state: TrialState
    error: str | None = Field(None, description="Why it counts as failed.")
    dropped_metrics: tuple[str, ...] = Field((), description="Left out because they were not finite.")


class Told(Answer):
    """With `ask`, also the fields of an ask's answer."""

    results: list[Recorded]
    status: AskStatus | None = None
    trials: list[Assignment] = []
    retry_after: float | None = None
    reason: str | None = None


class Lease(Answer):
    trial: int
    lease_expires_at: datetime


class Leases(Answer):
    leases: list[Lease]


class Released(Answer):
    released: list[int] = Field(description="Those that were still running.")


class Worker(Answer):
    name: str
    running: int
    completed: int
    failed: int
    expired: int
    last_seen: datetime
    set_aside_until: datetime | None = Field(description="If it is set aside, when it is next tried.")


class Workers(Answer):
    workers: list[Worker]
