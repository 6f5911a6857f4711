"""Comparisons of named points, through an `Optimizer`."""

import numpy as np
import pytest

from app.engine import InputError, Optimizer
from tests.engine.support import PLANE, bowl, noise, noisy_bowl, reloaded, run, solve

RANDOM = {"space": PLANE, "budget": 30, "method": "random"}
POINTS = [{"x": 3.0, "y": 7.0}, {"x": 1.0, "y": 7.0}, {"x": 2.0, "y": 7.0}]  # their means are 4, 0 and 1


def mostly_shared(trial):
    return bowl(trial.params) + 10 * np.random.default_rng(trial.seed).standard_normal() + 0.1 * noise(trial)


def compared(simulate, *points, definition=RANDOM, seed=1, **terms):
    """The report, from a session that hands out nothing else."""
    optimizer = Optimizer(definition | {"seed": seed})
    id = optimizer.compare(*points, **terms)
    while (report := optimizer.comparison(id)).state == "running":
        for trial in optimizer.ask(16):
            result = simulate(trial)
            optimizer.tell(trial, **(result if isinstance(result, dict) else {"value": result}))
    return report


@pytest.mark.parametrize("workers", [1, 50])
def test_a_finished_session_runs_them_on_shared_fresh_seeds_and_is_finished_again(workers):
    optimizer = solve(RANDOM, mostly_shared)
    answer, used = optimizer.best(), {trial.seed for trial in optimizer.trials()}
    id = optimizer.compare(POINTS, runs=10)
    assert not optimizer.finished and optimizer.comparison(id).selected is None
    optimizer = run(optimizer, mostly_shared, workers, between=reloaded, rng=np.random.default_rng(0))

    runs = optimizer.trials()[30:]
    seeds = [sorted(trial.seed for trial in runs if trial.params == point) for point in POINTS]
    assert len(runs) == 30 and seeds[0] == seeds[1] == seeds[2] and len(set(seeds[0]) - used) == 10
    report = optimizer.comparison(id)
    assert (report.state, report.runs, report.selected, report.guarantee) == ("done", 30, POINTS[1], None)
    assert [each.difference.estimate for each in report.points] == pytest.approx([0, -4, -3], abs=0.2)
    assert np.ptp(report.points[1].difference.interval) < 0.5 < np.ptp(report.points[1].interval)
    assert (optimizer.reason, optimizer.best().params) == ("budget", answer.params)


def test_they_spend_none_of_a_running_session_s_budget():
    optimizer = Optimizer(RANDOM)
    ids = [optimizer.compare(POINTS, runs=4), optimizer.compare(POINTS[:2], runs=5)]
    sources = [trial.source for trial in run(optimizer, noisy_bowl, workers=7).trials()]
    assert (sources.count("comparison"), len(sources)) == (22, 52)
    assert [optimizer.comparison(id).runs for id in ids] == [12, 10]
    assert optimizer.best().basis == "confirmed"


def test_the_differences_intervals_hold_together():
    points = [{"x": x, "y": 7.0} for x in range(-2, 4)]
    truth = [bowl(point) - bowl(points[0]) for point in points]

    def all_hold(seed):
        report = compared(noisy_bowl, points, runs=5, level=0.8, seed=seed)
        intervals = [each.difference.interval for each in report.points]
        return all(low <= true <= high for (low, high), true in zip(intervals, truth, strict=True))

    # Five separate intervals at that level would hold together about half the time.
    assert 0.7 < np.mean([all_hold(seed) for seed in range(60)]) < 0.97


@pytest.mark.parametrize(("direction", "best"), [("minimize", 1), ("maximize", 0)])
def test_with_a_tolerance_points_drop_out_until_one_is_chosen(direction, best):
    report = compared(noisy_bowl, POINTS, definition=RANDOM | {"direction": direction}, tolerance=0.2)
    assert report.selected == POINTS[best] and report.guarantee.met
    assert report.points[1].difference.estimate == pytest.approx(-4, abs=1)


def test_a_budget_that_ends_first_leaves_the_guarantee_unmet():
    report = compared(noise, POINTS, tolerance=0.001, budget=50)
    assert (report.runs, report.guarantee.met) == (50, False) and report.selected in POINTS


def test_a_point_that_breaks_a_limit_or_keeps_failing_is_not_chosen():
    def simulate(trial):
        if trial.params == POINTS[2]:
            return {"error": "diverged"}
        return {"value": noisy_bowl(trial), "metrics": {"fill": trial.params["x"] + 0.1 * noise(trial)}}

    limited = RANDOM | {"method": "auto", "outcome_constraints": [{"metric": "fill", "at_least": 1.5}]}
    for terms in ({"runs": 6}, {"tolerance": 0.5}):
        report = compared(simulate, POINTS, definition=limited, **terms)
        assert report.selected == POINTS[0] and report.points[2].estimate is None
        assert "failed" in report.warnings[0]


def test_by_default_the_answer_meets_the_start_and_distinct_runners_up():
    optimizer = solve(RANDOM | {"start": POINTS[0]}, noisy_bowl)
    points = [each.params for each in optimizer.comparison(optimizer.compare()).points]
    assert points[:2] == [optimizer.best().params, POINTS[0]] and len({str(each) for each in points}) == 5


def test_cancelling_keeps_the_results_and_finishes_the_session_again():
    optimizer = solve(RANDOM, noisy_bowl)
    id = optimizer.compare(POINTS, runs=100)
    *told, late = optimizer.ask(7)
    for trial in told:
        optimizer.tell(trial, noisy_bowl(trial))
    optimizer.cancel_comparison(id)
    assert optimizer.finished and not optimizer.ask()
    optimizer.tell(late, 1.0)
    report = optimizer.comparison(id)
    assert (report.state, report.cancelled, report.runs) == ("done", True, 7)


def test_a_simulator_that_ignores_the_seed_is_pointed_out():
    assert "seed" in compared(lambda trial: bowl(trial.params), POINTS, runs=3).warnings[0]
    assert "seed" in solve(RANDOM, lambda trial: bowl(trial.params)).best().warnings[0]
    assert not solve(RANDOM, noisy_bowl).best().warnings


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "no runner-up"),
        ({"points": POINTS[:1]}, "points"),
        ({"points": [POINTS[0], POINTS[0]]}, "the same as points.0"),
        ({"points": [POINTS[0], {"x": 9, "y": 7}]}, "points.1.x"),
        ({"points": POINTS, "runs": 5, "tolerance": 1}, "cannot stand beside"),
        ({"points": POINTS, "budget": 5}, "needs a `tolerance`"),
        ({"points": POINTS, "tolerance": 0}, "tolerance"),
        ({"points": POINTS, "level": 95}, "level"),
    ],
)
def test_bad_terms_are_refused_and_begin_nothing(terms, message):
    optimizer = Optimizer(RANDOM)
    with pytest.raises(InputError, match=message):
        optimizer.compare(**terms)
    assert not optimizer.comparisons()
