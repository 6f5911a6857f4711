"""The three types of parameter. Each maps its values to and from plain numbers."""

from __future__ import annotations

import math
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from app.engine.common.errors import suggest
from app.engine.common.records import Value
from app.engine.common.validation import (
    LARGEST_WHOLE,
    Description,
    Flag,
    Name,
    Real,
    Strict,
    Whole,
    as_real,
    as_text,
    as_whole,
    brief,
)

MOST_CHOICES = 1000
LONGEST_CHOICE = 1000
LARGEST_BOUND = 1e150


class _Labelled(Strict):
    """What only people read."""

    unit: Name | None = None
    description: Description | None = None


class _Numeric(_Labelled):
    type: str
    low: float
    high: float
    log: Flag = False
    step: float | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) is above high ({self.high}); swap them")
        if max(-self.low, self.high) > LARGEST_BOUND:
            raise ValueError(f"low and high must lie within ±{LARGEST_BOUND}")
        if self.log and self.low <= 0:
            raise ValueError(f"a log scale needs low above 0, not {self.low}")
        if self.step and (self.high - self.low) / self.step > 2 * LARGEST_WHOLE:
            raise ValueError(f"step ({self.step}) is too fine for the range; leave it out")
        return self

    @cached_property
    def levels(self) -> int:
        """How many values there are; 0 for a continuum."""
        if self.step is None:
            return int(self.low == self.high)
        return int((_decimal(self.high) - _decimal(self.low)) / _decimal(self.step)) + 1

    def number(self, value: Any) -> float:
        return float(value)

    def value(self, number: float) -> Value:
        """The parameter's value nearest to a number in its range."""
        if self.step is None:
            return number
        steps = min(round((number - self.low) / self.step), self.levels - 1)
        return float(_decimal(self.low) + steps * _decimal(self.step))

    def check(self, value: object) -> Value:
        """`value` in its canonical form, or a ValueError."""
        number = as_whole(value) if isinstance(self.low, int) else as_real(value)
        if not self.low <= number <= self.high:
            raise ValueError(f"must be from {self.low} to {self.high}, not {number}")
        nearest: Any = self.value(number)
        if self.step and abs(nearest - number) > 1e-9 * self.step:
            raise ValueError(
                f"must be {self.low} plus a multiple of {self.step}, such as {nearest}, not {number}"
            )
        return nearest


class Float(_Numeric):
    """A real number from low to high, optionally in decimal steps."""

    type: Literal["float"] = "float"
    low: Real
    high: Real
    step: Annotated[Real, Field(gt=0)] | None = None


class Int(_Numeric):
    """A whole number from low to high."""

    type: Literal["int"] = "int"
    low: Whole
    high: Whole
    step: Annotated[Whole, Field(gt=0)] = 1

    def value(self, number: float) -> Value:
        return self.low + self.step * min(round((number - self.low) / self.step), self.levels - 1)


class Categorical(_Labelled):
    """One of a list of JSON scalars. Its number is its place in the list."""

    type: Literal["categorical"] = "categorical"
    choices: Annotated[list[Any], Field(min_length=1, max_length=MOST_CHOICES, strict=True)]
    ordered: Flag = False

    @field_validator("choices")
    @classmethod
    def _check_choices(cls, choices: list[Any]) -> list[Any]:
        choices = [_plain(choice) for choice in choices]
        seen = set()
        for choice in choices:
            if not _is_scalar(choice):
                raise ValueError(
                    f"each must be text, a finite number, true, false or null, not {brief(choice)}"
                )
            if isinstance(choice, str) and len(as_text(choice)) > LONGEST_CHOICE:
                raise ValueError(f"each must have at most {LONGEST_CHOICE} characters")
            if _identity(choice) in seen:
                raise ValueError(f"{brief(choice)} is listed twice; remove one")
            seen.add(_identity(choice))
        return choices

    @property
    def levels(self) -> int:
        return len(self.choices)

    @cached_property
    def _places(self) -> dict[tuple[bool, Value], int]:
        return {_identity(choice): place for place, choice in enumerate(self.choices)}

    def number(self, value: Any) -> float:
        return self._places[_identity(value)]

    def value(self, number: float) -> Value:
        return self.choices[round(number)]

    def check(self, value: object) -> Value:
        plain = _plain(value)
        if not _is_scalar(plain) or _identity(plain) not in self._places:
            mend = suggest(str(plain), map(str, self.choices)) if isinstance(plain, str) else None
            listed = ", ".join(map(brief, self.choices[:20]))
            hint = f"; {mend}" if mend and mend.endswith("?") else ""
            raise ValueError(f"must be one of {listed}, not {brief(plain)}{hint}")
        return self.value(self.number(plain))


def _as_json(parameter: Any) -> Any:
    """`shrinkball.Float` and its like, which the client defines, stand for their JSON."""
    return parameter.to_json() if hasattr(type(parameter), "to_json") else parameter


Parameter = Annotated[Float | Int | Categorical, Field(discriminator="type"), BeforeValidator(_as_json)]


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _is_scalar(value: object) -> bool:
    if isinstance(value, int | float):
        return abs(value) < 1e308 and not math.isnan(value)
    return value is None or isinstance(value, str)


def _identity(choice: Value) -> tuple[bool, Value]:
    """Tells true from 1, as JSON does and Python does not."""
    return isinstance(choice, bool), choice
