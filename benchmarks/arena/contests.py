"""The kinds of problem. Each is built afresh for a run number, and minimised over a box."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.common.arrays import Vector
from app.problems.inventory import PERIODS, Warehouse
from benchmarks.arena.testbed import Testbed


@dataclass(frozen=True)
class Contest:
    """The first `integers` coordinates are whole numbers. No solver may call `truth`."""

    low: Vector
    high: Vector
    budget: int
    simulate: Callable[[Vector, int], float]
    truth: Callable[[Vector], float]
    integers: int = 0
    truth_is_mean: bool = True

    def space(self) -> dict[str, Any]:
        bounds = enumerate(zip(self.low.tolist(), self.high.tolist(), strict=True))
        return {
            f"x{i}": {"type": "int" if i < self.integers else "float", "low": low, "high": high}
            for i, (low, high) in bounds
        }

    def from_unit(self, unit: Vector) -> Vector:
        x = self.low + (self.high - self.low) * np.clip(np.ravel(unit), 0, 1)
        x[: self.integers] = x[: self.integers].round()
        return x


def noisy_function(
    function: Callable[[Vector], float],
    box: tuple[float, float],
    dimension: int,
    run: int,
    *,
    sd: float = 0,
    relative_sd: float = 0,
    integers: int = 0,
    budget: int = 1000,
    slide: float = 0.2,
) -> Contest:
    """The noise ignores the seed. The box slides from run to run, so that its middle is not the optimum."""
    rng = np.random.default_rng([run, 1])
    low, high = np.array(box)[:, None] + (box[1] - box[0]) * rng.uniform(-slide, slide, dimension)
    low[:integers], high[:integers] = np.ceil(low[:integers]), np.floor(high[:integers])

    def simulate(x: Vector, seed: int) -> float:
        luck = rng.standard_normal()
        return float(function(x) * (1 + relative_sd * luck) + sd * luck)

    return Contest(low, high, budget, simulate, lambda x: float(function(x)), integers)


def inventory(warehouse: Warehouse, budget: int, run: int) -> Contest:
    """Over the whole box: where s is above S, a plateau hides the optimum."""

    def simulate(x: Vector, seed: int) -> float:
        rng, s, top = np.random.default_rng(seed), float(min(x)), float(x[1])
        stock = top - rng.random() * (top - s + warehouse.demand)  # below s, it has just been filled
        return warehouse.run_from(
            top if stock < s else stock, s, top, rng.exponential(warehouse.demand, PERIODS)
        )

    return Contest(np.zeros(2), np.array([1000.0, 2000.0]), budget, simulate, warehouse.cost)


def simulator(
    name: str,
    box: tuple[float, float],
    budget: int,
    run: int,
    *,
    whole: bool = False,
    replications: int = 200,
) -> Contest:
    testbed = Testbed(name, whole)
    low, high = np.array(box, float)[:, None] * np.ones(testbed.problem.dim)
    return Contest(
        low,
        high,
        budget,
        lambda x, seed: testbed.run(x, seed)[0],
        lambda x: testbed.truth(x, replications)[0],
        whole * len(low),
    )


def coco(function: int, dimension: int, budget: int, run: int) -> Contest:
    """A function of COCO's bbob or bbob-noisy suite, as pycma ships them, with one instance for each run.

    Its truth is the value without noise, above the optimum, as COCO scores it. That is not the mean of its
    runs, so no interval can be checked against it.
    """
    from cma import bbobbenchmarks

    instance, optimum = bbobbenchmarks.instantiate(function, iinstance=run + 1)
    np.random.seed([function, run + 1])  # which is where the suite takes its noise from
    low, high = np.full((2, dimension), [[-5.0], [5.0]])
    return Contest(
        low,
        high,
        budget,
        lambda x, seed: float(instance._evalfull(np.array(x))[0]),
        lambda x: float(instance._evalfull(np.array(x))[1] - optimum),
        truth_is_mean=False,
    )
