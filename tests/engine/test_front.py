"""Several objectives: the front that is found, what is said of it, and what is refused."""

import math

import moocore
import numpy as np
import pytest

from app.engine import InputError, Optimizer, describe_methods
from app.engine.methods.front.geometry import Frame, even_rays
from app.engine.methods.front.selection import select
from tests.engine.support import floats, reloaded, run, runs_of, solve

GOALS = [{"metric": "cost", "reference": 1.1}, {"metric": "fill", "direction": "maximize", "reference": -0.1}]
TRADE = {"space": floats(2), "objectives": GOALS}
MOST = 1.21 - 1 / 3  # the true front's hypervolume


def truth(params):
    x, y = params["x0"], params["x1"]
    return {"cost": x + 2 * (y - 0.7) ** 2, "fill": math.sqrt(x) - 2 * (y - 0.7) ** 2}


def noisy(means, spread=0.05):
    def simulate(trial):
        rng = np.random.default_rng([trial.id, trial.seed])
        return {"metrics": {name: mean + rng.normal(0, spread) for name, mean in means(trial.params).items()}}

    return simulate


def estimates(front, *names):
    return np.array([[point.metrics[name].estimate for name in names] for point in front.points])


def share_held(fronts, means):
    return np.mean(
        [
            metric.interval[0] <= means(point.params)[name] <= metric.interval[1]
            for front in fronts
            for point in front.points
            for name, metric in point.metrics.items()
        ]
    )


@pytest.fixture(scope="module")
def solved():
    return [solve(TRADE | {"budget": 80, "seed": seed}, noisy(truth), workers=8) for seed in range(4)]


def test_the_front_is_really_there(solved):
    fronts = [optimizer.front() for optimizer in solved]
    true = [[[t["cost"], -t["fill"]] for t in (truth(p.params) for p in front.points)] for front in fronts]
    volumes = [moocore.hypervolume(values, ref=[1.1, 0.1]) for values in true]
    assert np.median(volumes) > 0.95 * MOST
    assert (
        np.median([abs(front.hypervolume - volume) for front, volume in zip(fronts, volumes, strict=True)])
        < 0.05
    )
    assert share_held(fronts, truth) >= 0.93


def test_the_points_are_spread_in_order_and_none_dominates_another(solved):
    for optimizer in solved:
        values = estimates(optimizer.front(), "cost", "fill")
        assert 20 <= len(values) <= 50
        assert (np.diff(values, axis=0) > 0).all()
        assert np.diff(values[:, 0]).max() < 0.2 < 0.7 < np.ptp(values[:, 0])


def test_best_is_the_knee_and_is_confirmed_on_fresh_runs(solved):
    confirmed = 0
    for optimizer in solved:
        best, [knee] = optimizer.best(), [point for point in optimizer.front().points if point.knee]
        assert best.knee and (best.params, best.metrics, best.basis) == (
            knee.params,
            knee.metrics,
            knee.basis,
        )
        assert best.estimate == knee.metrics["cost"].estimate and 0.15 < best.estimate < 0.7
        fresh = [t for t in optimizer.trials() if t.source == "confirmation" and t.params == best.params]
        confirmed += best.basis == "confirmed" and best.observations == len(fresh)
    assert confirmed >= 3


def test_more_confirmation_goes_to_more_points():
    optimizer = solve(
        TRADE | {"budget": 90, "confirm": 50, "start": {"x0": 0, "x1": 0}}, noisy(truth), workers=20
    )
    fresh = [t.params for t in optimizer.trials() if t.source == "confirmation"]
    confirmed = [point for point in optimizer.front().points if point.basis == "confirmed"]
    assert len(fresh) == 50 and 3 <= len(confirmed) <= 5
    assert all(point.observations == fresh.count(point.params) == 10 for point in confirmed)


