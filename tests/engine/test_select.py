"""The method `select`, and the race that it shares with comparisons."""

import numpy as np
import pytest

from app.engine import InputError, Optimizer, Paused
from app.engine.selection.betting import Bets
from app.engine.selection.favourites import favour
from benchmarks.selection import SHAPES, kim_nelson, measure, race
from tests.engine.support import PLANE, noise, reloaded, solve

GRID = {"n": {"type": "int", "low": 0, "high": 3}, "rule": {"type": "categorical", "choices": ["a", "b"]}}
SELECT = {"space": GRID, "method": "select", "options": {"tolerance": 0.5}}


def cost(trial):
    return 2 * trial.params["n"] + (trial.params["rule"] == "a") + 0.5 * noise(trial)


@pytest.mark.parametrize("kind", ["normal", "heavy", "binary"])
def test_bets_on_a_mean_of_zero_rarely_win_however_long_they_go_on(kind):
    rng, size = np.random.default_rng(0), (500, 400)
    draws = {
        "normal": rng.normal(size=size),
        "heavy": rng.standard_t(4, size) / 2**0.5,
        "binary": (rng.random(size) < 0.9) - 0.9,
    }[kind]
    reach = 1.0 if kind == "binary" else None
    assert np.mean(Bets(draws, reach).evidence(0.0, 0.2) >= np.log(10)) <= 0.12
    assert np.mean(Bets(draws + 0.3, reach).evidence(0.0, 0.2) >= np.log(10)) > 0.95


@pytest.mark.parametrize("deviation", [0.0, 1.0, 1e-150, 1e100])
@pytest.mark.parametrize("gap", [0.0, 1.0])
def test_favour_moves_the_risk_among_leaders_and_adds_none(deviation, gap):
    values = gap * np.arange(6)[:, None] + deviation * np.random.default_rng(0).normal(size=(6, 8))
    values[4], values[:, 2] = np.nan, np.nan
    favours = np.array([favour(values, 6, leader) for leader in range(6)])
    assert favours.sum(axis=0) - favours.diagonal() == pytest.approx(5)
    assert (favours >= favour(None, 6, 0)).all()
    if gap >= deviation and gap:
        assert favours[:2, 5].sum() > 4 and favours[5, 3] < 0.2


def test_a_lucky_first_stage_is_not_counted_twice():
    draws = np.random.default_rng(0).normal(size=(1000, 60))
    draws[:, :8] += 0.5
    wins = Bets(draws).favoured_evidence(0.0, 0.5, np.full(1000, 2.0), 8) >= np.log(20)
    assert 0.02 < wins.mean() <= 0.11


def test_the_race_is_right_in_fewer_runs_than_kim_and_nelson_s():
    (right, runs), (_, theirs) = (measure(SHAPES["10 spaced"], each, 10) for each in (race, kim_nelson))
    assert right >= 0.9 and runs < 0.85 * theirs


@pytest.mark.parametrize("workers", [1, 100])
def test_it_converges_with_the_guarantee(workers):
    optimizer = solve(SELECT, cost, workers=workers, rng=np.random.default_rng(0))
    best = optimizer.best()
    assert (optimizer.reason, best.params, best.warnings) == ("converged", {"n": 0, "rule": "b"}, [])
    assert best.guarantee.model_dump() == {"tolerance": 0.5, "level": 0.95, "met": True}
    assert best.interval[0] < 0 < best.interval[1]


def test_saving_and_reloading_after_every_event_changes_nothing():
    small = SELECT | {"constraints": ["n <= 1"]}
    unbroken, restored = solve(small, cost, workers=3), solve(small, cost, workers=3, between=reloaded)
    assert restored.trials() == unbroken.trials() and restored.best() == unbroken.best()
    assert {trial.params["n"] for trial in unbroken.trials()} == {0, 1}


def test_it_respects_a_limit_on_a_metric_and_the_direction():
    def simulate(trial):
        return {"value": cost(trial), "metrics": {"load": trial.params["n"] + 0.2 * noise(trial)}}

    limited = {"direction": "maximize", "outcome_constraints": [{"metric": "load", "at_most": 2.5}]}
    best = solve(SELECT | limited, simulate).best()
    assert best.params == {"n": 2, "rule": "a"} and best.guarantee.met


def test_a_budget_that_ends_first_gives_no_guarantee_until_it_is_raised():
    optimizer = solve(SELECT | {"budget": 20}, cost)
    assert (optimizer.reason, len(optimizer.trials()), optimizer.best().guarantee.met) == (
        "budget",
        20,
        False,
    )
    optimizer.set_budget(5000)
    while trials := optimizer.ask(8):
        for trial in trials:
            optimizer.tell(trial, cost(trial))
    assert optimizer.reason == "converged" and optimizer.best().guarantee.met


def test_a_simulator_that_always_fails_pauses_it():
    with pytest.raises(Paused, match="no licence"):
        solve(SELECT, lambda trial: {"error": "no licence"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"space": PLANE}, "give this parameter a step"),
        ({"space": {"n": {"type": "int", "low": 0, "high": 10_000}}}, "at most 10,000 points"),
        ({"options": {}}, "tolerance"),
    ],
)
def test_what_it_cannot_do_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Optimizer(SELECT | change)
