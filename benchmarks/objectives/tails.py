"""Problems whose bad runs are mildest far from where their mean is best. All are over the unit cube."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, special

from app.engine.common.arrays import Vector

BUDGET, TAIL = 1500, 0.9
_LEVELS = (np.arange(4000) + 0.5) / 4000


@dataclass(frozen=True)
class Risky:
    """`inverse(x, u)` is the u-quantile of a run at x, which gives both the runs and the exact measures."""

    inverse: Callable[[Vector, Vector], Vector]
    dimension: int = 2

    def simulate(self, x: Vector, rng: np.random.Generator) -> float:
        return float(self.inverse(x, rng.random(1))[0])

    def truth(self, x: Vector, measure: str) -> float:
        levels = {"mean": _LEVELS, "quantile": np.array([TAIL]), "cvar": TAIL + (1 - TAIL) * _LEVELS}
        return float(self.inverse(x, levels[measure]).mean())

    def closed(self, x: Vector, measure: str) -> float:
        """1 at the measure's optimum, and 0 at the mean's."""
        worst, best = (self.truth(_optimum(self, each), measure) for each in ("mean", measure))
        return (worst - self.truth(x, measure)) / (worst - best)


@cache
def _optimum(problem: Risky, measure: str) -> Vector:
    bounds = [(0, 1)] * problem.dimension
    return optimize.differential_evolution(problem.truth, bounds, args=(measure,), rng=0, popsize=8).x


def _from(x: Vector, *center: float) -> float:
    return float(((x - np.resize(center, len(x))) ** 2).sum())


def _widening(x: Vector, u: Vector) -> Vector:
    return 3 * _from(x, 0.25, 0.3) + (0.2 + 4 * _from(x, 0.8, 0.7)) * special.ndtri(u)


def _skewed(x: Vector, u: Vector) -> Vector:
    lognormal = np.exp(0.8 * special.ndtri(u)) - np.exp(0.32)
    return 2 * _from(x, 0.75, 0.4) + 0.15 * np.exp(3 * x[0] - x[1] / 2) * lognormal


def _two_wells(x: Vector, u: Vector) -> Vector:
    deep, calm = (np.exp(-_from(x, *center) / 0.06) for center in ((0.25, 0.7), (0.75, 0.25)))
    return -1.3 * deep - calm + (0.15 + 0.9 * deep) * (-np.log1p(-u) - 1)


def _breakdowns(x: Vector, u: Vector) -> Vector:
    """A run may break down, at a cost of 4. Where that is likeliest, the other runs are cheapest."""
    chance = 0.3 * special.expit(10 * (0.5 - x[0]))
    broken = u > 1 - chance
    within = np.where(broken, (u - 1 + chance) / chance, u / (1 - chance))
    return 2.5 * _from(x, 0.2, 0.6) + 4 * (broken - chance) + 0.3 * special.ndtri(within)


def _shallow(x: Vector, u: Vector) -> Vector:
    """A shallow slope in the spread, so the tail's optimum is not far from the mean's."""
    return 4 * _from(x, 0.6, 0.6) + (0.1 + x[0] + 0.6 * x[1]) * (-np.log1p(-u) - 1)


SUITE = {
    "widening": Risky(_widening),
    "skewed": Risky(_skewed),
    "two-wells": Risky(_two_wells),
    "breakdowns": Risky(_breakdowns),
    "shallow": Risky(_shallow),
}
