"""Generating set search, its local models and smoothing, and the retrospective stages."""

import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy import optimize

from app.engine import InputError
from app.engine.definition import Definition
from app.engine.estimators.sample_average import paired_differences, smoothed_indicator
from app.engine.samplers.polls import poll_points
from app.engine.surrogates.polynomial import linear, minimum_frobenius_norm
from app.problems import PROBLEMS
from tests.engine.support import MIXED, PLANE, bowl, floats, solve

NATURAL = {"units": "natural", "mesh": 1}
ORIGIN = {"x": 0, "y": 0}


def search(simulate, options, method="direct-search", **definition):
    definition = {"space": PLANE, "confirm": 0, "method": method, "options": options} | definition
    return solve(definition, simulate, workers=1000)


def shifted_bowl(trial):
    return bowl(trial.params | {"x": trial.params["x"] - shift(trial.seed)})


def shift(seed):
    return np.random.default_rng(seed).normal()


def seeds_by_point(optimizer):
    found = defaultdict(list)
    for trial in optimizer.trials():
        found[(*trial.params.values(),)].append(trial.seed)
    return list(found.values())


@pytest.mark.parametrize("depth", [0, 1, 6, 99])
def test_poll_directions_span_positively(depth):
    space, center = Definition.parse({"space": floats(4)}).search_space, np.full(4, 0.5)
    rng = np.random.default_rng(depth)
    steps = poll_points(space, center, np.full(4, 0.125), rng, depth) - center
    assert np.abs(steps).max(axis=1) == pytest.approx([0.125] * 8)
    assert (np.count_nonzero(steps) == 8) == (depth == 0)
    for target in rng.normal(size=(5, 4)):
        assert optimize.nnls(steps.T, target)[1] < 1e-9


def test_a_fine_mesh_still_moves_each_discrete_parameter():
    space = Definition.parse({"space": MIXED}).search_space
    center = {"s": 5, "S": 5, "rate": 0.1, "share": 0.5, "trucks": 2, "policy": 3}
    polled = poll_points(space, space.encode([center])[0], np.full(6, 1e-6), np.random.default_rng(0), 10)
    params = space.decode(polled)
    assert {p["share"] for p in params} == {0.4, 0.5, 0.6}
    assert {p["trucks"] for p in params} == {2, 4}
    assert len({repr(p["policy"]) for p in params}) == 3


@pytest.mark.parametrize("count", [4, 7, 10, 25])
def test_the_polynomial_models_are_exact_where_they_can_be(count):
    rng = np.random.default_rng(count)
    design, elsewhere, half = rng.normal(size=(count, 3)), rng.normal(size=(5, 3)), rng.normal(size=(3, 3))

    def plane(x):
        return 2 + x @ [1, -3, 0.5]

    def quadratic(x):
        return plane(x) + np.sum((x @ half) ** 2, axis=1)

    for model in (linear, minimum_frobenius_norm):
        assert model(design, plane(design), elsewhere) == pytest.approx(plane(elsewhere))
    exact_at = elsewhere if count >= 10 else design
    assert minimum_frobenius_norm(design, quadratic(design), exact_at) == pytest.approx(quadratic(exact_at))


def test_the_smoothed_indicator_lies_between_two_steps():
    z = np.linspace(-3, 1, 401)
    psi = smoothed_indicator(z, 2)
    assert ((psi >= (z >= 0)) & (psi <= (z >= -2))).all() and (np.diff(psi) >= 0).all()
    assert smoothed_indicator(np.array([-1, -0.5]), 2) == pytest.approx([0.5, 0.75 + 1 / (2 * np.pi)])


def test_points_are_compared_on_the_seeds_that_both_completed():
    samples = np.array([[0, np.nan, 199, 299], [np.nan, np.nan, np.nan, 0]])
    assert paired_differences(samples, np.array([1, 100, np.nan, 300])).tolist() == [-1, np.inf]


@pytest.mark.parametrize("directions", ["gps", "mads"])
def test_a_fixed_sample_is_solved_and_the_session_ends(directions):
    optimizer = search(shifted_bowl, {"samples": 3, "tolerance": 1e-4, "directions": directions})
    seeds, *others = seeds_by_point(optimizer)
    assert len(seeds) == 3 and all(other == seeds for other in others)
    assert optimizer.reason == "converged"
    assert optimizer.best().params == pytest.approx(
        {"x": 1 + np.mean([*map(shift, seeds)]), "y": 7}, abs=3e-3
    )