def test_four_objectives_on_a_mixed_space_keep_every_constraint_and_avoid_failures():
    space = {
        "n": {"type": "int", "low": 1, "high": 9},
        "rate": {"type": "float", "low": 0.01, "high": 1, "log": True},
        "rule": {"type": "categorical", "choices": ["good", "poor", "broken"]},
    }

    def means(p):
        extra, n, r = p["rule"] == "poor", p["n"] / 9, p["rate"]
        return {"a": n + extra, "b": 1 - n + extra, "c": r + extra, "d": 1 - r + extra, "load": n}

    definition = {
        "space": space,
        "constraints": ["n * rate <= 4"],
        "objectives": list("abcd"),
        "outcome_constraints": [{"metric": "load", "at_most": 0.72}],
        "budget": 120,
    }
    simulate = noisy(means, 0.03)
    optimizer = solve(
        definition, lambda t: {"error": "no"} if t.params["rule"] == "broken" else simulate(t), workers=30
    )
    points = [point.params for point in optimizer.front().points]
    assert len(points) > 20 and all(p["n"] * p["rate"] <= 4 for p in points)
    assert np.mean([p["rule"] == "good" and p["n"] <= 6 for p in points]) > 0.9
    assert optimizer.best().feasibility.verdict == "feasible"


def test_an_objective_without_noise_does_not_make_the_other_seem_exact():
    def simulate(trial):
        return {"metrics": noisy(truth)(trial)["metrics"] | {"cost": truth(trial.params)["cost"]}}

    best = solve(TRADE | {"budget": 60, "confirm": 8}, simulate, workers=12).best()
    assert best.metrics["cost"].estimate == pytest.approx(truth(best.params)["cost"], abs=0.01)
    assert np.ptp(best.metrics["fill"].interval) > 0.02 and best.params["x0"] > 0.1


def test_hundreds_of_workers_are_all_given_runs():
    optimizer = Optimizer(TRADE | {"budget": 700, "seed": 1})
    for _ in range(2):
        trials = optimizer.ask(300)
        assert len({(*t.params.values(), t.seed) for t in trials}) == 300
        for trial in trials:
            optimizer.tell(trial, **noisy(truth)(trial))
    assert np.median([abs(point.params["x1"] - 0.7) for point in optimizer.front().points]) < 0.05


def test_saving_and_looking_change_no_trial():
    definition = TRADE | {"budget": 24}

    def between(optimizer):
        if len(optimizer.trials()) in (3, 16):
            optimizer.front()
        return reloaded(optimizer)

    plain, disturbed = (
        solve(definition, noisy(truth), workers=4, **how) for how in ({}, {"between": between})
    )
    assert runs_of(plain) == runs_of(disturbed)
    assert plain.front() == disturbed.front()


def test_references_that_cannot_be_met_are_said_to_be():
    goals = [{"metric": "cost", "reference": -3}, GOALS[1]]
    front = solve(TRADE | {"objectives": goals, "budget": 20}, noisy(truth), workers=10).front()
    assert front.points and front.hypervolume == 0 and "reference" in front.warnings[0]


def test_limits_that_cannot_be_met_give_the_nearest_point_and_say_so():
    limits = [{"metric": "fill", "at_least": 5}]
    optimizer = solve(TRADE | {"outcome_constraints": limits, "budget": 30}, noisy(truth), workers=10)
    assert optimizer.best().basis == "confirmed" and optimizer.best().metrics["fill"].estimate > 0.7
    assert "No feasible point" in optimizer.front().warnings[-1]


def test_objectives_that_agree_are_said_to():
    agreeing = noisy(lambda params: {"a": params["x0"], "b": params["x0"]}, 0.01)
    front = solve({"space": floats(2), "objectives": ["a", "b"], "budget": 30}, agreeing, workers=10).front()
    assert all(point.params["x0"] < 0.05 for point in front.points)
    assert len(front.points) == 1 or "hardly conflict" in front.warnings[0]


def test_patience_ends_a_search_whose_front_has_stopped_growing():
    definition = TRADE | {"budget": 2000, "stop": {"patience": 20}}
    optimizer = solve(definition, noisy(truth, 0.001), workers=20)
    assert optimizer.reason == "no_improvement" and len(optimizer.trials()) < 500


def test_points_of_the_front_can_be_compared(solved):
    optimizer = reloaded(solved[0])
    front = optimizer.front()
    id = optimizer.compare(runs=5)
    report = run(optimizer, noisy(truth), workers=15).comparison(id)
    named = [optimizer.best().params, front.points[0].params, front.points[-1].params]
    assert [point.params for point in report.points][1:] == named[1:]
    assert report.points[2].metrics["fill"].estimate > report.points[1].metrics["fill"].estimate + 0.4
    assert "'cost' alone" in report.warnings[0]


