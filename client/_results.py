"""From whatever a simulator gives to the result of a tell."""

from __future__ import annotations

import math
import traceback
from collections.abc import Mapping
from typing import Any, SupportsFloat, Union

from client._records import JSON

Outcome = Union[SupportsFloat, Mapping[str, Any], BaseException]
"""A number, `{"value": ..., "metrics": {...}, "standard_error": ...}`, `{"error": text}` or an exception."""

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
