"""Picking and ordering trials by their columns: `value<=40`, `policy=fifo`, `metrics.fill>0.9`."""

from __future__ import annotations

import contextlib
import json
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.engine.common.errors import InputError, suggest
from app.engine.common.validation import as_real, brief
from app.engine.definition import Definition
from app.engine.space import Categorical

_NUMBERS, _TEXTS = ("id", "value", "seed", "seconds"), ("state", "source", "worker", "error")
_RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
    "~": lambda text, part: part.casefold() in text.casefold(),
}
_RELATION = re.compile("|".join(_RELATIONS))


@dataclass(frozen=True)
class Column:
    """`read` gives what a trial is ordered by, or None. `parse` gives the same of a value that was typed."""

    read: Callable[[Any], Any]
    parse: Callable[[str], Any]

    @classmethod
    def named(cls, name: str, definition: Definition, field: str) -> Column:
        if name == "seconds":
            return cls(_seconds, _number)
        if name in _NUMBERS + _TEXTS:
            return cls(lambda trial: getattr(trial, name, None), _number if name in _NUMBERS else str)
        if name.startswith("metrics."):
            return cls(lambda trial: trial.metrics.get(name.removeprefix("metrics.")), _number)
        own = name.removeprefix("params.")
        if own not in definition.space:
            mend = suggest(own, [*_NUMBERS, *_TEXTS, *definition.space, "metrics.NAME"])
            raise InputError(field, f"{brief(name)} is not a column; {mend}")
        parameter = definition.space[own]
        parse = (lambda text: _place(parameter, text)) if isinstance(parameter, Categorical) else _number
        return cls(lambda trial: parameter.number(trial.params[own]), parse)


def matcher(conditions: Sequence[str], definition: Definition) -> Callable[[Any], bool]:
    """Whether a trial meets every condition. One that lacks the column meets none."""
    tests = [_test(condition, definition) for condition in conditions]
    return lambda trial: all(test(trial) for test in tests)


def _test(condition: str, definition: Definition) -> Callable[[Any], bool]:
    # A name may hold a sign of its own, so each sign is tried in turn.
    problem = InputError("where", f"{brief(condition)} needs one of {' '.join(_RELATIONS)}, as in value<40")
    for sign in _RELATION.finditer(condition):
        name, typed = condition[: sign.start()].strip(), condition[sign.end() :].strip()
        try:
            return _comparison(Column.named(name, definition, "where"), sign[0], typed)
        except InputError as error:
            problem = error
        except ValueError as error:
            problem = InputError("where", f"{brief(name)} {error}")
    raise problem


def _comparison(column: Column, sign: str, typed: str) -> Callable[[Any], bool]:
    if sign == "~" and column.parse is not str:
        raise ValueError(f"is not text; ~ applies to {', '.join(_TEXTS)}")
    holds, operand = _RELATIONS[sign], column.parse(typed)
    return lambda trial: (found := column.read(trial)) is not None and holds(found, operand)


def _seconds(trial: Any) -> float | None:
    """How long a worker had it. Only a server knows."""
    start, end = (getattr(trial, moment, None) for moment in ("started_at", "finished_at"))
    return (end - start).total_seconds() if start and end and trial.source != "imported" else None


def _number(text: str) -> float:
    with contextlib.suppress(ValueError):
        return as_real(float(text.replace("−", "-")))
    raise ValueError(f"must be compared with a number, not {brief(text)}")


def _place(parameter: Categorical, text: str) -> float:
    """Choices are ordered as they are listed. Quotes tell the text "3" from the number."""
    with contextlib.suppress(ValueError, RecursionError):
        return parameter.number(parameter.check(json.loads(text)))
    return parameter.number(parameter.check(text))
