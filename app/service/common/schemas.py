"""What the bodies of calls and their answers are made of."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from app.engine.common.validation import LARGEST_WHOLE, as_whole
from app.service.common import limits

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


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True)
