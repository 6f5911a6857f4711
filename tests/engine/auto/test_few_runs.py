"""The default method on a small budget, from a known start, and after imports."""

import numpy as np
import pytest

from app.engine import Optimizer
from tests.engine.auto.support import answers, distance, sessions
from tests.engine.support import (
    floats,
    noise,
    run,
    usually,
    vector,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_thirty_runs_find_a_narrow_bowl_among_ripples():
    def rippled(trial):
        return 5 * distance(trial, 0.7) ** 2 - np.cos(9 * distance(trial, 0.7)) + 0.05 * noise(trial)

    assert answers({"space": floats(2), "budget": 30}, rippled, lambda best: distance(best, 0.7) < 0.05)


def test_the_answer_is_about_as_good_as_the_best_point_run_on_values_of_every_size():
    def cost(trial):
        x, y = vector(trial.params)
        return 1 + np.expm1(25 * (x - 0.3) ** 2 + 12 * (y - x - 0.2) ** 2)

    def is_right(optimizer):
        return cost(optimizer.best()) < 1.1 * min(map(cost, optimizer.trials()))

    assert sessions({"space": floats(2), "budget": 30}, lambda t: cost(t) * (1 + 0.04 * noise(t)), is_right)


def test_it_finds_a_step_on_a_plateau():
    def step(trial):
        return float(np.abs(vector(trial.params) - [0.35, 0.62]).max() > 0.16)

    assert answers(
        {"space": floats(2), "budget": 45}, lambda t: step(t) + 0.1 * noise(t), lambda b: not step(b)
    )


def test_imports_from_one_corner_do_not_stop_it_from_looking_elsewhere():
    def cost(x):
        return -np.exp(-((x - 0.15) ** 2).sum() / 0.03) - 2 * np.exp(-((x - 0.7) ** 2).sum() / 0.04)

    def succeeds(seed):
        optimizer, rng = (
            Optimizer({"space": floats(2), "budget": 25, "seed": seed}),
            np.random.default_rng(seed),
        )
        for x in rng.uniform(0.05, 0.25, (25, 2)):
            optimizer.observe({"x0": x[0], "x1": x[1]}, cost(x) + rng.normal(0, 0.05))
        best = run(optimizer, lambda t: cost(vector(t.params)) + 0.05 * noise(t)).best()
        return cost(vector(best.params)) < -1.5

    assert usually(succeeds)


def started(dimension, place, budget):
    return {"space": floats(dimension), "budget": budget, "start": dict.fromkeys(floats(dimension), place)}


def test_it_improves_on_a_good_start_in_wide_bounds():
    def cost(trial):
        return np.log1p(((vector(trial.params) - 0.21) / 0.02) ** 2).sum()

    at_start = 12 * np.log1p(0.25)
    assert answers(
        started(12, 0.2, 160), lambda t: cost(t) + 0.03 * noise(t), lambda b: cost(b) < at_start / 2
    )


def test_a_start_in_a_narrow_well_is_not_given_up():
    def cost(trial):
        return distance(trial, 0.8) ** 2 - 4 * np.exp(-(distance(trial, 0.2) ** 2) / 0.001)

    assert answers(
        started(4, 0.2, 40), lambda t: cost(t) + 0.1 * noise(t), lambda b: cost(b) < -2.2, least=6, of=7
    )


@pytest.mark.parametrize("has_a_start", [True, False])
def test_a_simulator_that_runs_in_only_a_small_part_of_the_space(has_a_start):
    dimension, reach = (5, 0.07) if has_a_start else (2, 0.19)

    def simulate(trial):
        if np.abs(vector(trial.params) - 0.4).max() > reach:
            return {"error": "diverged"}
        return 100 * distance(trial) ** 2 + 0.02 * noise(trial)

    definition = started(dimension, 0.43, 70) if has_a_start else {"space": floats(dimension), "budget": 40}
    assert answers(definition, simulate, lambda best: distance(best) < 0.04)


def test_rough_means_count_for_little_beside_precise_ones():
    def succeeds(seed, count):
        optimizer, rng = Optimizer({"space": floats(2), "seed": seed}), np.random.default_rng(seed)
        for error in (0.01, 100):
            for x in rng.random((count, 2)):
                value = ((x - 0.4) ** 2).sum() + rng.normal(0, error)
                optimizer.observe({"x0": x[0], "x1": x[1]}, value, standard_error=error)
        return distance(optimizer.best()) < 0.1

    assert usually(lambda seed: succeeds(seed, 30)) and usually(lambda seed: succeeds(seed, 120))