def test_a_clone_can_add_objectives_or_drop_them():
    single = Optimizer({"space": floats(2)})
    single.observe({"x0": 0.2, "x1": 0.7}, 5.0, metrics={"fill": 0.4})
    single.observe({"x0": 0.3, "x1": 0.7}, 6.0)
    with pytest.warns(UserWarning, match="1 because the objective 'fill' was not measured"):
        both = single.clone(objectives=[GOALS[1], "value"])
    assert [(t.value, t.metrics) for t in both.trials()] == [(0.4, {"fill": 0.4, "value": 5.0})]
    assert [t.value for t in both.clone(objectives=["value", "fill"]).trials()] == [5.0]
    assert both.clone(objectives=[]).best().estimate == 0.4


def test_a_file_needs_a_column_for_each_objective_and_none_for_a_value():
    optimizer = Optimizer(TRADE)
    answer = optimizer.import_file(b"params_x0,params_x1,values_cost,Fill\n0.1,0.2,3,0.5\n0.3,0.4,4,\n")
    assert answer.added == 1 and "'fill'" in answer.skipped[0].reason
    assert [(t.value, t.metrics) for t in optimizer.trials()] == [(3, {"cost": 3, "fill": 0.5})]
    with pytest.raises(InputError, match="no column for 'fill'"):
        optimizer.import_file(b"x0,x1,cost\n0.1,0.2,3\n")


def test_results_need_every_objective_and_lose_nothing():
    optimizer = Optimizer(TRADE)
    first, second, third = optimizer.ask(3)
    assert optimizer.front().points == [] and optimizer.best().params is None
    with pytest.raises(InputError, match=r"metrics\.fill: is required by objectives"):
        optimizer.tell(first, metrics={"cost": 1})
    with pytest.raises(InputError, match="standard_error"):
        optimizer.tell(first, metrics={"cost": 1, "fill": 1}, standard_error=0.1)
    optimizer.tell(first, 7, metrics={"cost": 1, "fill": True})
    optimizer.tell(second, metrics={"cost": 1, "fill": math.nan})
    optimizer.tell(third, error="crashed")
    first, second, third = optimizer.trials()
    assert (first.value, first.metrics) == (1, {"value": 7, "cost": 1, "fill": 1})
    assert (second.error, third.error) == ("the objective 'fill' is not finite", "crashed")
    assert [point.params for point in optimizer.front().points] == [first.params]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objectives": ["a"]}, "objectives: needs two or more"),
        ({"objectives": list("abcde")}, "objectives: .*4"),
        ({"objectives": list("aba")}, "objectives.2.metric: 'a' is given twice"),
        ({"objectives": ["a", {"metric": "b", "direction": "up"}]}, "objectives.1.direction"),
        ({"objective": "probability"}, "objective: must be 'mean'"),
        ({"stop": {"target": 1}}, "stop.target"),
        *(
            ({"method": method.name}, "does not support several objectives; 'auto' does")
            for method in describe_methods()[1:]
        ),
    ],
)
def test_what_cannot_be_done_is_refused_at_the_start(fields, message):
    with pytest.raises(InputError, match=message):
        Optimizer(TRADE | fields)


def test_one_objective_has_no_front():
    with pytest.raises(InputError, match="no front"):
        Optimizer({"space": floats(1)}).front()


@pytest.mark.parametrize("count", [2, 3, 4])
def test_reaches_along_even_rays_measure_the_hypervolume(count):
    values = np.random.default_rng(count).random((20, count))
    reaches = Frame(np.zeros(count), np.ones(count)).reaches(values, even_rays(4000, count))
    orthant = math.pi ** (count / 2) / math.gamma(count / 2 + 1) / 2**count
    volume = moocore.hypervolume(values, ref=np.ones(count))
    assert orthant * (reaches.max(axis=0) ** count).mean() == pytest.approx(volume, rel=0.02)


def test_a_confirmed_point_gives_way_only_to_one_that_is_clearly_better():
    values = np.array([[0.5, 0.5], [0.1, 0.9], [0.45, 0.45], [0.9, 0.1]])
    frame = Frame(np.zeros(2), np.ones(2))
    assert sorted(select(values, np.full((4, 2), 0.1), frame, kept=1)) == [0, 1, 3]
    assert sorted(select(values, np.full((4, 2), 0.01), frame, kept=1)) == [1, 2, 3]
