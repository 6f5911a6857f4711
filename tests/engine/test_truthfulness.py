"""What is said of an answer, or of a prediction, is true and agrees with itself, whatever the method."""

import numpy as np
import pytest

from app.engine import Optimizer
from app.engine.answers.feasibility import verdict
from app.engine.common.reports import MetricEstimate
from app.engine.estimators.mean import Mean
from tests.engine.support import floats, noise, solve, vector

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = {"space": floats(2), "budget": 40, "confirm": 6, "method": "random"}


def square(trial):
    return ((vector(trial.params) - 0.4) ** 2).sum()


@pytest.mark.parametrize(
    ("direction", "draw", "mean", "possible"),
    [
        ("maximize", lambda s, rng: rng.random() < 0.93 - s, lambda s: 0.93 - s, (0, 1)),
        ("maximize", lambda s, rng: 1 if rng.random() < 0.93 - s else -1, lambda s: 0.86 - 2 * s, (-1, 1)),
        ("minimize", lambda s, rng: rng.poisson(0.15 + 6 * s), lambda s: 0.15 + 6 * s, (0, np.inf)),
        ("maximize", lambda s, rng: -rng.poisson(0.15 + 6 * s), lambda s: -0.15 - 6 * s, (-np.inf, 0)),
        (
            "minimize",
            lambda s, rng: (rng.random() < 0.1 + s) * rng.uniform(50, 150),
            lambda s: 10 + 100 * s,
            (0, np.inf),
        ),
    ],
    ids=["wins", "plus or minus one", "counts", "negated counts", "mostly no damage"],
)
def test_runs_that_tie_get_an_interval_that_holds_within_the_possible_range(direction, draw, mean, possible):
    held = []
    for seed in range(20):
        definition = RANDOM | {"direction": direction, "seed": seed}
        best = solve(
            definition, lambda t: float(draw(square(t), np.random.default_rng([t.id, t.seed])))
        ).best()
        low, high = best.interval
        assert possible[0] <= low <= best.estimate <= high <= possible[1] and low < high
        held.append(low <= mean(square(best)) <= high)
    assert sum(held) >= 17


def test_a_metric_that_is_mostly_zero_gets_a_width_and_an_exact_one_gets_none():
    def simulate(trial):
        stockouts = np.random.default_rng([trial.id, trial.seed]).poisson(30 * square(trial) ** 2)
        return {
            "value": square(trial),
            "metrics": {"stockouts": stockouts, "staff": 3 + trial.params["x0"] // 0.3},
        }

    metrics = solve(RANDOM, simulate).best().metrics
    assert metrics["stockouts"].interval[0] == 0 < metrics["stockouts"].interval[1]
    assert metrics["staff"].interval == (4, 4)


@pytest.mark.parametrize("budget", [1, 3, 12])
def test_a_constant_is_estimated_exactly(budget):
    assert solve({"space": floats(3), "budget": budget}, lambda trial: 7.0).best().estimate == 7.0


@pytest.mark.parametrize(
    ("interval", "wanted"),
    [
        ((0.91, 0.95), "feasible"),
        ((0.89, 0.99), "uncertain"),
        (None, "uncertain"),
        ((0.8, 0.89), "infeasible"),
    ],
)
def test_a_verdict_follows_the_interval_beside_it(interval, wanted):
    shown = {"fill": MetricEstimate(estimate=0.93, interval=interval)}
    assert verdict({"fill": (0.9, np.inf)}, {"fill": Mean(0.93, 0.001, 9)}, shown).verdict == wanted


def test_the_start_is_the_answer_if_fresh_runs_show_it_better():
    start = {"x0": 0.123, "x1": 0.456}

    def simulate(trial):  # the start's first run is unlucky, so the search passes it over
        at_start = trial.params == start
        return square(trial) + 0.01 * noise(trial) + at_start * (5 if trial.source == "search" else -3)

    best = solve(RANDOM | {"start": start}, simulate).best()
    assert best.params == start and best.estimate < -2.8 and best.basis == "confirmed"
    assert best.improvement is None and "start" in best.warnings[0]


@pytest.mark.parametrize(("method", "count"), [("auto", 40), ("auto", 250), ("spas", 60), ("random", 40)])
def test_far_from_the_runs_a_prediction_is_sane_and_wide_and_says_so(method, count):
    optimizer, rng = Optimizer({"space": floats(2), "method": method, "seed": 1}), np.random.default_rng(0)
    points = rng.uniform(0, 0.05, (count, 2))
    values = np.exp(100 * points.sum(axis=1)) * rng.normal(1, 0.02, count)
    for (x, y), value in zip(points, values, strict=True):
        optimizer.observe({"x0": x, "x1": y}, value)
    near, far = optimizer.predict([{"x0": 0.025, "x1": 0.025}, {"x0": 1, "x1": 1}])
    assert far.extrapolated and not near.extrapolated and near.mean == pytest.approx(np.exp(5), rel=0.6)
    assert -values.max() < far.mean < 2 * values.max()
    assert far.interval[1] - far.interval[0] > 3.9 * values.std()


def test_the_gap_beside_a_crowd_of_runs_is_not_called_far_from_them():
    optimizer, rng = Optimizer({"space": floats(2), "seed": 1}), np.random.default_rng(0)
    lonely = [(x, y) for x in (0.05, 0.2, 0.35) for y in (0.05, 0.2, 0.35)]
    for x, y in [*lonely, *rng.normal(0.6, 0.002, (40, 2))]:
        optimizer.observe({"x0": x, "x1": y}, x + y + rng.normal(0, 0.01))
    beside, beyond = optimizer.predict([{"x0": 0.55, "x1": 0.55}, {"x0": 1, "x1": 0.05}])
    assert beyond.extrapolated and not beside.extrapolated
