"""What the report and a notebook say. tests/dashboard opens the report in a browser."""

import json
import re

import pytest

from app.engine import Optimizer
from app.engine.common import wording
from tests.display.support import UNIT, cube, searched, words


def cost(p):
    return 50 + 100 * (p["x"] - 0.4) ** 2 + 10 * (p["y"] - 0.5) ** 2, {"fill": 0.9 + p["x"] / 10}


@pytest.fixture(scope="module")
def study():
    question = {"start": {"x": 0.95, "y": 0.9}, "outcome_constraints": [{"metric": "fill", "at_least": 0.91}]}
    return searched(cost, cube("xy"), 60, noise=0.5, name="depot", method="auto", **question)


def test_it_gives_the_question_the_answer_and_the_gain(study):
    text, best = words(study), study.best()
    middle, ends = wording.rounded(best.estimate, best.interval)
    gain, _ = wording.rounded(best.improvement.estimate, best.improvement.interval)
    assert "as low as possible, under these conditions? On average, fill must be at least 0.91." in text
    assert f"x = {wording.number(best.params['x'])} and y = {wording.number(best.params['y'])}" in text
    assert f"estimated at {middle}, with a 95% confidence interval of {ends}" in text
    share = re.search(rf"better than the starting settings by {gain} .*? or about (\d+)%", text)
    assert int(share[1]) == pytest.approx(100 * (1 - 50 / cost({"x": 0.95, "y": 0.9})[0]), abs=3)
    assert "has not finished" not in text


def test_its_definition_repeats_the_study(study):
    definition = json.loads(re.search(r'\{ "name": "depot".*\}', words(study))[0])
    again = searched(cost, definition.pop("space"), definition.pop("budget"), noise=0.5, **definition)
    assert again.trials() == study.trials()


def test_it_does_not_pass_off_a_miss_as_an_answer():
    limits = [{"metric": "fill", "at_least": 2}]
    text = words(searched(cost, cube("xy"), 20, noise=0.5, method="auto", outcome_constraints=limits))
    assert "No settings were found that meet the conditions" in text
    assert "The best settings" not in text


def test_it_cautions_where_a_reader_should_be_careful():
    optimizer = Optimizer({"space": {"n": {"type": "int", "low": 1, "high": 4}}, "direction": "maximize"})
    assert "There is no answer yet" in words(optimizer)
    for n in [1, 2, 3, 4] * 3:
        optimizer.observe({"n": n}, n + len(optimizer.trials()) / 100)
    optimizer.tell(optimizer.ask()[0], error="crashed")
    text = words(optimizer)
    for caution in ("has not finished", "not been confirmed", "1 run failed", "12 earlier results"):
        assert caution in text


def test_a_notebook_shows_the_answer_as_a_table():
    optimizer = Optimizer({"space": {"<b>": UNIT}})
    assert "nothing yet" in optimizer.best()._repr_html_()
    optimizer.observe({"<b>": 0.25}, 7, metrics={"fill": 0.5})
    table = optimizer.best()._repr_html_()
    assert "<th>&lt;b&gt;</th>" in table
    assert re.search(r"estimate.*<td>7.*metric fill</th><td>0.5", table)
