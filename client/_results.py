"""From whatever a simulator gives to the result of a tell."""

from __future__ import annotations

import math
import traceback
from collections.abc import Mapping, Sequence
from typing import Any, SupportsFloat, Union

from client._records import JSON

Outcome = Union[SupportsFloat, Mapping[str, Any], Sequence[SupportsFloat], BaseException]
"""A number, `{"value": ..., "metrics": {...}, "standard_error": ...}`, `{"error": text}` or an exception.

With several objectives: `{"metrics": {...}}`, the metrics alone, or a number for each objective in order.
"""

MESSAGE_LENGTH = 2000


def to_result(outcome: Outcome) -> JSON:
    """The outcome as plain JSON. Raises TypeError for one that is neither a result nor a failure."""
    if isinstance(outcome, BaseException):
        outcome = {"error": outcome}
    elif not isinstance(outcome, Mapping):
        outcome = {"value": outcome}
    if (error := outcome.get("error")) is not None:
        return {"error": _message(error)}
    if "value" not in outcome:
        raise TypeError(f"a result needs the key 'value' or 'error', but has {list(outcome)}")
    value = _number(outcome["value"], "the value")
    if not math.isfinite(value):
        return {"error": f"the value was {value}, not a finite number"}
    result: JSON = {"value": value}
    if (known := outcome.get("standard_error")) is not None:
        result["standard_error"] = _number(known, "the standard error")
    if (metrics := outcome.get("metrics")) is None:
        return result
    if not hasattr(metrics, "items"):
        raise TypeError(f"metrics must map names to numbers, not be {metrics!r:.80}")
    numbers = {str(name): _number(metric, f"metric {name!r}") for name, metric in metrics.items()}
    return result | {"metrics": numbers}


def objectives_of(definition: Mapping[str, Any]) -> list[str]:
    """The metrics that a session trades against each other. Most sessions have none."""
    return [each if isinstance(each, str) else each["metric"] for each in definition.get("objectives") or ()]


def with_value(outcome: Outcome, objectives: Sequence[str]) -> Outcome:
    """An outcome of several objectives in the form that any other has. The first stands in as the value."""
    if not objectives or is_failure(outcome, objectives):
        return outcome
    value, metrics = read_metrics(outcome, objectives)
    for name in objectives:
        if name not in metrics:
            raise TypeError(f"a result needs the objective {name!r}, but has only {list(metrics)}")
    return {"value": metrics[objectives[0]] if value is None else value, "metrics": metrics}


def is_failure(outcome: Any, objectives: Sequence[str]) -> bool:
    """An objective may be called "error" too."""
    error = outcome.get("error") if isinstance(outcome, Mapping) else None
    is_figure = "error" in objectives and hasattr(error, "__float__")
    return isinstance(outcome, BaseException) or (error is not None and not is_figure)


def read_metrics(outcome: Any, objectives: Sequence[str]) -> tuple[Any, JSON]:
    """The value, if it has one of its own, and the metrics."""
    if hasattr(outcome, "items"):
        outcome = dict(outcome.items())
        if not hasattr(outcome.get("metrics"), "items"):
            return None, {name: each for name, each in outcome.items() if hasattr(each, "__float__")}
        value, metrics = outcome.get("value"), dict(outcome["metrics"].items())
        return value, ({"value": value} if "value" in objectives and value is not None else {}) | metrics
    numbers = outcome.tolist() if hasattr(outcome, "tolist") else outcome
    if not isinstance(numbers, (list, tuple)) or len(numbers) != len(objectives):
        raise TypeError(f"a result needs a number for each of {list(objectives)}, not {outcome!r:.80}")
    return None, dict(zip(objectives, numbers))


def _number(value: Any, what: str) -> float:
    if type(value) is float:
        return value
    try:
        # `item` takes NumPy's scalars, and any array or tensor of one element.
        plain = value.item() if hasattr(value, "item") else value
        if not isinstance(plain, (str, bytes)):
            return float(plain)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{what} must be one number, not {value!r:.80}")


def _message(error: object) -> str:
    """Text that any server stores: bounded, with its first line and its end, which say the most."""
    text = str(error)
    if isinstance(error, BaseException):
        summary = f"{type(error).__name__}: {text}" if text else type(error).__name__
        text = "".join([summary, "\n", *traceback.format_tb(error.__traceback__)])
    text = text.replace("\0", "").encode(errors="replace").decode().strip() or "failed"
    if len(text) <= MESSAGE_LENGTH:
        return text
    head = text.partition("\n")[0][: MESSAGE_LENGTH // 4] + "\n..."
    return head + text[len(head) - MESSAGE_LENGTH :]
