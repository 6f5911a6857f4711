"""Annealing, interacting particles and the swarm, and the two estimators that they share with CMA-ES."""

import itertools

import numpy as np
import pytest

from app.engine import Optimizer
from app.engine.common.records import Result
from app.engine.definition import Definition
from tests.engine.support import PLANE, bowl, floats, noisy_bowl, solve

METHODS = ["annealing", "interacting-particles", "pso", "cmaes"]
EXACT = {"estimator": "replications", "replications": 1}


def session(method, options, simulate, budget, space=PLANE):
    definition = {"space": space, "budget": budget, "confirm": 0, "method": method, "options": options}
    return solve(definition, simulate, workers=budget)


def coordinates(optimizer):
    return np.array([[*trial.params.values()] for trial in optimizer.trials()])


@pytest.mark.parametrize("method", METHODS)
def test_replications_recommend_the_lowest_sample_mean(method):
    options = {"estimator": "replications", "replications": 3, "population": 4, "reestimate": False}
    optimizer = session(method, options, noisy_bowl, 60)
    points = coordinates(optimizer).reshape(20, 3, 2)
    means = np.reshape([trial.value for trial in optimizer.trials()], (20, 3)).mean(axis=1)
    assert (points == points[:, :1]).all()
    assert len({trial.seed for trial in optimizer.trials()}) == 60
    assert [*optimizer.best().params.values()] == pytest.approx(points[means.argmin(), 0])


@pytest.mark.parametrize("method", METHODS)
def test_shrinking_balls_recommend_the_lowest_ball_mean(method):
    options = {"radius": 3, "final_radius": 1, "units": "natural", "population": 5, "reestimate": False}
    optimizer = session(method, options, noisy_bowl, 60)
    points, values = coordinates(optimizer), np.array([trial.value for trial in optimizer.trials()])

    def estimate(row):
        before = row - row % 5
        inside = np.linalg.norm(points - points[row], axis=1) <= 3 * (1 / 3) ** (before / 60)
        return values[: before + 5][inside[: before + 5]].mean()

    assert [*optimizer.best().params.values()] == pytest.approx(points[min(range(60), key=estimate)])
    assert optimizer.estimates().radius == pytest.approx(0.3 * (1 / 3) ** (55 / 60))


def state_of(method, steps):
    """A method's state after some batches of the objective x, with T = 1/4."""
    options = EXACT | {"temperature": 0.25, "population": 1000}
    search = Definition.parse(
        {"space": floats(1), "method": method, "options": options, "seed": 1}
    ).new_method()
    search.begin()
    for _ in range(steps):
        batch = search.propose(1000, 1000)
        runs = zip(search.space.decode(batch.points), batch.seeds.tolist(), strict=True)
        search.task.history.extend([Result(params, seed, "search", params["x0"]) for params, seed in runs])
    search.catch_up()
    return search.state


@pytest.mark.parametrize(("method", "steps"), [("annealing", 12), ("interacting-particles", 2)])
def test_selection_favours_points_by_boltzmanns_law(method, steps):
    boltzmann_mean = 1 / 4 - 1 / np.expm1(4)
    assert state_of(method, steps).points.mean() == pytest.approx(boltzmann_mean, abs=0.03)


def test_a_swarm_closes_in_and_its_region_with_it():
    optimizer = session("pso", EXACT | {"population": 10}, lambda trial: bowl(trial.params), 500)
    assert bowl(optimizer.best().params) < 1e-4
    assert optimizer.region().bounds == {
        "x": pytest.approx([1, 1], abs=0.3),
        "y": pytest.approx([7, 7], abs=0.3),
    }


@pytest.mark.parametrize("method", METHODS)
def test_the_first_population_holds_the_best_imported_point(method):
    options = {"population": 4} | ({"sigma": 1e-4} if method == "cmaes" else {})
    optimizer = Optimizer({"space": PLANE, "method": method, "options": options, "seed": 1})
    for x, y in itertools.product((-3, 1, 4), (2, 7)):
        optimizer.observe({"x": x, "y": y}, bowl({"x": x, "y": y}))
    assert bowl(optimizer.ask()[0].params) < 1e-4
