"""The methods. Any named subclass of `Method` in a module of this package is found and offered."""

from __future__ import annotations

import functools
import importlib
import inspect
import pkgutil
from typing import Any

from app.engine.common.reports import MethodInfo
from app.engine.methods.base import FEATURES, Method


@functools.cache
def methods() -> dict[str, type[Method[Any, Any]]]:
    """By name, with the default first."""
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    named = [
        kind
        for module in modules
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Method) and "name" in vars(kind)
    ]
    return {kind.name: kind for kind in sorted(named, key=lambda kind: (kind.name != "auto", kind.name))}


def describe_methods() -> list[MethodInfo]:
    return [
        MethodInfo(
            name=name,
            summary=kind.summary,
            options=kind.options_type.model_json_schema(),
            supports={feature: feature in kind.supports for feature in FEATURES},
        )
        for name, kind in methods().items()
    ]
