"""Retracting, cloning, standard errors, and going on with a finished session."""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest

from app.engine import Conflict, InputError, Optimizer
from app.engine.methods import methods
from tests.engine.support import PLANE, bowl, noise, noisy_bowl, reloaded, run, runs_of, solve

RANDOM = {"space": PLANE, "budget": 40, "method": "random", "seed": 1}
CORNER, BOTTOM = {"x": -5.0, "y": 0.0}, {"x": 1.0, "y": 7.0}
FINITE = {
    "space": {"x": PLANE["x"] | {"step": 5}, "y": PLANE["y"] | {"step": 10}},
    "options": {"tolerance": 1},
}


def session(method, budget):
    return Optimizer(RANDOM | {"method": method, "budget": budget} | (FINITE if method == "select" else {}))


def work(optimizer, count, simulate=noisy_bowl):
    for _ in range(count):
        for trial in optimizer.ask():
            optimizer.tell(trial, simulate(trial))
    return optimizer


@pytest.mark.parametrize("method", methods())
def test_a_retracted_value_leaves_no_trace(method):
    """Once the wrong value is retracted, what follows is the same whatever it was."""

    def after(wrong):
        optimizer = work(session(method, 30), 11)
        work(optimizer, 1, lambda trial: wrong).best()
        assert optimizer.retract([12], reason="a unit slipped") == 1
        return run(reloaded(optimizer), noisy_bowl)

    low, high = after(-1e6), after(1e6)
    assert runs_of(low) == runs_of(high) and low.best() == high.best()
    assert low.best().best_observed.value > -10
    assert (low.trials()[11].state, low.trials()[11].retraction) == ("retracted", "a unit slipped")
    assert sum(trial.state == "completed" for trial in low.trials()) == 30


@pytest.mark.parametrize("method", ["auto", "cmaes", "spsa", "strong"])
def test_a_search_that_a_wrong_value_misled_recovers(method):
    optimizer = session(method, 120)
    wrong = optimizer.observe(CORNER, -1e6).id
    assert work(optimizer, 30).retract(import_id=wrong) == 1
    assert bowl(run(optimizer, noisy_bowl, workers=4).best().params) < 8  # the corner has 85


def test_retracting_before_the_first_ask_gives_the_session_that_never_had_it():
    optimizer = session("spsa", 20)
    optimizer.retract(import_id=optimizer.observe(CORNER, -1e6).id)
    revised, clean = (
        run(each, lambda t: bowl(t.params) + t.seed % 3) for each in (optimizer, session("spsa", 20))
    )
    assert runs_of(revised)[1:] == runs_of(clean)


def test_restoring_gives_back_the_answer_and_the_spent_budget():
    optimizer = solve(RANDOM, noisy_bowl)
    before = optimizer.best()
    assert optimizer.retract([3, 3, 39]) == 2 and not optimizer.finished
    assert optimizer.retract([3]) == 0
    assert optimizer.restore([3, 4, 39]) == 2
    assert optimizer.reason == "budget" and optimizer.best() == before


def test_a_confirmed_answer_that_a_wrong_value_chose_is_given_up():
    optimizer = Optimizer(RANDOM | {"method": "auto", "budget": 24})
    wrong = [optimizer.observe(CORNER, -1e6 + run).id for run in range(3)]
    run(optimizer, noisy_bowl)
    for id in wrong:
        optimizer.retract(import_id=id)
    best = optimizer.best()
    assert best.params != CORNER and best.estimate > -10


def test_a_comparison_is_worked_out_again_without_a_retracted_run():
    optimizer = solve(RANDOM, noisy_bowl)
    id = optimizer.compare([CORNER, BOTTOM], runs=5)
    run(work(optimizer, 1, lambda trial: -1e6), noisy_bowl)
    assert optimizer.comparison(id).selected == CORNER
    optimizer.retract([41])
    assert optimizer.comparison(id).selected == BOTTOM and optimizer.finished


def test_a_running_or_unknown_trial_cannot_be_retracted():
    optimizer = work(Optimizer(RANDOM), 2)
    with pytest.raises(Conflict, match="trial 3 is still running"):
        optimizer.retract([1, *optimizer.ask()])
    for chosen in ({"trials": [1, 4]}, {"import_id": 1}, {}):
        with pytest.raises(InputError):
            optimizer.retract(**chosen)
    assert optimizer.trials()[0].state == "completed"


