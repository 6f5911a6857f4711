"""Quantiles and CVaR: the estimators, the search, and what is said of too few runs."""

import re

import numpy as np
import pytest
from scipy import stats

from app.engine import InputError, Optimizer
from app.engine.definition import Definition
from app.engine.estimators.tail import Tail
from tests.engine.support import floats, noise, reloaded, run, runs_of, solve, vector

LAWS = {"normal": stats.norm(), "lognormal": stats.lognorm(0.8)}


def exact(kind, law, level=0.9):
    if kind == "quantile":
        return law.ppf(level)
    return law.ppf(level + (1 - level) * (np.arange(10_000) + 0.5) / 10_000).mean()


def middle_and_spread(params):
    """The mean is lowest at x0 = 0.2, and the spread at the other end."""
    return 2 * (params["x0"] - 0.2) ** 2 + 2 * (params["x1"] - 0.5) ** 2, 0.1 + 3 * (params["x0"] - 0.9) ** 2


def skewed(trial):
    middle, spread = middle_and_spread(trial.params)
    return middle + spread * (np.exp(0.8 * noise(trial)) - np.exp(0.32))


def true_measure(kind, params):
    middle, spread = middle_and_spread(params)
    return middle + spread * (exact(kind, LAWS["lognormal"]) - np.exp(0.32))


def session(kind="quantile", **fields):
    return {"space": floats(2), "objective": kind, "tail": 0.9, "budget": 300} | fields


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("kind", ["quantile", "cvar"])
def test_an_interval_from_the_fewest_runs_holds(kind, law):
    tail, truth = Tail(kind, 0.9), exact(kind, LAWS[law])
    samples = LAWS[law].rvs((150, tail.fewest_runs()), random_state=1)
    low, high = np.transpose([tail.interval(sample) for sample in samples])
    assert ((low <= truth) & (truth <= high)).mean() >= 0.93
    assert tail.interval(samples[0, 1:]) is None


@pytest.mark.parametrize("kind", ["quantile", "cvar"])
def test_contributions_make_up_for_a_pool_that_is_a_little_off(kind):
    tail, truth = Tail(kind, 0.9), exact(kind, LAWS["normal"])
    values, pool = np.random.default_rng(1).standard_normal((2, 100_000))
    assert tail.contributions(values, pool + 0.1).mean() == pytest.approx(truth, abs=0.04)


@pytest.mark.parametrize(("kind", "sign"), [("quantile", 1), ("cvar", -1)])
def test_the_answer_is_the_tails_optimum_and_its_interval_is_of_the_tail(kind, sign):
    along = [true_measure(kind, {"x0": x, "x1": 0.5}) for x in np.linspace(0.2, 1, 81)]
    closed, held = [], 0
    for seed in range(3):
        definition = session(kind, budget=600, seed=seed, direction="minimize" if sign > 0 else "maximize")
        best = solve(definition, lambda trial: sign * skewed(trial), workers=70).best()
        truth = true_measure(kind, best.params)
        closed.append((along[0] - truth) / (along[0] - min(along)))
        held += best.interval[0] <= sign * truth <= best.interval[1]
        assert (best.basis, best.observations, best.measure, best.tail) == ("confirmed", 100, kind, 0.9)
        assert not best.warnings
    assert np.median(closed) >= 0.9 and held >= 2


def answers_from_uniform_runs(shape):
    """For each of twelve seeds, the model's lowest cell and the answer."""
    for seed in range(12):
        definition = {"space": floats(2), "method": "random", "budget": 400, "confirm": 0, "seed": seed}
        runs = solve(definition, lambda trial: shape(**trial.params) + noise(trial), workers=400)
        tail = runs.clone(objective="cvar", tail=0.8, method="auto")
        tail.ask()  # the method begins
        answer = vector(tail.best().params)
        yield tail._planner.context.method.standing().leaders[0], answer


def test_the_middle_of_a_flat_basin_is_nearer_to_its_optimum_than_the_models_lowest_point():
    found = answers_from_uniform_runs(lambda x0, x1: 6 * ((x0 - 0.45) ** 2 + (x1 - 0.55) ** 2))
    lowest, middle = np.linalg.norm(np.array(list(found)) - [0.45, 0.55], axis=2).T
    assert (middle < lowest).mean() >= 0.6 and middle.mean() < 0.85 * lowest.mean()


