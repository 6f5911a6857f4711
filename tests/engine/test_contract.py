"""What every method promises. A new method is tested here as soon as its file exists."""

import json

import numpy as np
import pytest

from app.engine import InputError, Optimizer, Paused
from app.engine.methods import describe_methods, methods
from tests.engine.support import MIXED, PLANE, bowl, noise, noisy_bowl, reloaded, run, runs_of, solve

SEARCHES = [name for name in methods() if name != "select"]  # it needs a finite space, and has its own tests
pytestmark = [pytest.mark.parametrize("method", SEARCHES), pytest.mark.filterwarnings("error")]


def flaky_bowl(trial):
    return {"error": "diverged"} if trial.id % 7 == 3 else noisy_bowl(trial)


def look(optimizer):
    """Reads every view, each of which must be strict JSON."""
    views = [optimizer.best(), optimizer.region(), optimizer.surrogate(), optimizer.estimates(limit=5)]
    views += optimizer.predict([trial.params for trial in optimizer.trials()[:2]])
    json.dumps([view.model_dump() for view in views], allow_nan=False)
    return optimizer


def test_saving_and_reloading_after_every_event_changes_nothing(method):
    def session(**how):
        definition = {"space": PLANE, "budget": 32, "method": method, "start": {"x": 0.3, "y": 0.7}}
        return solve(definition, flaky_bowl, workers=3, rng=np.random.default_rng(0), **how)

    unbroken, restored = session(), session(between=reloaded)
    assert restored.trials() == unbroken.trials()
    assert restored.best() == unbroken.best()


def test_looking_changes_nothing(method):
    def sometimes(optimizer):
        return look(optimizer) if len(optimizer.trials()) % 9 == 0 else optimizer

    definition = {"space": PLANE, "budget": 40, "method": method, "seed": 1}
    watched = run(look(Optimizer(definition)), flaky_bowl, between=sometimes)
    assert watched.trials() == solve(definition, flaky_bowl).trials()


@pytest.mark.parametrize("workers", [1, 500])
def test_the_budget_is_spent_exactly_and_no_run_is_repeated(method, workers):
    definition = {"space": PLANE, "budget": 60, "method": method}
    optimizer = solve(definition, flaky_bowl, workers=workers, rng=np.random.default_rng(1))
    trials = optimizer.trials()
    assert sum(trial.state == "completed" for trial in trials) == 60
    assert len({(*trial.params.values(), trial.seed) for trial in trials}) == len(trials)
    assert all(1 <= trial.seed < 2**31 for trial in trials)
    assert optimizer.best().basis == "confirmed"


def test_it_improves_on_a_blind_guess(method):
    best = solve({"space": PLANE, "budget": 400, "method": method}, noisy_bowl, workers=4).best()
    assert bowl(best.params) < 3  # a uniform point scores 21.7 on average


def test_every_point_is_valid_or_the_space_is_refused(method):
    def cost(trial):
        return abs(trial.params["s"] - 900) + trial.params["S"] - 9 * trial.params["trucks"] + noise(trial)

    constraints = ["s <= S", "trucks * rate <= 5", "policy != 'fifo' or share >= 0.5"]
    try:
        optimizer = solve({"space": MIXED, "constraints": constraints, "budget": 60, "method": method}, cost)
    except InputError as refusal:
        assert "'auto'" in str(refusal)
        assert not all(next(m for m in describe_methods() if m.name == method).supports.values())
        return
    for p in [*(trial.params for trial in optimizer.trials()), look(optimizer).best().params]:
        assert 0 <= p["s"] <= min(p["S"], 1000) and p["S"] <= 2000 and 1e-4 <= p["rate"] <= 1
        assert p["trucks"] in range(2, 41, 2) and type(p["trucks"]) is int and p["trucks"] * p["rate"] <= 5
        assert p["share"] in [i / 10 for i in range(11)] and p["depots"] == 4
        assert repr(p["policy"]) in map(repr, MIXED["policy"]["choices"])
        assert p["policy"] != "fifo" or p["share"] >= 0.5


def test_equalities_hold(method):
    if "equalities" not in methods()[method].supports:
        with pytest.raises(InputError, match="'auto' does"):
            Optimizer({"space": PLANE, "constraints": ["x + y == 6"], "method": method})
        return
    optimizer = solve(
        {"space": PLANE, "constraints": ["x + y == 6"], "budget": 40, "method": method}, noisy_bowl
    )
    assert [t.params["x"] + t.params["y"] for t in optimizer.trials()] == pytest.approx([6] * 40, abs=1e-9)


def test_units_and_direction_do_not_change_the_search(method):
    def rescaled(trial):
        return -1024 * (
            bowl({"x": trial.params["x"] / 1000, "y": trial.params["y"] - 50}) + 0.5 * noise(trial)
        )

    space = {
        "x": {"type": "float", "low": -5000, "high": 5000},
        "y": {"type": "float", "low": 50, "high": 60},
    }
    plain = solve({"space": PLANE, "budget": 50, "method": method}, noisy_bowl)
    other = solve({"space": space, "budget": 50, "method": method, "direction": "maximize"}, rescaled)
    moved = [[params["x"] / 1000, params["y"] - 50] for params, _ in runs_of(other)]
    np.testing.assert_allclose(moved, [[*params.values()] for params, _ in runs_of(plain)], atol=1e-3)
    assert other.best().estimate == pytest.approx(-1024 * plain.best().estimate, rel=1e-2)


@pytest.mark.parametrize("simulate", [lambda trial: 7.0, lambda trial: 1e300 * (trial.id % 3 - 1)])
def test_flat_and_wild_objectives_do_no_harm(method, simulate):
    optimizer = solve({"space": {"x": PLANE["x"]}, "budget": 40, "method": method}, simulate)
    assert -5 <= look(optimizer).best().params["x"] <= 5


def test_a_simulator_that_always_fails_pauses_the_session(method):
    with pytest.raises(Paused, match="no licence"):
        solve({"space": PLANE, "budget": 20, "method": method}, lambda trial: {"error": "no licence"})


def test_imported_results_give_an_answer_before_any_trial(method):
    optimizer = Optimizer({"space": PLANE, "budget": 20, "method": method, "seed": 1})
    for x, y in np.random.default_rng(0).uniform([-5, 0], [5, 10], (40, 2)):
        optimizer.observe({"x": x, "y": y}, bowl({"x": x, "y": y}))
    assert look(optimizer).best().params is not None
    assert len(run(optimizer, noisy_bowl).trials()) == 60


def test_a_probability_is_estimated_as_one(method):
    def margin(trial):
        return bowl(trial.params) / 10 - 1 + noise(trial)

    best = solve({"space": PLANE, "budget": 60, "method": method, "objective": "probability"}, margin).best()
    assert 0 <= best.interval[0] <= best.estimate <= best.interval[1] <= 1
    assert best.interval[1] - best.interval[0] > 0.3
