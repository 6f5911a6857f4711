"""Strict field types for users' input, and validation errors put in users' terms."""

from __future__ import annotations

import math
import numbers
import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from app.engine.common.errors import InputError, suggest

LARGEST_WHOLE = 2**53


def brief(value: object) -> str:
    """A value as an error message shows it: short, and safe to encode."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of over 30 digits"
    if isinstance(value, list | tuple | Mapping):
        return "an object" if isinstance(value, Mapping) else "a list"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def as_real(value: object) -> float:
    """A finite float from any real number, NumPy's included, but never from text or a boolean."""
    # Asking an abstract class is slow, and an import asks for every cell.
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise ValueError(f"must be a number, not {brief(value)}")
    try:
        if math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise ValueError(f"must be a finite number, not {brief(value)}")


def as_whole(value: object) -> int:
    if not as_real(value).is_integer():
        raise ValueError(f"must be a whole number, not {brief(value)}")
    whole = int(typing.cast(float, value))
    if abs(whole) > LARGEST_WHOLE:
        raise ValueError(f"must lie within ±2**53, not {brief(value)}")
    return whole


def as_text(value: str) -> str:
    try:
        value.encode()
    except UnicodeEncodeError:
        raise ValueError("must be valid Unicode; it holds half of a surrogate pair") from None
    return value


Real = Annotated[float, BeforeValidator(as_real)]
Whole = Annotated[int, BeforeValidator(as_whole)]
Level = Annotated[Real, Field(ge=0.5, le=0.999999)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200), AfterValidator(as_text)]

Description = Annotated[str, Field(strict=True, max_length=2000), AfterValidator(as_text)]
Tags = Annotated[list[Name], Field(max_length=50), AfterValidator(lambda tags: list(dict.fromkeys(tags)))]

Parsed = TypeVar("Parsed", bound=BaseModel)


class Strict(BaseModel):
    """Input in which an unknown field is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def validate(model: type[Parsed], data: object, within: str = "") -> Parsed:
    """Parse `data`, or raise an InputError. `within` is the field that holds it."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        fault = explain(error, model)
        raise InputError(".".join(filter(None, [within, fault.field])), fault.problem) from None


def explain(error: ValidationError, model: type[BaseModel]) -> InputError:
    """The most telling of pydantic's complaints. A misspelt field comes before the missing one it causes."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path, owner = _follow(model, fault["loc"])
    context = fault.get("ctx", {})
    match fault["type"]:
        case "extra_forbidden":
            problem = f"unknown field; {suggest(path[-1], owner.model_fields)}"
        case "missing":
            problem = "is required; add it"
        case "value_error":
            problem = str(context["error"])
        case "union_tag_invalid" | "union_tag_not_found":
            path.append("type")
            problem = "must be 'float', 'int' or 'categorical'"
        case "model_type" | "model_attributes_type" | "dict_type":
            problem = f"must be an object, not {brief(fault['input'])}"
        case "too_long" | "too_short" | "string_too_long" | "string_too_short":
            problem = "must" + fault["msg"].partition(" should")[2].replace(" after validation", "")
        case _:
            problem = f"{fault['msg'].replace('Input should', 'must')}, not {brief(fault['input'])}"
    return InputError(".".join(path), problem)


def _follow(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[list[str], type[BaseModel]]:
    """The path as the user wrote it, without pydantic's union tags, and the model that owns its last step."""
    path: list[str] = []
    owner, candidates, keyed = model, [model], False
    for step in location:
        tagged = [kind for kind in candidates if _tag(kind) == step and len(candidates) > 1]
        if tagged and not keyed:
            candidates = tagged
            continue
        if step != "[key]":
            path.append(str(step)[:200].encode(errors="backslashreplace").decode())
        if keyed or isinstance(step, int):
            keyed = False
        elif candidates:
            owner = candidates[0]
            annotation = owner.model_fields[step].annotation if step in owner.model_fields else None
            candidates, keyed = list(_models_in(annotation)), typing.get_origin(annotation) is dict
    return path, owner


def _tag(model: type[BaseModel]) -> object:
    return model.model_fields["type"].default if "type" in model.model_fields else None


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)
