"""The problems, by family.

first       13 noisy problems of 150 to 1,000 runs
short       30 to 60 runs, as when one takes an hour
harsh       half of COCO's noisy suite: noise that multiplies, and outliers
exact       a third of COCO's suite without noise
validation  others of those three kinds. Run them when a change is finished, and never tune on them
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from app.engine.common.arrays import Vector
from app.problems import functions, thesis
from app.problems.inventory import Warehouse
from benchmarks.arena.contests import Contest, coco, inventory, noisy_function, simulator

Family = dict[str, Callable[[int], Contest]]

# Each of Hartmann's wells: its depth, then its steepness and its centre on the three axes.
_WELLS = np.array(
    [
        [1.0, 3.0, 10, 30, 0.3689, 0.1170, 0.2673],
        [1.2, 0.1, 10, 35, 0.4699, 0.4387, 0.7470],
        [3.0, 3.0, 10, 30, 0.1091, 0.8732, 0.5547],
        [3.2, 0.1, 10, 35, 0.0381, 0.5743, 0.8828],
    ]
)


def _schwefel(x: Vector) -> float:
    return functions.schwefel(x, peak=201.8432178818608)


def _six_humps(x: Vector) -> float:
    return 4 * x[0] ** 2 - 2.1 * x[0] ** 4 + x[0] ** 6 / 3 + x[0] * x[1] - 4 * x[1] ** 2 + 4 * x[1] ** 4


def _hartmann(x: Vector, axes: tuple[int, ...] = (0, 1, 2)) -> float:
    depths, steepness, centres = _WELLS[:, 0], _WELLS[:, 1:4], _WELLS[:, 4:]
    return -np.sum(depths * np.exp(-(steepness * (x[list(axes)] - centres) ** 2).sum(axis=1)))


def _styblinski_tang(x: Vector) -> float:
    return functions.styblinski_tang(x) + 39.16616570377 * len(x)


def _zakharov(x: Vector) -> float:
    tilted = x @ np.arange(1, len(x) + 1) / 2
    return x @ x + tilted**2 + tilted**4


_FIRST: Family = {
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
_SHORT: Family = {
    "camel-2": partial(noisy_function, _six_humps, (-2, 2), 2, sd=0.1, budget=30, slide=0.1),
    "goldstein-price-2": partial(
        noisy_function, functions.goldstein_price, (-2, 2), 2, relative_sd=0.05, budget=40
    ),
    "hartmann-3": partial(noisy_function, _hartmann, (0, 1), 3, sd=0.05, budget=30, slide=0.05),
    "rosenbrock-3": partial(noisy_function, functions.rosenbrock, (-2, 2), 3, sd=1, budget=40),
    "styblinski-tang-4": partial(noisy_function, _styblinski_tang, (-5, 5), 4, sd=2, budget=60, slide=0.05),
    "ackley-4": partial(noisy_function, functions.ackley, (-15, 15), 4, sd=0.3, budget=50),
    "three-of-10": partial(
        noisy_function, partial(_hartmann, axes=(1, 5, 8)), (0, 1), 10, sd=0.05, budget=50, slide=0.05
    ),
    "inventory": partial(inventory, Warehouse(20, 1, 10), 30),
    "simopt-sscont": partial(simulator, "SSCONT-1", (0, 2000), 40),
}
_VALIDATION: Family = {
    "short-zakharov-3": partial(noisy_function, _zakharov, (-4, 4), 3, sd=0.3, relative_sd=0.05, budget=40),
    "short-colville-4": partial(noisy_function, thesis.colville, (-3, 3), 4, relative_sd=0.1, budget=60),
    "short-rastrigin-2": partial(noisy_function, functions.rastrigin, (-3, 3), 2, sd=0.5, budget=45),
    "short-mixed-ackley-5": partial(
        noisy_function, functions.ackley, (-10, 10), 5, sd=0.2, integers=2, budget=50
    ),
    **{
        f"harsh-f{n}-{d}": partial(coco, n, d, 100 * d)
        for n, d in ((110, 3), (114, 3), (116, 6), (122, 6), (130, 3))
    },
    **{
        f"exact-f{n}-{d}": partial(coco, n, d, 60 * d) for n, d in ((4, 3), (9, 6), (12, 3), (20, 3), (24, 6))
    },
}

FAMILIES: dict[str, Family] = {
    "first": _FIRST,
    "short": _SHORT,
    "harsh": {f"f{n}": partial(coco, n, 5, 500) for n in range(101, 130, 2)},
    "exact": {f"f{n}": partial(coco, n, 5, 300) for n in (2, 6, 8, 10, 13, 15, 18, 21)},
    "validation": _VALIDATION,
}
# The first family's problems go by their own names, and the others' by "family/name".
SUITE: Family = {
    name if family == "first" else f"{family}/{name}": build
    for family, problems in FAMILIES.items()
    for name, build in problems.items()
}


def family_of(name: str) -> str:
    return name.rpartition("/")[0] or "first"
