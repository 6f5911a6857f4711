"""Simulators from the SimOpt testbed (simoptlib), run one seeded replication at a time."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from app.engine.common.arrays import Vector

os.environ.setdefault("MRG32K3A_BACKEND", "rust")

_SEARCH_STREAM, _TRUTH_STREAM = 0, 1


class Testbed:
    """One problem, as a minimisation. A constraint is met where its mean is at most 0."""

    def __init__(self, name: str, whole: bool = False) -> None:
        from simopt.directory import problem_directory

        self.problem, self._number = problem_directory[name](), int if whole else float

    def run(self, x: Sequence[float], seed: int) -> tuple[float, Vector]:
        """The objective and the constraints of one replication."""
        return self._means(x, _SEARCH_STREAM, seed, 1)

    def truth(self, x: Sequence[float], replications: int) -> tuple[float, Vector]:
        """Their means over fixed random streams that no solver sees."""
        return self._means(x, _TRUTH_STREAM, 0, replications)

    def _means(self, x: Sequence[float], stream: int, seed: int, count: int) -> tuple[float, Any]:
        from mrg32k3a.mrg32k3a import MRG32k3a
        from simopt.base import Solution

        problem = self.problem
        solution = Solution(tuple(map(self._number, x)), problem)
        sources = range(problem.model.n_rngs)
        solution.attach_rngs(
            [MRG32k3a(s_ss_sss_index=[stream, source, seed]) for source in sources], copy=False
        )
        problem.simulate(solution, count)
        constraints = solution.stoch_constraints_mean if problem.n_stochastic_constraints else ()
        return float(-problem.minmax[0] * solution.objectives_mean[0]), constraints
