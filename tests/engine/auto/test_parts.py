"""The default method's parts, one by one."""

import numpy as np
import pytest
from scipy import optimize

from app.engine import Optimizer
from app.engine.common.records import Result
from app.engine.estimators.mean import Mean
from app.engine.history import History
from app.engine.methods.auto import checks
from app.engine.methods.auto.local import minimiser
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.auto.local.damping import Damping
from app.engine.methods.auto.local.landscape import Landscape, Tuning
from app.engine.methods.auto.local.scouting import Scouting
from app.engine.methods.auto.trust import TrustRegion
from app.engine.methods.base import Task
from app.engine.regions.normal import Normal
from app.engine.surrogates.closeup import Closeup
from tests.engine.support import floats, noise, reloaded, run, runs_of, usually, vector

pytestmark = pytest.mark.filterwarnings("error")

SPACE = Optimizer({"space": floats(2)})._planner.context.task.space


def task_with(points, values):
    history = History(SPACE)
    runs = enumerate(zip(SPACE.decode(np.array(points, float)), values, strict=True), 1)
    history.extend(
        [Result(params=params, seed=seed, source="search", value=value) for seed, (params, value) in runs]
    )
    return Task(SPACE, history, seed=0)


def settled(seed, simulate, heavy_tails=False, fits=4):
    """The models of 150 runs all over the space, once each fit has handed on to the next a few times."""
    rng, tuning = np.random.default_rng(seed), Tuning()
    points = rng.random((150, 2))
    task = task_with(points, simulate(((points - 0.5) ** 2).sum(axis=1), points, rng))
    for _ in range(fits):
        landscape = Landscape(task, Normal.whole(SPACE), tuning, heavy_tails)
        tuning = landscape.tuning
    return landscape


@pytest.mark.parametrize(
    ("simulate", "warped"),
    [
        (lambda bowl, x, rng: 7 + (0.002 + bowl) * rng.lognormal(0, 1, 150), True),
        (lambda bowl, x, rng: bowl + rng.normal(0, 0.05, 150), False),
        (lambda bowl, x, rng: bowl + 0.01 * rng.normal(size=150) + 30 * (rng.random(150) < 0.05), False),
    ],
    ids=["multiplied", "added", "rare losses"],
)
def test_the_logarithm_is_taken_only_of_noise_that_multiplies(simulate, warped):
    assert usually(lambda seed: (settled(seed, simulate).tuning.log_width is not None) == warped)


@pytest.mark.parametrize("signs", [(-1, 1), (1,)])
def test_glitches_are_set_aside_only_if_they_cancel(signs):
    def simulate(bowl, points, rng):
        return bowl + rng.normal(0, 0.002, 150) + (np.arange(150) % 10 == 0) * 0.3 * rng.choice(signs, 150)

    def is_right(seed):
        found = set(settled(seed, simulate).tuning.strays) & set(range(0, 150, 10))
        return len(found) >= 13 if len(signs) == 2 else not found

    assert usually(is_right)


def test_a_rare_loss_raises_the_mean_where_it_strikes():
    def simulate(bowl, points, rng):
        return bowl + rng.normal(0, 0.02, 150) + 10 * (points[:, 0] > 0.5) * (rng.random(150) < 0.2)

    def is_right(seed):
        safe, risky = settled(seed, simulate, heavy_tails=True).predict(
            np.array([[0.2, 0.5], [0.8, 0.5]]), None
        )[0]
        return safe < 0.7 and 1 < risky < 4

    assert usually(is_right)


@pytest.mark.parametrize("knee", [2.5, 20])
def test_damping_is_undone_exactly_and_knows_its_own_slope(knee):
    damping, values = Damping(-1, 2, knee), np.linspace(-50, 200, 101)
    restored, growth = damping.undo(damping.apply(values))
    slope = (damping.apply(values + 1e-6) - damping.apply(values)) / 1e-6
    assert restored == pytest.approx(values) and growth == pytest.approx(1 / slope, rel=1e-4)
    assert damping.log_squeeze(values) == pytest.approx(np.log(growth))


def test_a_wild_step_of_the_polish_reaches_no_kernel(monkeypatch):
    def wild(objective, start, **_):
        for step in (np.inf, -np.inf, np.nan, 1e300):
            assert np.isfinite(objective(np.full(2, step)))
        return optimize.OptimizeResult(x=np.array([np.inf, np.nan]))

    landscape = settled(0, lambda bowl, points, rng: bowl, fits=1)
    monkeypatch.setattr(minimiser.optimize, "minimize", wild)
    assert minimiser.minimise(landscape, np.full((1, 2), 0.1), np.random.default_rng(0)) == pytest.approx(
        0.5, abs=0.2
    )


