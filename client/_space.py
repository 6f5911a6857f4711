"""The parameters of a search space. The server checks them, so that the rules stand in one place."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypedDict, TypeVar, Union

Value = Union[bool, int, float, str, None]
Number = TypeVar("Number", int, float)


class Parameter:
    """One dimension of the space."""

    def to_json(self) -> dict[str, Any]:
        """The form that the HTTP API takes."""
        given = {key: value for key, value in vars(self).items() if value is not None and value is not False}
        if "choices" in given:
            given["choices"] = list(given["choices"])
        return {"type": type(self).__name__.lower(), **given}


@dataclass(frozen=True)
class _Range(Parameter, Generic[Number]):
    low: Number
    high: Number
    if sys.version_info >= (3, 10):
        _: dataclasses.KW_ONLY
    log: bool = False
    step: Number | None = None
    unit: str | None = None
    description: str | None = None


class Float(_Range[float]):
    """A real number from `low` to `high` inclusive, optionally on a log scale or a grid of `step`."""


class Int(_Range[int]):
    """A whole number from `low` to `high` inclusive, optionally on a log scale or a grid of `step`."""


@dataclass(frozen=True)
class Categorical(Parameter):
    """One of `choices`, which keep their JSON type. With `ordered`, neighbours are taken to be alike."""

    choices: Iterable[Value]
    if sys.version_info >= (3, 10):
        _: dataclasses.KW_ONLY
    ordered: bool = False
    unit: str | None = None
    description: str | None = None

    def __post_init__(self) -> None:
        # A set's order differs between processes, so workers would disagree on the definition.
        if isinstance(self.choices, (str, set, frozenset)):
            raise TypeError(f"choices must be a list, not a {type(self.choices).__name__}")
        object.__setattr__(self, "choices", tuple(self.choices))


class Definition(TypedDict, total=False):
    """What a session optimises. Only `space` is required."""

    name: str | None
    description: str | None
    tags: Sequence[str]
    space: Mapping[str, Parameter | Mapping[str, Any]]
    constraints: Sequence[str]
    outcome_constraints: Sequence[Mapping[str, Any]]
    direction: Literal["minimize", "maximize"]
    objective: Literal["mean", "probability", "quantile", "cvar"]
    tail: float | None
    objectives: Sequence[str | Mapping[str, Any]]
    budget: int | None
    confirm: int | None
    start: Mapping[str, Value] | None
    stop: Mapping[str, float] | None
    method: str
    options: Mapping[str, Any]
    seed: int | None
    lease_seconds: float
