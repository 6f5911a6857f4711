"""The default method with limits on other outputs."""

import numpy as np
import pytest

from app.engine import Optimizer
from tests.engine.auto.support import answers, chance, sessions
from tests.engine.support import (
    floats,
    noise,
    reloaded,
    run,
    vector,
)

pytestmark = pytest.mark.filterwarnings("error")


def service(trial):
    """The cheapest point with a mean fill of 0.9 is (0.45, 0.45)."""
    x = vector(trial.params)
    metrics = {"fill": x.sum() + 0.1 * noise(trial), "on_time": chance(trial) < 1 - np.exp(-3 * x.sum())}
    return {"value": x @ x + 0.02 * noise(trial), "metrics": metrics}


def constrained(metric, budget, **limit):
    return {"space": floats(2), "budget": budget, "outcome_constraints": [{"metric": metric, **limit}]}


def test_the_answer_lies_just_inside_a_service_level_and_its_verdict_agrees_with_its_interval():
    def is_right(optimizer):
        best = optimizer.best()
        fill, (low, high) = vector(best.params).sum(), best.metrics["fill"].interval
        assert (best.feasibility.verdict == "feasible") == (low >= 0.9)
        (predicted,) = optimizer.predict([{"x0": 0.5, "x1": 0.5}])
        return 0.9 <= fill < 1 and low < fill < high and abs(predicted.metrics["fill"].estimate - 1) < 0.1

    assert sessions(constrained("fill", 120, at_least=0.9), service, is_right, of=7)


def test_a_limit_that_does_not_bind_costs_nothing():
    def is_right(best):
        return best.feasibility.verdict == "feasible" and vector(best.params).max() < 0.2

    assert answers(constrained("fill", 20, at_most=1), service, is_right)


def test_it_says_plainly_when_nothing_is_feasible():
    def is_right(best):
        assert best.feasibility.verdict == "infeasible" and "'fill'" in best.feasibility.message
        return vector(best.params).sum() > 1.8

    assert answers(constrained("fill", 20, at_least=2.8), service, is_right)


def test_a_metrics_spikes_count_in_full():
    def simulate(trial):  # the typical backlog is nothing anywhere; its mean is 2 at 0.5
        x = trial.params["x0"]
        spike = 40 * (1 - x) * (np.random.default_rng([trial.id, trial.seed, 1]).random() < 0.1)
        return {"value": x, "metrics": {"backlog": spike + 0.05 * noise(trial)}}

    definition = constrained("backlog", 300, at_most=2) | {"space": floats(1)}
    assert answers(definition, simulate, lambda best: 0.5 <= best.params["x0"] < 0.95, of=7)


def test_a_chance_constraint():
    def is_right(best):
        return 0.9 <= 1 - np.exp(-3 * vector(best.params).sum()) < 0.985

    assert answers(constrained("on_time", 250, at_least=0.9), service, is_right)


def test_the_fewest_whole_people_for_a_noisy_level():
    def simulate(trial):  # the cheapest roster that reaches 0.8 is (4, 3), at 0.824
        day, night = vector(trial.params)
        served = (1 - np.exp(-day / 1.6)) * (1 - np.exp(-night / 1.32))
        return {"value": 20 * day + 31 * night, "metrics": {"served": served + 0.015 * noise(trial)}}

    definition = constrained("served", 40, at_least=0.8)
    definition["space"] = {name: {"type": "int", "low": 1, "high": 14} for name in ("day", "night")}
    assert answers(definition, simulate, lambda best: best.params == {"day": 4, "night": 3})


def test_a_session_with_a_scout_and_constraints_survives_reloading():
    def sometimes(optimizer):
        return reloaded(optimizer) if len(optimizer.trials()) % 29 == 0 else optimizer

    definition = constrained("fill", 270, at_least=0.9, at_most=1.5) | {"seed": 2}
    unbroken = run(Optimizer(definition), service)
    assert unbroken.save()["content"]["planner"]["content"]["method"]["state"]["scouting"]["runs"] > 0
    assert run(Optimizer(definition), service, between=sometimes).trials() == unbroken.trials()
