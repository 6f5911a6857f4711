"""The one way state is stored: dataclasses of numbers, text, lists and arrays, as strict JSON.

Decoding follows the dataclass's annotations, so stored data never names a class. A field added
later needs a default; any other change needs a function in `upgrades`, which raises VERSION.
"""

from __future__ import annotations

import base64
import dataclasses
import functools
import json
import math
import types
import typing
import zlib
from typing import Any, TypeVar

import numpy as np

from app.engine.common.errors import StateError
from app.engine.common.upgrades import UPGRADES

VERSION = len(UPGRADES) + 1
_STORED_TYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}

T = TypeVar("T")


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        dtype = _STORED_TYPES[value.dtype.kind]
        data = base64.b64encode(value.astype(dtype).tobytes()).decode()
        return {"dtype": dtype, "shape": list(value.shape), "data": data}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise TypeError(f"a {type(value).__name__} cannot be part of stored state")


def decode(kind: Any, data: Any) -> Any:
    """The value of type `kind` that `encode` turned into `data`."""
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        options = [option for option in arguments if option is not types.NoneType]
        return decode(options[0], data) if data is not None and len(options) == 1 else data
    if origin is list:
        return [decode(arguments[0], item) for item in data]
    if origin is dict:
        return {key: decode(arguments[1], item) for key, item in data.items()}
    if origin is float:
        return float(data)
    if isinstance(origin, type) and dataclasses.is_dataclass(origin):
        return origin(**{name: decode(_hints(origin)[name], item) for name, item in data.items()})
    if getattr(origin, "__name__", "") in ("ndarray", "NDArray"):
        return np.frombuffer(base64.b64decode(data["data"]), data["dtype"]).reshape(data["shape"]).copy()
    return data


def clone(value: T) -> T:
    """A copy laid out in memory as a decoded one would be: BLAS rounds differently for other layouts."""
    copy: Any = value
    if isinstance(value, np.ndarray):
        copy = value.astype(_STORED_TYPES[value.dtype.kind], order="C")
    elif isinstance(value, np.generic):
        copy = value.item()
    elif isinstance(value, list):
        copy = [clone(item) for item in value]
    elif isinstance(value, dict):
        copy = {key: clone(item) for key, item in value.items()}
    elif hasattr(value, "__dataclass_fields__"):
        copy = type(value)(**{name: clone(item) for name, item in vars(value).items()})
    return copy


def seal(content: dict[str, Any]) -> dict[str, Any]:
    """Encoded content with its format version and a checksum."""
    return {"version": VERSION, "checksum": _checksum(content), "content": content}


def unseal(sealed: Any) -> dict[str, Any]:
    if not isinstance(sealed, dict) or sealed.keys() != {"version", "checksum", "content"}:
        raise StateError("the stored state is damaged: it lacks its version, checksum or content")
    if sealed["version"] not in range(1, VERSION + 1):
        raise StateError(f"the stored state has format {sealed['version']!r}; the latest known is {VERSION}")
    if sealed["checksum"] != _checksum(sealed["content"]):
        raise StateError("the stored state is damaged: its checksum does not match")
    content = sealed["content"]
    for version in range(int(sealed["version"]), VERSION):
        content = UPGRADES[version](content)
    return content


def _checksum(content: Any) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}