def test_a_clone_carries_the_results_that_still_apply():
    old = solve(RANDOM | {"start": BOTTOM, "name": "first"}, noisy_bowl)
    old.retract([1])
    space = PLANE | {"x": PLANE["x"] | {"low": 0, "high": 9}, "crew": {"type": "int", "low": 1, "high": 5}}
    with pytest.warns(UserWarning, match="'x' is outside the new space"):
        new = old.clone(space=space, fill={"crew": 2}, direction="maximize", budget=10)
    kept = [trial for trial in old.trials()[1:] if trial.params["x"] >= 0]
    assert [(t.params, t.value) for t in new.trials()] == [(t.params | {"crew": 2}, t.value) for t in kept]
    assert new.best().best_observed.value == max(trial.value for trial in kept)
    fresh = run(new, noisy_bowl).trials()[len(kept) :]
    assert len(fresh) == 10 and fresh[0].params == BOTTOM | {"crew": 2}
    assert not {trial.seed for trial in fresh} & {trial.seed for trial in kept}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"space": PLANE | {"z": PLANE["x"]}}, "'z' is new"),
        ({"space": {"x": PLANE["x"]}}, "'y' is gone"),
        ({"space": {"x": PLANE["x"]}, "fill": {"y": 3}}, "'y' was not at its value"),
        (
            {"method": "auto", "outcome_constraints": [{"metric": "fill", "at_least": 1}]},
            "'fill' was not measured",
        ),
    ],
)
def test_a_clone_says_why_results_were_left_out(changes, reason):
    with pytest.warns(UserWarning, match=f"3 because .*{reason}"):
        assert not work(Optimizer(RANDOM), 3).clone(**changes).trials()


def test_means_are_weighed_by_their_standard_errors():
    optimizer = Optimizer(RANDOM)
    optimizer.observe(BOTTOM, 1.0, standard_error=0.1)
    assert optimizer.best().interval == pytest.approx((1 - 0.196, 1 + 0.196), abs=1e-3)
    optimizer.observe(BOTTOM, 11.0, standard_error=10)
    assert reloaded(optimizer).best().estimate == pytest.approx(1.001, abs=1e-4)


@pytest.mark.parametrize("method", ["random", "auto"])
def test_vague_results_do_not_outweigh_precise_ones(method):
    def answer(seed):
        optimizer, rng = session(method, 10), np.random.default_rng(seed)
        for row, (x, y) in enumerate(rng.uniform([-5, 0], [5, 10], (80, 2))):
            params, error = {"x": x, "y": y}, 200 if row % 2 else 0.1
            optimizer.observe(params, bowl(params) + error * rng.standard_normal(), standard_error=error)
        return bowl(optimizer.best().params)

    assert np.median([answer(seed) for seed in range(5)]) < 3


@pytest.mark.parametrize("error", [-1, "small"])
def test_a_bad_standard_error_is_refused(error):
    optimizer = Optimizer(RANDOM)
    with pytest.raises(InputError, match="standard_error"):
        optimizer.tell(optimizer.ask()[0], 1.0, standard_error=error)


def test_runs_enqueued_on_a_finished_session_are_run():
    optimizer = solve(RANDOM, noisy_bowl)
    answer = optimizer.best().params
    optimizer.enqueue(CORNER, 3)
    assert [trial.params for trial in run(optimizer, noisy_bowl, workers=5).trials()[40:]] == [CORNER] * 3
    assert (optimizer.reason, optimizer.best().params) == ("budget", answer)


def test_most_of_a_raised_budget_goes_to_the_search():
    optimizer = solve(RANDOM | {"budget": 300, "confirm": 56}, noise)
    optimizer.set_budget(360)
    sources = [trial.source for trial in run(optimizer, noise).trials()[300:]]
    assert sources.count("search") >= 30 and optimizer.best().basis == "confirmed"


def test_so_it_does_in_a_session_that_the_first_release_finished():
    """That one has a budget of 300, a start point and 28 runs to confirm."""
    saved = lzma.decompress((Path(__file__).parent / "stored" / "1-finished.xz").read_bytes())
    optimizer = Optimizer.load(json.loads(saved))
    optimizer.set_budget(360)
    assert [trial.source for trial in run(optimizer, noise).trials()[300:]].count("search") >= 30


def test_labels_are_kept_and_can_be_changed():
    space = {"x": PLANE["x"] | {"unit": "m", "description": "The aisle's width."}}
    optimizer = Optimizer({"space": space, "tags": ["depot"]})
    optimizer.update(name="aisles", description="For the board.")
    kept = reloaded(optimizer).save()["content"]["definition"]
    assert (kept["name"], kept["tags"], kept["space"]["x"]["unit"]) == ("aisles", ["depot"], "m")
    with pytest.raises(InputError, match="tags"):
        optimizer.update(tags="depot")
