"""Several objectives and tails through a server: both sessions, `work` and the other commands."""

import asyncio
import io
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas
import pytest

import client
from app.engine import Optimizer
from client._cli.outputs import Output, Reader
from client._results import to_result, with_value
from tests.client.support import counts, definition
from tests.engine.support import run

SPACE = {"x": {"type": "float", "low": 0, "high": 1}}
GOALS = [{"metric": "cost"}, {"metric": "fill", "direction": "maximize", "reference": 0}]
TRADE = {"space": SPACE, "objectives": GOALS, "method": "auto", "confirm": 3}
BOTH = {"cost": 12.5, "fill": 0.9}


def simulate(trial):
    x, jolt = trial.params["x"], np.random.default_rng(trial.seed).normal(0, 0.01)
    return {"cost": x + jolt, "fill": x**0.5 - jolt}


def test_a_server_gives_the_front_that_an_optimizer_does(new_session):
    session = new_session(**TRADE)
    assert session.front().points == []
    for trial in session:
        session.tell(trial, metrics=simulate(trial))
    local = run(Optimizer(definition(**TRADE)), lambda trial: {"metrics": simulate(trial)}).front()
    front = session.front()
    assert [point.params for point in front.points] == [point.params for point in local.points]
    assert front.points[0].metrics["fill"].interval == pytest.approx(local.points[0].metrics["fill"].interval)
    assert front.hypervolume == pytest.approx(local.hypervolume)
    assert [point.params for point in front.points if point.knee] == [session.best().params]
    assert front._repr_html_().count("<tr>") == local._repr_html_().count("<tr>") == len(front.points)


def test_a_farm_of_processes_and_one_of_tasks_take_several_objectives(new_session):
    session = new_session(**TRADE)
    with ProcessPoolExecutor(2) as pool:
        session.optimize(simulate, executor=pool, max_trials=6)

    async def in_order(trial):
        return tuple(simulate(trial).values())

    async def finish():
        async with client.AsyncSession(id=session.id) as other:
            return await other.optimize(in_order, workers=3), await other.front()

    best, front = asyncio.run(finish())
    assert best.knee and front == session.front() and counts(session) == {"completed": 12}


def test_over_http_metrics_are_enough_but_only_with_several_objectives(new_session):
    several, single = new_session(**TRADE), new_session()
    several.add_observations([{"params": {"x": 0.5}, "metrics": BOTH}])
    assert [row["value"] for row in several.trials()] == [12.5]
    with pytest.raises(client.Refused, match=r"observations\.0\.metrics\.fill: is required"):
        several.add_observations([{"params": {"x": 0.5}, "metrics": {"cost": 1}}])
    with pytest.raises(client.Refused, match=r"observations\.0\.value: is required"):
        single.add_observations([{"params": {"x": 0.5}, "metrics": BOTH}])
    with pytest.raises(client.Refused, match="no front"):
        single.front()


def test_a_study_from_the_command_line(shrinkball):
    Path("study.yaml").write_text(
        "name: traded\nspace: {x: {type: float, low: 0, high: 1}}\nbudget: 10\nobjectives:\n"
        "- cost\n- {Metric: fill, Direction: Maximize, reference: '0,1'}\n"
    )
    Path("model.py").write_text(
        "import sys\nx = float(sys.argv[1])\nprint('cost:', x, '\\nfill =', x ** 0.5)"
    )
    assert shrinkball("create", "study.yaml").code == 0
    worked = shrinkball("work", "traded", "--", sys.executable, "-S", "model.py", "{x}")
    assert worked.code == 0 and "knee" in worked.out and "metric fill" in worked.out
    assert "minimize cost and maximize fill" in shrinkball("status", "traded").out
    front, lines = (
        shrinkball("front", "traded", "--json").json,
        shrinkball("front", "traded").out.splitlines(),
    )
    assert front["reference"]["fill"] == 0.1
    assert lines[0].split() == ["x", "cost", "fill", "basis"] and len(lines) == len(front["points"]) + 2

    assert shrinkball("export", "traded", "-o", "runs.csv").code == 0
    Path("other.json").write_text(json.dumps({"name": "swapped", "space": SPACE, "objectives": GOALS[::-1]}))
    assert shrinkball("create", "other.json").code == shrinkball("import", "swapped", "runs.csv").code == 0
    old, new = (client.Session(name=name) for name in ("traded", "swapped"))
    assert [row["value"] for row in new.trials()] == [row["metrics.fill"] for row in old.trials()]
    assert shrinkball("report", "traded").code == 0
    old.delete(), new.delete()


def test_a_tail_is_named_wherever_the_answer_is_shown(new_session, shrinkball):
    session = new_session(objective="cvar", tail=0.5, method="auto", confirm=None, budget=14)
    best = session.optimize(lambda trial: np.random.default_rng(trial.seed).exponential(), workers=4)
    assert (best.measure, best.tail, best.basis) == ("cvar", 0.5, "confirmed")
    assert shrinkball("status", session.id).out.count("cvar at 0.5") == 2


@pytest.mark.parametrize(
    "outcome",
    [
        BOTH,
        BOTH | {"note": "text"},
        {"metrics": BOTH},
        (12.5, 0.9),
        np.array([12.5, 0.9]),
        pandas.Series(BOTH),
    ],
)
def test_a_function_may_return_its_objectives_in_any_form(outcome):
    assert to_result(with_value(outcome, ["cost", "fill"])) == {"value": 12.5, "metrics": BOTH}


def test_an_objective_that_is_missing_is_named_and_one_called_error_is_no_failure():
    for outcome in (12.5, [12.5], {"cost": 12.5}):
        with pytest.raises(TypeError, match="'fill'"):
            with_value(outcome, ["cost", "fill"])
    assert to_result(with_value({"error": 0.1, "time": 2}, ["error", "time"]))["value"] == 0.1
    assert to_result(with_value({"error": "crashed"}, ["error", "time"])) == {"error": "crashed"}


@pytest.mark.parametrize(
    ("name", "text", "decimal"),
    [
        ("out", "starting\n12.5 0.9\n", None),
        ("out", "12.5,0.9", None),
        ("out", "[1] 12.5  0.9", None),
        ("out", "[12.5, 0.9]", None),
        ("out", "12,5; 0,9", ","),
        ("out", '{"fill": 0.9, "cost": 12.5}', None),
        ("out", '{"metrics": {"fill": 0.9, "cost": 12.5}}', None),
        ("out", "fill: 0.9\ncost: 12.5\nall done", None),
        ("out", "fill: 0.9\ncost: 12.5\n16 42", None),
        ("out", "fill cost\n0.9 12.5", None),
        ("out.csv", "fill,cost\n0.9,12.5\n", None),
        ("out.json", '{"totals": {\n"cost": 12.5, "fill": 0.9}}', None),
    ],
)
def test_a_program_may_write_its_objectives_in_any_form(name, text, decimal):
    reader = Reader(None, {}, list(BOTH), decimal, list(BOTH))
    assert reader.read([Output(name, io.BytesIO(text.encode()), None)]) == {"value": 12.5, "metrics": BOTH}
