"""The problems of Ma's thesis (National University of Singapore, 2013).

Three probabilities, whose simulators report a margin; a noisy Rosenbrock function; and the ten
noise-free functions of Table 5.1 and Appendix A. docs/papers/direct-search.md lists the misprints
mended here, and the boxes assumed where the thesis has none.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from app.engine.common.arrays import Vector
from app.problems.functions import goldstein_price, rosenbrock, schwefel
from app.problems.problem import Function, Problem, box

_TRANSISTOR = np.array(
    [
        [0.485, 0.752, 0.869, 0.982],
        [0.369, 1.254, 0.703, 1.455],
        [5.2095, 10.0677, 22.9274, 20.2153],
        [23.3037, 101.779, 111.461, 191.267],
        [28.5132, 111.8467, 134.3884, 211.4823],
    ]
)
_SHEKEL_CENTERS = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4])


def saturation(x: Vector) -> float:
    return x @ x / (1 + x @ x)


def noisy_rosenbrock_mean(x: Vector) -> float:
    """The factor ξ on x₁ has E ξ² = 1.01 and E ξ⁴ = 1.0603."""
    a, b = x
    return 100 * (b**2 - 2.02 * a**2 * b + 1.0603 * a**4) + 1.01 * a**2 - 2 * a + 1


def beale(x: Vector) -> float:
    return 1 + np.sum(([1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** np.arange(1, 4))) ** 2)


def branin(x: Vector) -> float:
    a, b = x
    valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def colville(x: Vector) -> float:
    a, b, c, d = x
    valleys = 100 * (a**2 - b) ** 2 + (a - 1) ** 2 + 90 * (c**2 - d) ** 2 + (c - 1) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def easom(x: Vector) -> float:
    return -np.cos(x).prod() * np.exp(-np.sum((x - np.pi) ** 2))


def price_transistor(x: Vector) -> float:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    g1, g2, g3, g4, g5 = _TRANSISTOR
    alpha = (1 - x1 * x2) * x3 * np.expm1(x5 * (g1 - 0.001 * (g3 * x7 + g5 * x8))) - g5 + g4 * x2
    beta = (1 - x1 * x2) * x4 * np.expm1(x6 * (g1 - g2 - 0.001 * (g3 * x7 - g4 * x9))) - g5 * x1 + g4
    return (x1 * x3 - x2 * x4) ** 2 + alpha @ alpha + beta @ beta


def shekel5(x: Vector) -> float:
    return -np.sum(1 / (np.sum((x - _SHEKEL_CENTERS) ** 2, axis=1) + _SHEKEL_WIDTHS))


def singular(x: Vector) -> float:
    a, b, c, d = x
    return 1 + (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def noise_free(
    name: str, function: Function, space: dict[str, Any], optimum: float, minimiser: Sequence[float]
) -> Problem:
    return Problem(
        name=f"thesis-{name}",
        summary=f"The {name} function of {len(space)} parameters, without noise.",
        space=space,
        mean=function,
        simulator=lambda x, rng: function(x),
        optimum=optimum,
        minimiser=minimiser,
        budget=100 * len(space),
    )


PROBLEMS = (
    Problem(
        name="thesis-example-1",
        summary="The chance that x reaches a standard normal threshold.",
        space=box(1, 0, 3),
        objective="probability",
        mean=lambda x: ndtr(x[0]),
        simulator=lambda x, rng: x[0] - rng.standard_normal(),
        optimum=0.5,
        minimiser=[0],
        budget=600,
    ),
    Problem(
        name="thesis-prob1",
        summary="A probability that is nearly flat away from its minimum (Kibzun and Kan).",
        space=box(2, -5, 5),
        objective="probability",
        mean=lambda x: ndtr((saturation(x) - 2) / np.hypot(1, saturation(x))),
        simulator=lambda x, rng: rng.normal(1, 1) * saturation(x) - rng.normal(2, 1),
        optimum=0.0227501319,
        minimiser=[0, 0],
        budget=2000,
    ),
    Problem(
        name="thesis-prob2",
        summary="A probability whose margin spreads with the distance from its minimum (Kibzun and Kan).",
        space=box(2, -5, 5),
        objective="probability",
        mean=lambda x: ndtr(-(2**0.5) / (1 + x @ x)),
        simulator=lambda x, rng: rng.standard_normal(2).sum() * (1 + x @ x) - 2,
        optimum=0.0786496035,
        minimiser=[0, 0],
        budget=2000,
    ),
    Problem(
        name="thesis-noisy-rosenbrock",
        summary="Rosenbrock's valley, with 10 % noise on its first parameter.",
        space=box(2, -2, 2),
        mean=noisy_rosenbrock_mean,
        simulator=lambda x, rng: rosenbrock(x * [rng.normal(1, 0.1), 1]),
        optimum=0.4631788395,
        minimiser=[0.4161986038, 0.1749534906],
        budget=10_000,
    ),
    noise_free("beale", beale, box(2, -4.5, 4.5), 1, [3, 0.5]),
    noise_free("branin", branin, box(2, 0, 15) | box(1, -5, 10), 0.3978873577, [np.pi, 2.275]),
    noise_free("colville", colville, box(4, -10, 10), 0, [1] * 4),
    noise_free("easom", easom, box(2, -10, 10), -1, [np.pi] * 2),
    noise_free("goldstein-price", goldstein_price, box(2, -2, 2), 3, [0, -1]),
    noise_free(
        "price-transistor",
        price_transistor,
        box(9, 0, 10),
        0,
        [
            0.899999953,
            0.449987472,
            1.000006482,
            2.000068542,
            7.999971441,
            7.999692684,
            5.000031276,
            0.999987723,
            2.000052483,
        ],
    ),
    noise_free("rosenbrock", lambda x: 1 + rosenbrock(x), box(10, -5, 5), 1, [1] * 10),
    noise_free("schwefel", schwefel, box(2, -500, 500), 0, [420.96874636] * 2),
    noise_free("shekel5", shekel5, box(4, 1, 10), -10.1531996791, [4.000037, 4.000133] * 2),
    noise_free("singular", singular, box(4, -100, 100), 1, [0] * 4),
)