def test_with_no_tolerance_the_whole_budget_is_spent():
    optimizer = search(lambda trial: bowl(trial.params), {"samples": 1, "batch": 4}, budget=400)
    assert len(optimizer.trials()) == 400 and len({trial.seed for trial in optimizer.trials()}) > 1
    assert bowl(optimizer.best().params) < 1e-12


def test_mads_follows_a_ridge_on_which_gps_stops():
    def ridge(trial):
        return max(abs(trial.params["x"] - 3), abs(trial.params["y"] - 3))

    def reached(directions):
        options = {"samples": 1, "directions": directions, "order": "random"}
        return search(ridge, options, start=ORIGIN, budget=150).best().best_observed.value

    assert reached("gps") == 3 and reached("mads") < 1


@pytest.mark.parametrize(("forcing", "end"), [(0, 10), (1, 0)])
def test_a_forcing_function_refuses_small_gains(forcing, end):
    options = NATURAL | {"samples": 1, "forcing": forcing, "tolerance": 0.2}
    optimizer = search(lambda trial: -0.01 * trial.params["y"], options, start=ORIGIN)
    assert optimizer.region().bounds["y"] == pytest.approx([end, end], abs=0.2)


def test_a_fixed_order_polls_every_step_up_and_then_every_step_down():
    options = NATURAL | {"samples": 1, "order": "fixed"}
    optimizer = search(lambda trial: 0, options, start={"x": 2, "y": 3}, budget=6)
    polled = [[*trial.params.values()] for trial in optimizer.trials()[1:]]  # after the start's own run
    assert np.allclose(polled, [[2, 3], [3, 3], [2, 4], [1, 3], [2, 2]])


@pytest.mark.parametrize(("cap", "steps"), [(None, [0.5, 1, 2, 4]), (1, [0.5, 1, 1, 1])])
def test_the_mesh_grows_no_further_than_its_cap(cap, steps):
    options = NATURAL | {"samples": 1, "order": "fixed", "mesh": 0.5, "max_mesh": cap}
    space = {"x": {"type": "float", "low": 0, "high": 100}}
    optimizer = search(lambda trial: -trial.params["x"], options, space=space, start={"x": 0}, budget=6)
    assert np.diff([trial.params["x"] for trial in optimizer.trials()[1:]]) == pytest.approx(steps)


def test_a_first_mesh_above_the_cap_is_refused():
    with pytest.raises(InputError, match="at most max_mesh"):
        search(shifted_bowl, {"mesh": 0.5, "max_mesh": 0.1})


def test_a_tolerance_that_falls_faster_keeps_the_sample_small_for_longer():
    def seeds(decay):
        options = {"samples": 1, "tolerance_decay": decay}
        optimizer = search(lambda trial: bowl(trial.params), options, "retrospective", budget=150)
        return len({trial.seed for trial in optimizer.trials()})

    assert seeds(4) < seeds(0.5)


def test_every_local_model_gets_further_than_a_random_order():
    def progress(order):
        options = {"samples": 1, "order": order, "mesh": 0.02, "expansion": 1}
        definition = {"space": floats(6), "start": dict.fromkeys(floats(6), 0.5), "budget": 60}
        optimizer = search(lambda t: t.params["x0"] + t.params["x1"], options, **definition)
        return 1 - optimizer.best().best_observed.value

    assert min(map(progress, ["linear", "minimum-frobenius-norm", "kriging"])) > 2 * progress("random")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("smoothing", "arrives"), [(0, False), (3, True), (None, True)])
def test_smoothing_frees_a_search_that_the_indicator_traps(smoothing, arrives, sign):
    problem = PROBLEMS["thesis-prob1"]
    optimizer = search(
        lambda trial: sign * problem.simulate(trial.params, trial.seed),
        NATURAL | {"samples": 5, "smoothing": smoothing, "tolerance": 0.2},
        **problem.definition(),
        start={"x1": 2, "x2": 2},
        direction="minimize" if sign > 0 else "maximize",
    )
    assert (optimizer.best().params == pytest.approx(problem.solution, abs=1e-6)) == arrives


@pytest.mark.parametrize("keep_seeds", [False, True])
def test_retrospective_samples_grow_and_the_answer_nears_the_true_optimum(keep_seeds):
    options = {"samples": 2, "growth": 3, "keep_seeds": keep_seeds}
    optimizer = search(shifted_bowl, options, "retrospective", budget=1000)
    sizes = [size for size, _ in itertools.groupby(map(len, seeds_by_point(optimizer)))]
    assert {2, 6, 18, 54} <= {*sizes}
    first_seed_runs = Counter(trial.seed for trial in optimizer.trials()[-400:])[optimizer.trials()[0].seed]
    assert (first_seed_runs > 0) == keep_seeds
    assert bowl(optimizer.best().params) < 0.1
