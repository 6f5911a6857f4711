"""The global model, and the warp under it."""

import numpy as np
import pytest
from scipy import optimize

from app.engine.surrogates.process import Process, Runs
from app.engine.surrogates.warp import Warp

pytestmark = pytest.mark.filterwarnings("error")


def fitted(function, dimension, count=50, seed=0, seeds=None, errors=None, **how):
    rng = np.random.default_rng(seed)
    points = rng.random((count, dimension))
    seeds = np.zeros(count, int) if seeds is None else seeds
    runs = Runs(points, function(points, rng), seeds, np.zeros(count) if errors is None else errors)
    return Process(runs, np.zeros(dimension, bool), **how)


def wave(points):
    return np.sin(5 * points[:, 0]) + points[:, 1] ** 2


def noisy_wave(points, rng):
    return wave(points) + rng.normal(0, 0.1, len(points))


@pytest.mark.parametrize("power", [0, 0.5, 1, 2])
def test_a_warp_is_undone_exactly_and_knows_its_own_slope(power):
    warp, values = Warp(3.0, 0.5, power), np.linspace(-50, 200, 101)
    assert warp.undo(warp.apply(values)) == pytest.approx(values)
    slope = (warp.apply(values + 1e-6) - warp.apply(values)) / 1e-6
    assert warp.log_slope(values) == pytest.approx(np.log(slope), abs=1e-4)


def test_the_gradient_is_that_of_the_density():
    model = fitted(noisy_wave, 3, 20, seeds=np.arange(20) // 4, errors=np.linspace(0, 0.2, 20))
    at = model.settings + np.random.default_rng(1).normal(0, 0.2, len(model.settings))
    numeric = optimize.approx_fprime(at, lambda settings: model._surprise(settings)[0], 1e-6)
    assert model._surprise(at)[1] == pytest.approx(numeric, rel=1e-2, abs=1e-2)


def test_its_intervals_hold_at_points_it_has_not_seen():
    points, held = np.random.default_rng(99).random((100, 2)), []
    for seed in range(8):
        mean, deviation = fitted(noisy_wave, 2, seed=seed).predict(points)
        held.append(np.abs(mean - wave(points)) < 2 * deviation)
        assert deviation.mean() < 0.1
    assert np.mean(held) > 0.85


def test_a_parameter_that_does_not_matter_gets_a_long_length():
    lengths = np.array([fitted(noisy_wave, 3, seed=seed).lengths for seed in range(5)])
    assert np.median(lengths[:, 2] / lengths[:, 0]) > 3


def test_it_warps_values_that_span_orders_of_magnitude_and_no_others():
    def power(function):
        return np.median([fitted(function, 2, seed=seed).warp.power for seed in range(5)])

    assert power(lambda points, rng: np.exp(4 * noisy_wave(points, rng))) < 0.2
    assert power(noisy_wave) > 0.6


def test_what_a_shared_seed_adds_is_taken_out():
    seeds, points = 1 + np.arange(50) // 5, np.random.default_rng(99).random((100, 2))
    model = fitted(lambda x, rng: wave(x) + rng.normal(0, 1, 11)[seeds], 2, seeds=seeds)
    assert (model.predict(points)[0] - wave(points)).std() < 0.05


def test_a_run_known_to_be_rough_counts_for_little():
    errors, points = np.where(np.arange(50) % 2, 2.0, 0.01), np.random.default_rng(99).random((100, 2))
    model = fitted(lambda x, rng: wave(x) + rng.normal(0, errors), 2, errors=errors)
    assert np.abs(model.predict(points)[0] - wave(points)).mean() < 0.05


def test_the_covariance_agrees_with_the_variances():
    model = fitted(noisy_wave, 2)
    belief = model.posterior(np.random.default_rng(1).random((6, 2)))
    assert np.diag(model.covariance(belief, belief)) == pytest.approx(belief.variance, rel=1e-6)
