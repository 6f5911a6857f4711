"""Checks the results that workers send."""

from __future__ import annotations

from app.engine.common.errors import InputError
from app.engine.common.records import Measurement
from app.engine.definition import Definition
from app.service.common import limits
from app.service.work.schemas import Outcome, Tell


def check_tell(definition: Definition, tell: Tell) -> list[tuple[int, Measurement]]:
    """Each trial's id with what it measured."""
    if tell.results is None:
        return [_check_outcome(definition, tell, "")]
    for name in Outcome.model_fields:
        if getattr(tell, name) is not None:
            raise InputError(name, "cannot stand beside `results`; move it into that list")
    return [_check_outcome(definition, outcome, f"results.{i}.") for i, outcome in enumerate(tell.results)]


def _check_outcome(definition: Definition, outcome: Outcome, prefix: str) -> tuple[int, Measurement]:
    if outcome.trial is None:
        raise InputError(f"{prefix}trial", "is required; give the id that ask returned")
    if outcome.error is not None:
        if outcome.value is not None:
            raise InputError(f"{prefix}error", "cannot stand beside `value`; send one or the other")
        return outcome.trial, Measurement(error=_shorten(outcome.error or "failed"))
    return outcome.trial, definition.check_result(
        outcome.value, outcome.metrics, prefix, outcome.standard_error
    )


def _shorten(message: str) -> str:
    """Keep both ends: a traceback says what failed in its last line, a log in its first."""
    if len(message) <= limits.ERROR_CHARACTERS:
        return message
    head = limits.ERROR_CHARACTERS // 4
    return f"{message[:head]}…{message[head + 1 - limits.ERROR_CHARACTERS :]}"
