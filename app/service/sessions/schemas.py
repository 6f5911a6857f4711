"""The bodies and answers of the calls on a session as a whole."""

from datetime import datetime
from operator import not_
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.engine.common.reports import Best, MethodInfo
from app.engine.common.validation import Description, Name, Tags
from app.engine.definition import LARGEST_BUDGET
from app.engine.session.life_cycle import SessionState
from app.service.common.schemas import Answer, Point, Request, Whole


class Change(Request):
    """Pause, resume or finish a session, or give it another budget or labels. A null budget is no limit."""

    name: Name | None = None
    description: Description | None = None
    tags: Tags = Field([], description="In place of those that it has.")
    state: Literal["active", "paused", "finished"] | None = None
    budget: Annotated[int, Field(ge=1, le=LARGEST_BUDGET), Whole] | None = None


class Cloning(BaseModel):
    """Any fields of a definition, to replace the session's own."""

    model_config = ConfigDict(extra="allow")

    fill: Point | None = Field(
        None, description="The value that a new parameter had all along, or that a removed one keeps."
    )


class Counts(Answer):
    """Trials by state. Imported ones spend no budget, and are counted under `imported` alone."""

    completed: int
    running: int
    failed: int
    expired: int
    imported: int
    compared: int = Field(0, exclude_if=not_, description="Completed for a comparison, if any are.")
    retracted: int = Field(0, exclude_if=not_, description="If any are.")


class SetAside(Answer):
    """A worker that fails where others succeed. Its trials are run elsewhere."""

    name: str
    failures: int = Field(description="In a row.")
    error: str | None = Field(description="The start of the last one.")
    until: datetime | None = Field(description="When it is next given a trial. One success takes it back.")


class Status(Answer):
    """A session. The other fields of its definition stand beside these."""

    model_config = ConfigDict(extra="allow")

    id: str
    name: str | None
    state: SessionState
    reason: str | None = Field(description="Why it finished, or why it paused by itself.")
    budget: int | None
    counts: Counts
    comparisons: int = Field(description="How many are running.")
    best: Best
    restarts: int = Field(description="How often the method failed and began again from the observations.")
    set_aside: list[SetAside]
    created_at: datetime
    updated_at: datetime


class Cloned(Status):
    carried: int = Field(description="How many results it has from the old session.")
    left_out: int = Field(description="How many no longer apply.")
    reasons: dict[str, int] = Field(description="How many were left out for each reason.")


class SessionPage(Answer):
    sessions: list[Status]
    next: str | None


class Methods(Answer):
    methods: list[MethodInfo]
