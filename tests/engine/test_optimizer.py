"""The session around a method: results, confirmation, improvement and stopping."""

import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from app.engine import Conflict, InputError, Optimizer
from app.engine.methods.base import Method
from tests.engine.support import PLANE, bowl, noise, noisy_bowl, reloaded, run, solve

RANDOM = {"space": PLANE, "method": "random", "seed": 1}


def of_source(optimizer, source):
    return [trial for trial in optimizer.trials() if trial.source == source]


def blas_threads_in_a_plan_and_after_it():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    seen, begin = [], Method.begin
    Method.begin = lambda method: (seen.append(threads()), begin(method))
    with threadpool_limits(2):
        Optimizer(RANDOM).ask()
        return [*seen, threads()]


def test_it_plans_on_one_blas_thread_and_leaves_the_simulator_the_rest():
    """In a process of its own, since the limit is shared with the fits of other tests' servers."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(blas_threads_in_a_plan_and_after_it).result() == [{1}, {2}]


def test_before_any_result_there_is_no_answer():
    optimizer = Optimizer(RANDOM)
    assert optimizer.best().params is None and optimizer.surrogate().kind == "none"
    assert optimizer.predict([{"x": 0, "y": 0}])[0].mean is None


def test_a_repeated_result_counts_once_and_a_different_one_is_refused():
    optimizer = Optimizer(RANDOM | {"budget": 2})
    trial = optimizer.ask()[0]
    optimizer.tell(trial, 1.5)
    optimizer.tell(trial.id, np.float32(1.5))
    with pytest.raises(Conflict, match=r"1\.5"):
        optimizer.tell(trial, 2)
    assert not optimizer.finished


@pytest.mark.parametrize(
    "trial, result",
    [(2, {"value": 1}), (1, {}), (1, {"value": "1"}), (1, {"value": 1, "metrics": {"m": "x"}})],
)
def test_a_bad_tell_changes_nothing(trial, result):
    optimizer = Optimizer(RANDOM)
    before = optimizer.ask()
    with pytest.raises(InputError):
        optimizer.tell(trial, **result)
    assert optimizer.trials() == before


def test_a_value_that_is_not_finite_is_a_failure_and_spends_no_budget():
    optimizer = Optimizer(RANDOM | {"budget": 1})
    optimizer.tell(optimizer.ask()[0], float("inf"))
    assert optimizer.trials()[0].state == "failed" and len(optimizer.ask(5)) == 1


def test_the_start_and_enqueued_points_are_handed_out_exactly():
    optimizer = Optimizer(RANDOM | {"start": {"x": 0.3, "y": 0.1}})
    assert optimizer.ask()[0].params == {"x": 0.3, "y": 0.1}
    optimizer.enqueue({"x": 1 / 3, "y": 0.7}, replications=2)
    first, second = optimizer.ask(2)
    assert first.params == second.params == {"x": 1 / 3, "y": 0.7} and first.seed != second.seed


def test_the_answer_rests_on_fresh_replications_alone():
    optimizer = solve(RANDOM | {"budget": 200}, noisy_bowl)
    best, fresh = optimizer.best(), of_source(optimizer, "confirmation")
    assert (best.basis, best.observations) == ("confirmed", 10)
    assert all(trial.params == best.params for trial in fresh)
    assert not {trial.seed for trial in fresh} & {trial.seed for trial in of_source(optimizer, "search")}
    assert best.estimate == pytest.approx(np.mean([trial.value for trial in fresh]))
    assert best.best_observed.value == min(trial.value for trial in optimizer.trials())


def test_confirmation_can_be_turned_off():
    optimizer = solve(RANDOM | {"budget": 50, "confirm": 0}, noisy_bowl)
    assert optimizer.best().basis == "model" and len(of_source(optimizer, "search")) == 50


def test_a_straggler_does_not_hold_up_the_confirmation():
    optimizer = Optimizer(RANDOM | {"budget": 60})
    optimizer.ask()
    while trials := optimizer.ask():
        optimizer.tell(trials[0], noisy_bowl(trials[0]))
    assert len(optimizer.trials()) == 60 and optimizer.best().basis == "confirmed"


def test_an_answer_that_keeps_failing_is_given_up():
    doomed = []

    def simulate(trial):
        if trial.source == "confirmation" and not doomed:
            doomed.append(trial.params)
        return {"error": "crash"} if trial.params in doomed else noisy_bowl(trial)

    best = solve(RANDOM | {"budget": 100}, simulate).best()
    assert best.basis == "confirmed" and best.params not in doomed


def test_an_extended_session_searches_and_confirms_again():
    optimizer = solve(RANDOM | {"budget": 40}, noisy_bowl)
    optimizer.set_budget(200)
    run(optimizer, noisy_bowl)
    assert len(of_source(optimizer, "search")) == 200 - 3 - 10 and optimizer.best().observations == 10


def test_without_noise_the_answer_is_the_lowest_run():
    best = solve(RANDOM | {"budget": 100}, lambda trial: bowl(trial.params)).best()
    assert best.params == best.best_observed.params and best.interval == (bowl(best.params),) * 2


def test_without_noise_the_improvement_is_exact():
    start = {"x": -2.0, "y": 3.0}
    best = solve(RANDOM | {"budget": 100, "start": start}, lambda trial: bowl(trial.params)).best()
    assert best.improvement.interval == (bowl(start) - bowl(best.params),) * 2


def test_an_infeasible_import_is_never_the_answer():
    optimizer = Optimizer(RANDOM | {"constraints": ["y <= 5"], "budget": 20})
    optimizer.observe({"x": 1, "y": 7}, -100)
    best = run(optimizer, noisy_bowl).best()
    assert best.params["y"] <= 5 and best.best_observed.params["y"] <= 5


@pytest.mark.parametrize("sign, direction", [(1, "minimize"), (-1, "maximize")])
def test_the_improvement_comes_from_pairs_on_common_seeds(sign, direction):
    def simulate(trial):
        shared = 100 * np.random.default_rng(trial.seed).standard_normal() * (trial.source != "search")
        return sign * (noisy_bowl(trial) + shared)

    start = {"x": -2.0, "y": 3.0}
    best = solve(RANDOM | {"budget": 200, "start": start, "direction": direction}, simulate).best()
    low, high = best.improvement.interval
    assert best.improvement.pairs == 10 and high - low < 2
    assert low < bowl(start) - bowl(best.params) < high


def test_metrics_are_estimated_at_the_answer():
    def simulate(trial):
        return {
            "value": noisy_bowl(trial),
            "metrics": {"wait": trial.params["y"] + 0.1 * noise(trial), "ok": True},
        }

    best = solve(RANDOM | {"budget": 200}, simulate).best()
    assert best.metrics["wait"].estimate == pytest.approx(best.params["y"], abs=0.15)
    assert best.metrics["ok"].estimate == 1 and best.metrics["ok"].interval[0] < 0.9


def test_the_time_limit_leaves_time_to_confirm():
    ticks = itertools.count()
    optimizer = Optimizer(RANDOM | {"method": "auto", "stop": {"seconds": 400}}, clock=lambda: next(ticks))
    run(optimizer, noisy_bowl)
    assert optimizer.reason == "time_limit" and optimizer.best().basis == "confirmed"


@pytest.mark.parametrize("rule, reason", [({"target": 1}, "target"), ({"patience": 40}, "no_improvement")])
def test_a_rule_ends_the_session_and_says_so(rule, reason):
    definition = {"space": PLANE, "budget": 2000, "stop": rule}
    optimizer = solve(definition, noisy_bowl)
    assert optimizer.reason == reason and len(optimizer.trials()) < 200 and optimizer.ask() == []
    assert optimizer.best().basis == "confirmed" and bowl(optimizer.best().params) < 1
    assert reloaded(optimizer).reason == reason


def test_imports_do_not_lengthen_the_confirmation_of_an_early_stop():
    optimizer = Optimizer(RANDOM | {"stop": {"target": 5}})
    for x, y, luck in np.random.default_rng(0).uniform([-5, 0, -1], [5, 10, 1], (400, 3)):
        optimizer.observe({"x": x, "y": y}, bowl({"x": x, "y": y}) + luck)
    assert len(of_source(run(optimizer, noisy_bowl), "confirmation")) == 3


def test_a_target_out_of_reach_is_not_met_by_lucky_runs():
    optimizer = solve({"space": PLANE, "budget": 150, "stop": {"target": -0.5}}, noisy_bowl)
    assert optimizer.best().best_observed.value < -0.5 and optimizer.reason == "budget"


def test_estimates_are_ball_means_in_pages():
    optimizer = solve(RANDOM | {"budget": 80, "confirm": 0}, noisy_bowl)
    first = optimizer.estimates(limit=50)
    rest = optimizer.estimates(after=first.next)
    assert (len(first.estimates), len(rest.estimates), rest.next) == (50, 30, None)
    center = first.estimates[0]
    near = [
        trial.value
        for trial in optimizer.trials()
        if np.hypot(*((trial.params[name] - center.params[name]) / 10 for name in "xy")) <= first.radius
    ]
    assert (center.count, center.estimate) == (len(near), pytest.approx(np.mean(near)))
