"""The 72 problems of Linz, Zabinsky, Kiatsupaibul and Smith (Winter Simulation Conference, 2017).

Six functions, in 10 or 20 dimensions, of which none, half or all are whole numbers, with normal noise
of 10 % or 20 % of the value. The paper gives names and boxes; the formulas are the usual ones.
The collection that it cites has 0.02 for the usual 0.2 in Ackley's exponent: `ackley-0.02` is that form.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from app.engine.common.arrays import Vector
from app.problems.functions import ackley, griewank, rastrigin, rosenbrock
from app.problems.problem import Function, Problem, box


def sinusoidal(x: Vector, shift: float = 0.0) -> float:
    """Of angles in degrees; -3.5 where each is 90 + `shift`."""
    angles = np.radians(x - shift)
    return -2.5 * np.sin(angles).prod() - np.sin(5 * angles).prod()


class Landscape(NamedTuple):
    """A function, its range in each coordinate, and its minimum, where every coordinate is `at`."""

    function: Function
    low: float
    high: float
    at: int = 0
    optimum: float = 0.0


LANDSCAPES = {
    "ackley": Landscape(ackley, -30, 30),
    "griewank": Landscape(griewank, -600, 600),
    "rastrigin": Landscape(rastrigin, -5.12, 5.12),
    "rosenbrock": Landscape(rosenbrock, -2, 2, at=1),
    "sinusoidal-shifted": Landscape(functools.partial(sinusoidal, shift=30), 0, 180, at=120, optimum=-3.5),
    "sinusoidal-centered": Landscape(sinusoidal, 0, 180, at=90, optimum=-3.5),
}
VARIANTS = {"ackley-0.02": Landscape(functools.partial(ackley, decay=0.02), -30, 30)}


class Case(NamedTuple):
    """One cell of the paper's Table 1. `integers` and `noise` are percentages."""

    function: str
    dimension: int
    integers: int
    noise: int

    @property
    def name(self) -> str:
        return f"{self.function}-{self.dimension}d-int{self.integers}-noise{self.noise}"

    def problem(self, landscape: Landscape | None = None) -> Problem:
        function, low, high, at, optimum = landscape or (LANDSCAPES | VARIANTS)[self.function]
        space = box(self.dimension, low, high)
        for name in list(space)[self.dimension * (100 - self.integers) // 100 :]:
            space[name] = {"type": "int", "low": math.ceil(low), "high": math.floor(high)}
        return Problem(
            name=self.name,
            summary=f"The {self.function} function of {self.dimension} parameters, "
            f"{self.integers} % of them whole numbers, with noise of {self.noise} % of its value.",
            space=space,
            mean=function,
            simulator=lambda x, rng: function(x) * (1 + self.noise / 100 * rng.standard_normal()),
            optimum=optimum,
            minimiser=[at] * self.dimension,
            budget=5000,
        )


def cases(*functions: str) -> tuple[Case, ...]:
    """Twelve for each function."""
    return tuple(itertools.starmap(Case, itertools.product(functions, (10, 20), (0, 50, 100), (10, 20))))


CASES = cases(*LANDSCAPES)
PROBLEMS = tuple(case.problem() for case in cases(*LANDSCAPES, *VARIANTS))
