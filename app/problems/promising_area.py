"""The noisy functions of the SOPS paper and the SPAS slides.

The paper's N(0, 100) and N(0, 25) are read as variances, and its two rounded constants (Schwefel's
201.8432, and 0.90009 as the trigonometric minimiser) are replaced by exact ones. Its budgets are
assumed. The slides name two functions and say that the noise is cut off at three deviations; their
boxes and deviations are assumed.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from app.engine.common.arrays import Vector
from app.problems import functions
from app.problems.problem import Function, Problem, box


def _with_normal_noise(
    name: str,
    mean: Function,
    within: tuple[float, float],
    minimiser: list[float],
    optimum: float,
    *,
    deviation: float,
    budget: int,
    cutoff: float = math.inf,
) -> Problem:
    def simulator(x: Vector, rng: np.random.Generator) -> float:
        while abs(noise := rng.standard_normal()) > cutoff:
            pass
        return mean(x) + deviation * noise

    return Problem(
        name=name,
        summary=f"A test function of {len(minimiser)} parameters, with noise of deviation {deviation}",
        space=box(len(minimiser), *within),
        mean=mean,
        simulator=simulator,
        optimum=optimum,
        minimiser=minimiser,
        budget=budget,
    )


_sops = partial(_with_normal_noise, budget=2000)
_spas = partial(_with_normal_noise, cutoff=3)
_schwefel = partial(functions.schwefel, peak=201.8432178818608)

PROBLEMS = (
    _sops("sops-goldstein-price", functions.goldstein_price, (-3, 3), [0, -1], 3, deviation=10),
    _sops("sops-schwefel", _schwefel, (-200, 250), [203.8142526489] * 10, 0, deviation=10),
    _sops("sops-rastrigin", functions.rastrigin, (-5.12, 5.12), [0] * 10, 0, deviation=5),
    _sops("sops-trigonometric", functions.trigonometric, (-2, 3), [0.9] * 10, 0, deviation=5),
    _spas(
        "spas-styblinski-tang",
        functions.styblinski_tang,
        (-5, 5),
        [-2.903534028] * 10,
        -391.6616570377,
        deviation=5,
        budget=2000,
    ),
    _spas("spas-griewank", functions.griewank, (-10, 10), [0, 0], 0, deviation=1, budget=1000),
)