def test_a_tiny_region_can_be_asked_about_the_far_side_of_the_cube():
    rng = np.random.default_rng(0)
    points = 0.5 + 1e-10 * rng.standard_normal((40, 2))
    landscape = Landscape(
        task_with(points, rng.random(40)), Normal.at(SPACE, points[0], 1e-10), Tuning(), False
    )
    assert np.isfinite(landscape.predict(np.array([[0.0, 1.0]]), None)).all()


def test_a_region_takes_the_shape_of_the_contours_and_keeps_its_volume():
    region, rng = Normal.at(SPACE, np.full(2, 0.5), 0.01), np.random.default_rng(0)
    points = 0.5 + 0.01 * rng.standard_normal((300, 2))
    x, y = (points - 0.5).T
    fitted = region.fitted_to(SPACE, points, 9 * (x - y) ** 2 + (x + y) ** 2, pace=1)
    variances, directions = np.linalg.eigh(fitted.shape)
    assert variances == pytest.approx([1e-4 / 3, 3e-4], rel=0.05) and np.prod(directions[:, 1]) > 0.49
    assert region.fitted_to(SPACE, points, rng.random(300), pace=1).shape == pytest.approx(
        region.shape, abs=1e-6
    )


def test_the_closeup_steps_to_the_bottom_of_a_quadratic():
    rng, settings = np.random.default_rng(0), None
    points = rng.normal(0, 0.6, (30, 3))
    for _ in range(15):
        model = Closeup(points, (points - 0.3) ** 2 @ [1, 10, 100], settings, rng)
        settings = model.settings
    assert model.newton_steps(np.zeros(3))[0] == pytest.approx(0.3, abs=0.01)


def test_a_trust_region_closes_in_as_fast_as_its_model_predicts():
    def radius(miss):
        region, rng = (
            TrustRegion(np.zeros(3), np.full(3, 0.5), np.eye(3) / 10, np.zeros(3), 0, miss),
            np.random.default_rng(0),
        )
        for _ in range(20):
            draws = np.vstack([half := rng.standard_normal((20, 3)), -half])
            region.move(
                draws[np.argsort(((region.center + draws @ region.root.T / 3**0.5 - 0.5) ** 2).sum(1))],
                1,
                200,
            )
        return region.radii[0]

    assert radius(0.01) < radius(1.0) / 10 < 0.006


@pytest.mark.parametrize(
    ("own", "wins"),
    [([-5, -4.9, -5.1], True), ([-20, -3, -1], False), ([-5, -5, None], False), ([-0.2], False)],
)
def test_a_challenger_must_beat_the_answer_by_more_than_its_own_noise(own, wins):
    task = task_with([[0.1, 0.1], [0.2, 0.2]] + [[0.9, 0.9]] * len(own), [0, 0.1, *own])
    assert len(checks.challenger(task, Mean(0.0, 0.05, 10), noise=0.1)) == len(own) * wins


@pytest.mark.parametrize(
    ("space", "budget", "noisy", "moves"),
    [
        (floats(2), 20, True, ["opening", "survey"]),
        (floats(2), 110, True, ["opening", "survey", "descent"]),
        (floats(2), 40, False, ["opening", "survey", "finish"]),
        (floats(30), 110, True, ["opening", "descent"]),
        ({"c": {"type": "categorical", "choices": list(range(9))}}, 40, True, ["census"]),
    ],
)
def test_the_moves_follow_each_other_and_each_survives_reloading(space, budget, noisy, moves):
    made, definition = [], {"space": space, "budget": budget, "seed": 1}

    def simulate(trial):
        return ((np.sort(vector(trial.params)) - 0.4) ** 2).sum() + 0.01 * noisy * noise(trial)

    def watch(optimizer):
        if len(optimizer.trials()) % 7 != 1:
            return optimizer
        made.append(optimizer.save()["content"]["planner"]["content"]["method"]["state"]["move"])
        return reloaded(optimizer)

    assert runs_of(run(Optimizer(definition), simulate, between=watch)) == runs_of(
        run(Optimizer(definition), simulate)
    )
    assert [move for move in dict.fromkeys(made) if move != "opening"] == [m for m in moves if m != "opening"]


def test_no_scout_is_judged_against_a_home_that_has_not_been_fitted():
    task, middle = task_with([[0.1, 0.1]], [0]), np.full(2, 0.5)
    home, scout = (Basin(Normal.whole(SPACE), middle, middle) for _ in range(2))
    assert not Scouting(scout).is_due(home, task)
    home.estimate = Mean(0.0, 0.1, 5)
    assert Scouting(scout).is_due(home, task)
