"""The process design problem of Yuan, Zhang, Pibouleau and Domenech (1988), as the SOSA paper has it.

The paper rounds the constant to 4.5796 and x3 to 1.908, which is just infeasible; both are exact here.
The box is the one that the constraints imply.
"""

from __future__ import annotations

import math

import numpy as np

from app.engine.common.arrays import Vector
from app.problems.problem import Problem

_TARGET = np.array([1, 2, 3, 1, 2, 1])


def _cost(x: Vector) -> float:
    return (np.sum((x[:6] - _TARGET) ** 2) - math.log(x[6] + 1) - 4.5795824024367) / 2


def _simulate(x: Vector, rng: np.random.Generator) -> float:
    cost = _cost(x)
    return cost + (1 + abs(cost)) * rng.uniform(-0.1, 0.1)


PROBLEMS = (
    Problem(
        name="yuan",
        summary="Process design: three floats, four binaries and nine constraints, four of them nonlinear",
        space={
            f"x{i}": {"type": "float", "low": 0, "high": high} for i, high in ((1, 1.2), (2, 1.8), (3, 2.5))
        }
        | {f"x{i}": {"type": "int", "low": 0, "high": 1} for i in range(4, 8)},
        constraints=[
            "x1 + x2 + x3 + x4 + x5 + x6 <= 5",
            "x1**2 + x2**2 + x3**2 + x6**2 <= 5.5",
            "x1 + x4 <= 1.2",
            "x2 + x5 <= 1.8",
            "x3 + x6 <= 2.5",
            "x1 + x7 <= 1.2",
            "x2**2 + x5**2 <= 1.64",
            "x3**2 + x6**2 <= 4.25",
            "x3**2 + x5**3 <= 4.64",
        ],
        mean=_cost,
        simulator=_simulate,
        optimum=0,
        minimiser=(0.2, 0.8, math.sqrt(3.64), 1, 1, 0, 1),
        budget=12_000,
    ),
)
