"""Finds Shrinkball's packages `app` and `client`, even where a user's own modules have those names.

A package keeps its name if that is free. If not, it is loaded as `shrinkball._app` or `shrinkball._client`,
and the import statements in Shrinkball's own modules, and in no others, are led there.
"""

from __future__ import annotations

import builtins
import filecmp
import gc
import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

_PRIVATE = "shrinkball._"
_ABOVE = Path(__file__).parents
_HOME = _ABOVE[3] if _ABOVE[1].name == "import_name" else _ABOVE[1]  # a clone, or site-packages


def installed(package: str) -> bool:
    """The client-only install has no `app`, though another distribution beside it may."""
    return package == "client" or (_HOME / package / "engine" / "methods").is_dir()


def load(module: str) -> ModuleType:
    """One of Shrinkball's modules, by the name that it has in the source."""
    collecting = gc.isenabled()
    gc.disable()  # an import makes little garbage, and looking for it would take a third of the time
    try:
        return importlib.import_module(_real_name(module))
    finally:
        if collecting:
            gc.enable()


def _is_ours(package: str) -> bool:
    try:
        spec = find_spec(package)
    except ValueError:  # a module that was made by hand
        return False
    return bool(spec and spec.origin and filecmp.cmp(spec.origin, _HOME / package / "__init__.py", False))


_NAMES = {name: name if _is_ours(name) else _PRIVATE + name for name in ("app", "client") if installed(name)}


def _real_name(module: str) -> str:
    package, dot, rest = module.partition(".")
    return _NAMES.get(package, package) + dot + rest


def _import(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
    package = name.partition(".")[0]
    if level or package not in _NAMES:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_real_name(name), globals, locals, fromlist)
    return module if fromlist else load(package)


class _Redirecting(SourceFileLoader):
    """Runs a module with `_import` behind its import statements."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": _import}
        super().exec_module(module)


class _Alias(SourceFileLoader):
    """Gives a private name the module of the plain one, for a pickle from where the plain one was taken."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = load(self.name.removeprefix(_PRIVATE))


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        plain = name.removeprefix(_PRIVATE)
        if plain.partition(".")[0] not in _NAMES:
            return None
        if name != _real_name(plain):
            return None if name == plain else ModuleSpec(name, _Alias(name, ""))
        if list(_NAMES) == list(_NAMES.values()):
            return None
        if plain in _NAMES and name != plain:
            spec = spec_from_file_location(name, _HOME / plain / "__init__.py")
        else:
            spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _Redirecting(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder())