def test_the_answer_is_not_on_the_ridge_between_two_basins():
    found = answers_from_uniform_runs(lambda x0, x1: 3 * np.cos(4 * np.pi * x0))
    assert np.mean([abs(abs(answer[0] - 0.5) - 0.25) < 0.1 for _, answer in found]) >= 0.9


def test_the_gain_over_the_start_and_a_comparison_are_of_the_tail_too():
    start = {"x0": 0.2, "x1": 0.5}  # the best on average
    optimizer = solve(session(start=start, budget=400), skewed, workers=80)
    best = optimizer.best()
    gain = true_measure("quantile", start) - true_measure("quantile", best.params)
    assert gain > 0 and best.improvement.interval[0] < gain < best.improvement.interval[1]

    id = optimizer.compare([start, {"x0": 0.7, "x1": 0.5}], runs=400)
    report = run(optimizer, skewed, workers=800).comparison(id)
    assert report.selected["x0"] == 0.7 and report.points[1].difference.interval[1] < 0
    assert report.points[0].estimate == pytest.approx(true_measure("quantile", start), rel=0.4)
    with pytest.raises(InputError, match="tolerance: is for means"):
        optimizer.compare(tolerance=0.1)


def test_a_budget_too_small_for_the_tail_is_told_how_many_runs_it_needs():
    with pytest.raises(InputError, match="budget: 100 runs are too few") as refusal:
        Optimizer(session(tail=0.99, budget=100))
    assert re.findall(r"\d+", str(refusal.value).partition("needs")[2]) == ["500", "3000"]
    best = solve(session(budget=50), skewed, workers=7).best()
    assert best.basis == "confirmed" and "needs at least 300 runs" in best.warnings[0]
    best = solve(session(budget=50, confirm=10), skewed, workers=20).best()
    assert best.basis == "model" and "at least 36 fresh runs" in best.warnings[1]


def test_a_rare_loss_that_the_fresh_runs_missed_is_still_in_the_interval():
    def simulate(trial):
        return 0.01 * noise(trial) + 10 * (trial.source == "search" and trial.id % 20 == 0)

    best = solve(session("cvar", space=floats(1), budget=150), simulate, workers=60).best()
    assert best.basis == "confirmed" and best.estimate < 0.1 and best.interval[1] > 5


def test_saving_changes_no_trial():
    definition = session("cvar", tail=0.5, budget=24)
    plain, saved = (solve(definition, skewed, workers=4, **how) for how in ({}, {"between": reloaded}))
    assert runs_of(plain) == runs_of(saved) and plain.best() == saved.best()


def test_a_clone_takes_single_runs_from_a_mean_to_a_tail_and_back():
    mean = solve({"space": floats(2), "method": "random", "budget": 60}, skewed)
    tail = mean.clone(objective="cvar", tail=0.8, method="auto")
    assert len(tail.trials()) == 60 and tail.best().measure == "cvar"
    assert tail.clone(objective="mean").best().tail is None


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tail": None}, "tail: is required"),
        ({"tail": 0.05}, "tail: must be from 0.5 to 0.999"),
        ({"tail": 1}, "tail: must be from"),
        ({"objective": "mean"}, "tail: needs the objective"),
        ({"method": "cmaes"}, "does not support the objective 'quantile'; 'auto' does"),
        ({"objectives": ["a", "b"]}, "objective: must be 'mean'"),
    ],
)
def test_what_cannot_be_done_is_refused_at_the_start(fields, message):
    with pytest.raises(InputError, match=message):
        Optimizer(session() | fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"tail": 0.95}, "95th percentile"),
        ({"tail": 0.99, "direction": "maximize"}, "1st percentile"),
        ({"tail": 0.88, "direction": "maximize"}, "12th percentile"),
        ({"objective": "cvar"}, "mean of the worst 10%"),
    ],
)
def test_the_measure_has_a_name(fields, words):
    assert Definition.parse(session(budget=None, **fields)).measure == words
