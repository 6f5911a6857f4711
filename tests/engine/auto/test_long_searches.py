"""The default method with many runs, parameters or workers."""

import numpy as np
import pytest

from app.engine import Optimizer
from tests.engine.auto.support import answers, distance, sessions
from tests.engine.support import (
    MIXED,
    PLANE,
    bowl,
    floats,
    noise,
    noisy_bowl,
    vector,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_it_settles_on_one_of_two_equal_basins():
    def twins(trial):
        x, y = vector(trial.params)
        return 40 * (abs(x - 0.5) - 0.25) ** 2 + 20 * (y - 0.5) ** 2 + 0.1 * noise(trial)

    def is_right(optimizer):
        low, high = optimizer.region().bounds["x0"]
        return high < 0.5 or low > 0.5

    assert sessions({"space": floats(2), "budget": 120}, twins, is_right)


def test_it_leaves_a_basin_for_a_deeper_and_narrower_one():
    def wells(trial):
        wide, deep = (
            np.exp(-(distance(trial, 0.3) ** 2) / 0.1),
            2 * np.exp(-(distance(trial, 0.85) ** 2) / 0.012),
        )
        return 0.02 * noise(trial) - wide - deep

    assert answers({"space": floats(2), "budget": 500}, wells, lambda best: best.estimate < -1.9, of=7)


def test_every_type_of_parameter_under_constraints():
    def cost(p):
        policy = {"'priority'": 0, "None": 1}.get(repr(p["policy"]), 2)
        sizes = ((p["s"] - 700) / 200) ** 2 + ((p["S"] - 500) / 200) ** 2  # least, 0.5, where s = S = 600
        rest = np.log10(p["rate"] / 0.01) ** 2 + abs(p["trucks"] - 12) / 4 + 4 * (p["share"] - 0.3) ** 2
        return policy + sizes + rest

    definition = {"space": MIXED, "constraints": ["s <= S"], "budget": 270}
    assert answers(definition, lambda t: cost(t.params) + 0.1 * noise(t), lambda b: cost(b.params) < 0.7)


def test_fifty_parameters():
    def simulate(trial):  # the middle of the box has 3.1
        return distance(trial, 0.25) ** 2 + 0.05 * noise(trial)

    assert answers(
        {"space": floats(50), "budget": 300}, simulate, lambda best: best.estimate < 0.5, least=2, of=3
    )


def test_it_keeps_hundreds_of_workers_busy_with_distinct_runs():
    optimizer, rng = Optimizer({"space": PLANE, "budget": 1200, "seed": 1}), np.random.default_rng(0)
    running = optimizer.ask(300)
    while len(optimizer.trials()) < 1100:
        for _ in range(50):
            trial = running.pop(rng.integers(len(running)))
            optimizer.tell(trial, noisy_bowl(trial))
        running += optimizer.ask(50)
        assert len(running) == 300
    assert bowl(optimizer.best().params) < 0.2


def test_a_large_import_counts_in_full_at_a_bounded_size():
    optimizer, rng = Optimizer({"space": PLANE, "seed": 1}), np.random.default_rng(0)
    for x, y, luck in zip(
        rng.uniform(-5, 5, 6000), rng.uniform(0, 10, 6000), rng.normal(0, 20, 6000), strict=True
    ):
        optimizer.observe({"x": x, "y": y}, bowl({"x": x, "y": y}) + luck)
    surrogate = optimizer.surrogate()
    assert surrogate.size <= 300 and surrogate.parameters["runs"] == 6000
    assert bowl(optimizer.best().params) < 0.3


@pytest.mark.parametrize("budget", [25, 120])
def test_the_views_describe_the_search(budget):
    def is_right(optimizer):
        region, (near, far) = optimizer.region(), optimizer.predict([{"x": 1, "y": 7}, {"x": -2, "y": 4}])
        (left, right), (bottom, top) = region.bounds["x"], region.bounds["y"]
        assert region.form["kind"] == "ellipsoid" and optimizer.surrogate().kind == "kriging"
        inside = -3 < left < 1 < right < 5 and 3 < bottom < 7 < top
        return (
            inside and abs(near.mean) < 0.6 and far.mean == pytest.approx(-18, rel=0.4) and near.sd < far.sd
        )

    definition = {"space": PLANE, "budget": budget, "direction": "maximize"}
    assert sessions(definition, lambda t: -noisy_bowl(t), is_right)
