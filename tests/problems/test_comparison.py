"""The 72 problems of Linz et al."""

import numpy as np
import pytest

from app.engine.definition import Definition
from app.problems import PROBLEMS
from app.problems.comparison import CASES, VARIANTS, Case, cases


def test_table_1_has_72_problems():
    assert len({case.name for case in CASES} & PROBLEMS.keys()) == 72


@pytest.mark.parametrize("case", CASES + cases(*VARIANTS), ids=lambda case: case.name)
def test_the_optimum_is_allowed_attained_and_lowest(case):
    problem = PROBLEMS[case.name]
    definition = Definition.parse(problem.definition())
    space, rng = definition.search_space, np.random.default_rng(0)
    assert space.dimension == case.dimension
    assert space.discrete.mean() == case.integers / 100
    assert problem.truth(definition.check_params(problem.solution)) == pytest.approx(
        problem.optimum, abs=1e-12
    )
    near = space.encode([problem.solution]) + rng.normal(size=(30, case.dimension)) * np.geomspace(
        [1e-4], 1, 30
    )
    assert min(map(problem.mean, space.numbers(near))) >= problem.optimum - 1e-12


@pytest.mark.parametrize(("function", "decay"), [("ackley", 0.2), ("ackley-0.02", 0.02)])
def test_each_ackley_has_its_own_exponent(function, decay):
    problem = PROBLEMS[f"{function}-10d-int0-noise10"]
    assert problem.truth(dict.fromkeys(problem.space, 5)) == pytest.approx(20 * (1 - np.exp(-5 * decay)))


@pytest.mark.parametrize("noise", [10, 20])
def test_noise_is_a_share_of_the_value(noise):
    problem = Case("rosenbrock", 10, 0, noise).problem()
    origin = dict.fromkeys(problem.space, 0)
    runs = [problem.simulate(origin, seed) for seed in range(1000)]
    assert np.mean(runs) == pytest.approx(9, rel=0.02)
    assert np.std(runs) == pytest.approx(9 * noise / 100, rel=0.1)
