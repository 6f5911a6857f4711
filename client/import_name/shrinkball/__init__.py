"""Shrinkball finds good settings for a noisy simulator, and says how good they are.

This is the one name to import. It gives the very objects that the packages `client` and `app` define,
even in a folder that has an app.py or a client.py of its own.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

from shrinkball._packages import installed, load

if TYPE_CHECKING:
    from app.embedded.one_call import maximize as maximize
    from app.embedded.one_call import minimize as minimize
    from app.embedded.optuna_sampler import OptunaSampler as OptunaSampler
    from app.embedded.scipy_method import scipy_method as scipy_method
    from app.engine import InputError as InputError
    from app.engine import Optimizer as Optimizer
    from app.engine import StateError as StateError
    from app.engine import describe_methods as describe_methods
    from client import *  # noqa: F403

# What needs the full install, and where it is defined. Each is loaded at its first use, since NumPy and
# SciPy take a second to import.
_LAZY = {
    "InputError": "app.engine",
    "Optimizer": "app.engine",
    "OptunaSampler": "app.embedded.optuna_sampler",
    "StateError": "app.engine",
    "describe_methods": "app.engine",
    "maximize": "app.embedded.one_call",
    "minimize": "app.embedded.one_call",
    "scipy_method": "app.embedded.scipy_method",
}

_client = load("client")
globals().update({name: getattr(_client, name) for name in _client.__all__})

if not TYPE_CHECKING:
    __all__ = sorted([*_client.__all__, *(_LAZY if installed("app") else ())])
    if "OptunaSampler" in __all__ and not find_spec("optuna"):
        __all__.remove("OptunaSampler")  # or `import *` and `help` would fail

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'shrinkball' has no attribute {name!r}")
        if not installed("app"):
            raise AttributeError(f"shrinkball.{name} needs the full install, not shrinkball-client")
        # Neither the engine nor the client may import the other, so their namesakes are related here:
        # `except shrinkball.Paused` then serves for an Optimizer as for a Session.
        for error in (load("app.engine").Conflict, load("app.engine").Paused):
            error.__bases__ = (error.__base__, getattr(_client, error.__name__))
        return globals().setdefault(name, getattr(load(_LAZY[name]), name))

    def __dir__() -> list[str]:
        return __all__
