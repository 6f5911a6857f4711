"""Importance, sensitivity and predicted values, on functions where they are known."""

import math

import numpy as np
import pytest

from app.engine import InputError, Optimizer
from tests.display.support import UNIT, cube, searched


def shares(importance):
    return {each.parameter: each for each in importance.shares}


def observed(space, points, values, **definition):
    optimizer = Optimizer({"space": space, "method": "random"} | definition)
    for point, value in zip(points, values, strict=True):
        optimizer.observe(dict(zip(space, point, strict=True)), value)
    return optimizer


def test_importance_recovers_the_total_effects_of_ishigamis_function():
    def ishigami(p):
        return math.sin(p["a"]) * (1 + 0.1 * p["c"] ** 4) + 7 * math.sin(p["b"]) ** 2

    space = dict.fromkeys(["a", "b", "c", "idle"], UNIT | {"low": -math.pi, "high": math.pi})
    found = shares(searched(ishigami, space, 150, noise=0.3).importance())
    exact = np.array([0.5576, 0.4424, 0.2437, 0])
    assert [found[name].share for name in space] == pytest.approx(exact / exact.sum(), abs=0.07)


def test_what_matters_over_the_space_need_not_matter_near_the_answer():
    def walled(p):
        return 40 * max(p["wall"] - 0.6, 0) ** 2 + (p["wall"] - 0.25) ** 2 + 2 * abs(p["dip"] - 0.5)

    optimizer = searched(walled, cube(["wall", "dip"]), 100, noise=0.02)
    assert optimizer.importance().shares[0].parameter == "wall"
    assert optimizer.sensitivity().parameters[0].parameter == "dip"


def test_the_intervals_hold_the_truth_and_narrow_with_more_runs():
    slopes = {"a": 3, "b": 2, "c": 0}

    def plane(p):
        return sum(slopes[name] * x for name, x in p.items())

    held, widths = [], {20: [], 80: []}
    for seed, runs in enumerate([20, 20, 20, 20, 80, 80]):
        optimizer = searched(plane, cube(slopes), runs, noise=0.4, seed=seed, direction="maximize")
        for each in optimizer.importance().shares:
            held.append(each.interval[0] - 0.005 <= slopes[each.parameter] ** 2 / 13 <= each.interval[1])
            widths[runs].append(each.interval[1] - each.interval[0])
        near = optimizer.sensitivity()
        for each in near.parameters:
            for move in each.moves:
                change = plane(near.params | {each.parameter: move.to}) - plane(near.params)
                held.append(move.interval[0] <= change <= move.interval[1])
    assert np.mean(held) > 0.85
    assert np.mean(widths[80]) < 0.75 * np.mean(widths[20])


def test_pure_noise_is_neither_predicted_nor_ranked():
    optimizer = searched(lambda _: 0, cube("abc"), 60, noise=1)
    validation = optimizer.validation()
    assert validation.r_squared < 0.15
    assert validation.coverage > 0.85
    assert all(each.interval[1] - each.interval[0] > 0.4 for each in optimizer.importance().shares)


def test_a_point_has_no_part_in_its_own_prediction():
    points = np.random.default_rng(1).random((30, 2)).tolist()
    values = [x + y for x, y in points]

    def check(first):
        checks = observed(cube("xy"), [*points, points[0]], [first, *values[1:], first]).validation().checks
        return next(each for each in checks if each.runs == 2)

    honest, wild = check(values[0]), check(50)
    assert honest.predicted == pytest.approx(values[0], abs=0.01)
    assert (wild.observed, wild.predicted, wild.interval) == (50, honest.predicted, honest.interval)


def test_moves_keep_to_steps_choices_and_bounds_and_mark_broken_constraints():
    space = {
        "n": {"type": "int", "low": 1, "high": 4},
        "rule": {"type": "categorical", "choices": ["a", "b", None]},
        "m": {"type": "int", "low": 1, "high": 3},
    }
    extra = {"a": 0, "b": 2, None: 5}
    optimizer = searched(
        lambda p: ((p["n"] - 2) ** 2 + extra[p["rule"]] + p["m"], {"load": 10 * p["n"]}),
        space,
        120,
        constraints=["n + m <= 5", "n >= m", "n + m != 4"],
    )
    moves = {each.parameter: each.moves for each in optimizer.sensitivity().parameters}
    assert [(m.to, m.feasible) for m in moves["n"]] == [(1, True), (3, False)]
    assert [m.to for m in moves["m"]] == [2]
    assert {m.to: m.change for m in moves["rule"]} == pytest.approx({"b": 2, None: 5}, abs=0.1)
    assert shares(optimizer.importance("load"))["n"].share > 0.95
    with pytest.raises(InputError, match="did you mean 'load'"):
        optimizer.importance("lode")


@pytest.mark.parametrize(("runs", "words"), [(0, "Too few"), (3, "Too few"), (20, "same result")])
def test_it_says_when_there_is_nothing_to_tell(runs, words):
    optimizer = observed(cube("xy"), np.random.default_rng(1).random((runs, 2)).tolist(), [0.1] * runs)
    assert words in optimizer.importance().message
    assert optimizer.sensitivity().parameters == optimizer.validation().checks == []


def test_a_long_session_is_fitted_at_a_bounded_size_and_follows_new_results():
    points = np.random.default_rng(1).random((1500, 2))
    optimizer = observed(cube("xy"), points.tolist(), points @ [1e-12, 3e-12])
    found = optimizer.importance()
    assert (found.points, shares(found)["y"].share) == (200, pytest.approx(0.9, abs=0.02))
    for _ in range(50):
        optimizer.observe({"x": 0.5, "y": 0.5}, 2e-12)
    assert optimizer.importance().runs == 249
