"""A simulator whose true mean and optimum are known."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from app.engine.common.arrays import Vector

Function = Callable[[Vector], float]
Simulator = Callable[[Vector, np.random.Generator], float]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """To be minimised. `mean`, `simulator` and `minimiser` have the parameters in the order of `space`."""

    name: str
    summary: str
    space: dict[str, dict[str, Any]]
    mean: Function
    simulator: Simulator
    optimum: float
    minimiser: Sequence[float]
    budget: int
    constraints: Sequence[str] = ()
    objective: Literal["mean", "probability"] = "mean"

    @property
    def solution(self) -> dict[str, Any]:
        """Parameters at which `truth` is `optimum`."""
        return dict(zip(self.space, self.minimiser, strict=True))

    def definition(self) -> dict[str, Any]:
        """A session for it, to which a name, a method or a seed may be added."""
        return {
            "space": copy.deepcopy(self.space),
            "constraints": list(self.constraints),
            "objective": self.objective,
            "budget": self.budget,
        }

    def simulate(self, params: Mapping[str, Any], seed: int) -> float:
        """One noisy run. The seed decides all of its randomness."""
        return float(self.simulator(self._vector(params), np.random.default_rng(seed)))

    def truth(self, params: Mapping[str, Any]) -> float:
        """The objective without noise."""
        return float(self.mean(self._vector(params)))

    def _vector(self, params: Mapping[str, Any]) -> Vector:
        return np.array([params[name] for name in self.space], float)


def box(dimension: int, low: float, high: float) -> dict[str, dict[str, Any]]:
    """The floats x1, x2, ... with one range."""
    return {f"x{i + 1}": {"type": "float", "low": low, "high": high} for i in range(dimension)}
