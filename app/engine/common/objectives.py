"""One of a session's several objectives."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, model_validator

from app.engine.common.validation import Name, Real, Strict

MOST_OBJECTIVES = 4

Direction = Literal["minimize", "maximize"]


class Objective(Strict):
    """A metric whose mean is traded against the others. Its name alone will do."""

    metric: Name
    direction: Direction | None = Field(None, description="By default the definition's own.")
    reference: Real | None = Field(None, description="The worst value that is still of interest.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: object) -> object:
        return {"metric": given} if isinstance(given, str) else given

    @property
    def sign(self) -> float:
        """Times this, lower is better."""
        return -1.0 if self.direction == "maximize" else 1.0
