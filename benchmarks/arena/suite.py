"""The thirteen problems. Each is built afresh for a run number, and minimised over a box."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from app.engine.common.arrays import Vector
from app.problems import functions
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


def _schwefel(x: Vector) -> float:
    return functions.schwefel(x, peak=201.8432178818608)


SUITE: dict[str, Callable[[int], Contest]] = {
    "goldstein-price-2": partial(noisy_function, functions.goldstein_price, (-3, 3), 2, sd=10, budget=300),
    "schwefel-10": partial(noisy_function, _schwefel, (-200, 250), 10, sd=10, slide=0),
    "rastrigin-10": partial(noisy_function, functions.rastrigin, (-5.12, 5.12), 10, sd=5),
    "trigonometric-10": partial(noisy_function, functions.trigonometric, (-2, 3), 10, sd=5),
    "ackley-10-mixed": partial(noisy_function, functions.ackley, (-30, 30), 10, relative_sd=0.1, integers=5),
    "rosenbrock-10": partial(noisy_function, functions.rosenbrock, (-2, 2), 10, relative_sd=0.2),
    "griewank-20": partial(noisy_function, functions.griewank, (-600, 600), 20, relative_sd=0.1),
    "inventory-1": partial(inventory, Warehouse(20, 1, 10), 200),
    "inventory-4": partial(inventory, Warehouse(200, 100, 1000), 1000),
    "simopt-sscont": partial(simulator, "SSCONT-1", (0, 2000), 300),
    "simopt-san": partial(simulator, "SAN-1", (0.01, 10), 1000),
    "simopt-dynamnews": partial(simulator, "DYNAMNEWS-1", (0, 20), 500),
    "simopt-dualsourcing": partial(simulator, "DUALSOURCING-1", (0, 150), 150, whole=True, replications=30),
}
