"""The default method without noise, and on spaces that can be listed."""

import numpy as np
import pytest

from app.engine import Optimizer
from tests.engine.auto.support import answers, chance, distance, sessions
from tests.engine.support import (
    floats,
    noise,
    run,
    solve,
    usually,
    vector,
)

pytestmark = pytest.mark.filterwarnings("error")


def choices(count, names):
    return {f"c{i}": {"type": "categorical", "choices": list(names)} for i in range(count)}


def test_it_converges_tightly_and_wastes_few_replications():
    def is_right(optimizer):
        best, points = optimizer.best(), {tuple(trial.params.values()) for trial in optimizer.trials()}
        assert best.estimate == best.best_observed.value and best.interval == (best.estimate,) * 2
        return best.estimate < 1e-10 and len(points) >= 108

    ellipse = {"space": floats(4), "budget": 120}
    assert sessions(ellipse, lambda t: ((vector(t.params) - 0.3) ** 2) @ [1, 3, 10, 30], is_right)


def test_it_follows_a_narrow_slanted_ridge():
    def ridge(trial):
        x = vector(trial.params) - 0.4
        return 100 * np.hypot(x[0] - x[1], x[1] + x[2]) + (x[0] + x[1] - x[2]) ** 2

    assert answers({"space": floats(3), "budget": 150}, ridge, lambda best: best.estimate < 0.02)


def test_it_does_not_stop_short_along_a_crease():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]

    def crease(trial):
        along, *across = (vector(trial.params) - 0.4) @ turn
        return along**2 + 10 * np.linalg.norm(across)

    definition = {"space": floats(4), "budget": 200}
    assert answers(definition, crease, lambda best: best.estimate < 3e-6, least=5, of=9)


@pytest.mark.parametrize("constraint", ["x0 + x1 + x2 >= 1.8", "x0 + x1 + x2 == 1.8"])
def test_it_reaches_an_optimum_on_a_constraint(constraint):
    definition = {"space": floats(3), "budget": 110, "constraints": [constraint]}
    assert answers(definition, lambda t: distance(t) ** 2, lambda best: distance(best, 0.6) < 0.01)


def test_it_reaches_an_optimum_on_a_bound_beside_a_choice():
    def cost(trial):
        p = trial.params
        return p["x0"] + (p["x1"] - 0.3) ** 2 + (p["c0"] != "b")

    assert answers({"space": floats(2) | choices(1, "abc"), "budget": 110}, cost, lambda b: b.estimate < 1e-5)


@pytest.mark.parametrize(
    "space", [choices(2, "abcd"), {name: {"type": "int", "low": 0, "high": 3} for name in "ab"}]
)
def test_it_runs_all_of_a_small_space_and_then_stops(space):
    def cost(trial):
        return np.sin(sum(ord(str(value)) * 7**place for place, value in enumerate(trial.params.values())))

    optimizer = solve({"space": space, "budget": 200}, cost)
    trials = optimizer.trials()
    assert len({tuple(trial.params.values()) for trial in trials}) == 16 and len(trials) <= 26
    assert optimizer.best().estimate == min(map(cost, trials))


def test_switches_with_costs_of_their_own():
    costs = np.random.default_rng(0).random((6, 4))

    def cost(trial):
        return sum(
            row["abcd".index(choice)] for row, choice in zip(costs, trial.params.values(), strict=True)
        )

    least = costs.min(axis=1).sum() + 1e-9
    assert answers({"space": choices(6, "abcd"), "budget": 45}, cost, lambda best: best.estimate < least)


def test_every_one_of_many_noisy_choices_is_tried():
    means = np.random.default_rng(0).uniform(3, 8, 90) * (np.arange(90) != 57)
    definition = {"space": choices(1, map(str, range(90))), "budget": 180}

    def simulate(trial):
        return means[int(trial.params["c0"])] + noise(trial)

    assert answers(definition, simulate, lambda best: best.params["c0"] == "57", least=8, of=10)


def test_noisy_categories_alone():
    def simulate(trial):
        return sum(choice != "d" for choice in trial.params.values()) + 0.4 * noise(trial)

    assert answers(
        {"space": choices(3, "abcde"), "budget": 110}, simulate, lambda b: set(b.params.values()) == {"d"}
    )


def test_noise_that_is_absent_in_places_is_not_taken_for_none():
    def newsvendor(trial):  # a small order always sells out, so its profit never varies
        order, demand = trial.params["x0"], 0.3 + 0.4 * chance(trial)
        return order - 2 * min(order, demand)

    def succeeds(seed):
        optimizer = Optimizer({"space": floats(1), "budget": 110, "seed": seed})
        for order in (0, 0.1, 0.2):
            optimizer.enqueue({"x0": order}, replications=2)
        best = run(optimizer, newsvendor).best()
        return abs(best.params["x0"] - 0.5) < 0.08 and best.interval[0] < best.interval[1]

    assert usually(succeeds)


def test_a_lower_point_that_the_user_brings_is_followed():
    def cost(trial):
        return min(distance(trial, 0.3) ** 2, 2000 * distance(trial, 0.9) ** 2 - 1)

    def succeeds(seed):
        optimizer = Optimizer({"space": floats(2), "budget": 200, "seed": seed})
        for _ in range(60):
            optimizer.tell(trial := optimizer.ask(1)[0], cost(trial))
        optimizer.enqueue({"x0": 0.91, "x1": 0.9})
        return run(optimizer, cost).best().estimate < -0.999999

    assert usually(succeeds)
