"""What callers get back, beside the engine's reports. These are also the HTTP answers."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from app.engine.common.records import Params, Source
from app.engine.common.reports import Best, Interval, MethodInfo, Prediction
from app.store.sessions import SessionState
from app.store.trials import TrialState

__all__ = ["SessionState", "TrialState"]

AskStatus = Literal["ok", "wait", "paused", "finished"]


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Counts(Answer):
    """Trials by state. Imported ones spend no budget, and are counted under `imported` alone."""

    completed: int
    running: int
    failed: int
    expired: int
    imported: int


class Status(Answer):
    """A session. The other fields of its definition stand beside these."""

    model_config = ConfigDict(extra="allow")

    id: str
    name: str | None
    state: SessionState
    reason: str | None = Field(description="Why it finished, or why it paused by itself.")
    budget: int | None
    counts: Counts
    best: Best
    restarts: int = Field(description="How often the method failed and began again from the observations.")
    created_at: datetime
    updated_at: datetime


class SessionPage(Answer):
    sessions: list[Status]
    next: str | None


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
    reason: str | None = Field(None, description="With `paused` or `finished`: the session's reason.")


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


class Added(Answer):
    added: int


class Enqueued(Answer):
    params: Params
    seeds: list[int] = Field(description="One for each replication.")


class Trial(Answer):
    id: int
    params: Params
    seed: int | None
    state: TrialState
    value: float | None
    metrics: dict[str, float]
    error: str | None
    source: Source
    worker: str | None
    attempt: int
    started_at: datetime | None
    finished_at: datetime | None
    lease_expires_at: datetime | None


class TrialPage(Answer):
    trials: list[Trial]
    next: int | None


class Worker(Answer):
    name: str
    running: int
    completed: int
    failed: int
    expired: int
    last_seen: datetime


class Workers(Answer):
    workers: list[Worker]


class Milestone(Answer):
    """The recommendation as it stood after so many observations."""

    observations: int
    estimate: float | None
    interval: Interval | None
    params: Params
    basis: Literal["confirmed", "model"]


class Sample(Answer):
    """One raw observation, and how many there were with it."""

    trial: int
    observations: int
    value: float


class Progress(Answer):
    progress: list[Milestone]
    observations: list[Sample]


class Predictions(Answer):
    predictions: list[Prediction]


class Methods(Answer):
    methods: list[MethodInfo]
