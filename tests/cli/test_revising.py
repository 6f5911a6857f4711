"""Comparing and revising from the command line, and through it the blocking client."""

import uuid
from pathlib import Path

import client
from tests.client.support import bowl, counts


def noisy(trial):
    return bowl(trial) + trial.seed % 100 / 100 + trial.id % 7 / 100


def test_compare_shows_the_differences_once_a_worker_has_run_it(shrinkball, new_session):
    session = new_session()
    session.optimize(noisy)
    begun = shrinkball("compare", session.name, "--point", "x=3", "--point", "x=1", "--tolerance", 0.5)
    assert "comparison 1: running" in begun.out
    session.optimize(noisy)
    shown = shrinkball("comparisons", session.name, 1, "--wait").out
    assert "selected: x = 1\n" in shown and "no point is better by more than 0.5" in shown
    assert round(session.comparison(1).points[1].difference.estimate) == -4

    assert len(shrinkball("compare", session.name, "--json").json["points"]) > 1
    assert "cancelled" in shrinkball("comparisons", session.name, 2, "--cancel").out
    assert [each["id"] for each in shrinkball("comparisons", session.name, "--json").json] == [1, 2]
    assert shrinkball("comparisons", session.name, "--cancel").code == 2


def test_an_import_says_what_it_left_out_and_can_be_retracted(shrinkball, new_session):
    session = new_session()
    Path("old.csv").write_text("x,Total cost,note\n1,5,a\n9,6,b\n2,NA,c\n")
    words = ["import", session.name, "old.csv", "--column", "value=Total cost", "--skip-outside"]
    assert shrinkball(*words, "--dry-run").out == "would add 1 observation\n" and not counts(session)
    notes = shrinkball(*words).err
    assert all(part in notes for part in ("import 1", "skipped row 3", "skipped row 4", "column 'note'"))

    assert (
        shrinkball("retract", session.name, "--import", 1, "--reason", "stale").out == "retracted 1 trial\n"
    )
    assert "stale" in shrinkball("trials", session.name, "--state", "retracted").out
    assert shrinkball("restore", session.name, 1, "--json").json == {"restored": 1}
    assert shrinkball("retract", session.name).code == 2


def test_clone_and_update(shrinkball, new_session):
    session, name = new_session(tags=["old"]), uuid.uuid4().hex
    session.add_observations({"params": {"x": x}, "value": x, "standard_error": 0.5} for x in (-1, 2))
    Path("wider.yaml").write_text(
        "space:\n  x: {type: float, low: 0, high: 9}\n  rule: {type: categorical, choices: [a, b]}\n"
    )
    cloned = shrinkball("clone", session.name, "wider.yaml", "--name", name, "--fill", "rule=b")
    assert "carried over 1 result, and left out 1" in cloned.out and "outside the new space" in cloned.err
    [row] = client.Session(name=name).trials()
    assert (row["x"], row["rule"], row["standard_error"]) == (2, "b", 0.5)

    shrinkball(
        "update", name, "--name", f"{name}-2", "--tag", name, "--untag", "old", "--description", "Wider"
    )
    [found] = shrinkball("list", "--tag", name, "--search", "wider", "--json").json
    assert (found["name"], found["tags"]) == (f"{name}-2", [name])


def test_enqueue_says_when_runs_must_wait(shrinkball, new_session):
    assert "room for 12" in shrinkball("enqueue", new_session().name, "x=1", "--replications", 20).err
