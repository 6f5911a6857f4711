"""The runs for confirmation are kept whatever else spends the budget. If none can be, the answer says so."""

import pytest

from app.engine import Optimizer
from tests.engine.support import PLANE, noisy_bowl, reloaded, run

POINT = {"x": 0.0, "y": 0.0}
METHODS = pytest.mark.parametrize("method", ["auto", "random", "cmaes", "spas"])


def after(runs, **fields):
    optimizer = Optimizer({"space": PLANE, "seed": 1, "method": "random", "budget": 40} | fields)
    for _ in range(runs):
        [trial] = optimizer.ask()
        optimizer.tell(trial, noisy_bowl(trial))
    return optimizer


def finish(optimizer, workers=1):
    """The sources of the completed trials, once the session has ended with a confirmed answer."""
    best = run(optimizer, noisy_bowl, workers).best()
    assert (optimizer.reason, best.basis, best.warnings) == ("budget", "confirmed", [])
    return [trial.source for trial in optimizer.trials() if trial.state == "completed"]


@METHODS
@pytest.mark.parametrize("budget", [400, None])
def test_a_lowered_budget_ends_with_a_confirmation_and_can_be_raised_again(method, budget):
    optimizer = after(20, method=method, budget=budget)
    optimizer.set_budget(24)
    optimizer = reloaded(optimizer)
    assert len(finish(optimizer, workers=3)) == 24
    optimizer.set_budget(50)
    assert finish(optimizer)[46:] == ["search"] + ["confirmation"] * 3


def test_enqueued_runs_wait_for_a_budget_that_has_room_for_them():
    optimizer = after(30)
    with pytest.warns(UserWarning, match="room for 7 of these"):
        optimizer.enqueue(POINT, 10)
    assert finish(optimizer)[30:] == ["enqueued"] * 7 + ["confirmation"] * 3
    optimizer.set_budget(43)
    assert finish(optimizer)[40:] == ["enqueued"] * 3


def test_runs_enqueued_during_the_confirmation_do_not_displace_it():
    optimizer = after(38)
    with pytest.warns(UserWarning, match="room for 0 of these"):
        optimizer.enqueue(POINT, 5)
    assert finish(optimizer)[37:] == ["confirmation"] * 3


@pytest.mark.parametrize("runs", [25, 30, 31])
def test_late_results_are_taken_and_do_not_end_the_session(runs):
    optimizer = after(7)
    slow = optimizer.ask(7)
    for trial in slow:
        optimizer.release(trial)
    for _ in range(runs):
        [trial] = optimizer.ask()
        optimizer.tell(trial, noisy_bowl(trial))
    for trial in slow:
        optimizer.tell(trial, noisy_bowl(trial))
    assert finish(optimizer).count("confirmation") == 3


@pytest.mark.parametrize("budget", [15, 21])
def test_where_no_runs_are_left_the_answer_says_so(budget):
    optimizer = after(20)
    assert not optimizer.best().warnings
    optimizer.set_budget(budget)
    [warning] = run(optimizer, noisy_bowl).best().warnings
    assert "not confirmed" in warning and "Raise the budget" in warning
    optimizer.set_budget(30)
    finish(optimizer)
