"""Keeps the copies of a random generator, one in each process, from giving the same numbers."""

from __future__ import annotations

import gc
import pickle
import random
from typing import Any

import numpy as np


class Copies:
    """The generators that this process has now, such as a script's `rng = default_rng(0)`.

    Left alone, replications in two processes would agree, and the answer would seem surer than it is.
    """

    def __init__(self) -> None:
        found = (each for each in gc.get_objects() if _is_generator(type(each)))
        self._unused = [(each, _state(each)) for each in found]

    def part(self) -> None:
        """Reseed those that a run has drawn from. One that runs only copy, or use once, keeps its meaning."""
        unused = []
        for generator, state in self._unused:
            if _state(generator) == state:
                unused.append((generator, state))
            elif isinstance(generator, random.Random):
                generator.seed()
            else:
                generator.state = type(generator)().state
        self._unused = unused


def _is_generator(kind: type) -> bool:
    """A subclass from elsewhere may be seeded in a way of its own."""
    return kind is random.Random or (
        issubclass(kind, np.random.BitGenerator) and kind.__module__.startswith("numpy.")
    )


def _state(generator: Any) -> object:
    return generator.getstate() if isinstance(generator, random.Random) else pickle.dumps(generator.state)
