"""Several objectives and tails as figures and in the report."""

import json

import numpy as np
import pytest

from app.engine import Optimizer
from app.engine.common import wording
from app.engine.display.figures import FIGURES
from tests.display.support import caption, cube, traces, words

OBJECTIVES = [
    {"metric": "cost", "direction": "minimize"},
    {"metric": "fill", "direction": "maximize"},
    {"metric": "wait", "direction": "minimize"},
]


def traded(count, runs):
    optimizer = Optimizer({"space": cube("xy"), "objectives": OBJECTIVES[:count], "budget": runs, "seed": 1})
    rng = np.random.default_rng(1)
    while trials := optimizer.ask(10):
        for trial in trials:
            x, y = trial.params.values()
            means = {"cost": x + y / 5, "fill": x**0.5, "wait": 1 - y}
            optimizer.tell(trial, metrics={name: mean + rng.normal(0, 0.02) for name, mean in means.items()})
    return optimizer


@pytest.fixture(scope="module")
def study():
    return traded(2, 40)


def test_every_point_of_the_front_is_drawn_with_its_intervals(study):
    points, figure, drawn = study.front().points, study.figure("front"), {}
    for trace in figure.data:
        if trace.name in ("Confirmed", "Model estimate"):
            drawn |= dict(
                zip(
                    trace.customdata,
                    zip(trace.x, np.add(trace.y, trace.error_y.array), strict=True),
                    strict=True,
                )
            )
            assert {points[place].basis[:5] for place in trace.customdata} == {trace.name.lower()[:5]}
    expected = [(point.metrics["cost"].estimate, point.metrics["fill"].interval[1]) for point in points]
    np.testing.assert_allclose([drawn[place] for place in range(len(points))], expected)
    assert traces(figure)["Knee"].x == (study.best().estimate,)
    assert figure.layout.yaxis.title.text == "fill (higher is better)"


def test_the_other_figures_name_the_objective_that_they_show(study):
    for name in FIGURES:
        json.dumps(study.figure(name).to_dict(), allow_nan=False)
    assert study.figure("progress").layout.yaxis.title.text == "cost (lower is better)"
    assert "the mean of cost" in caption(study.figure("importance"))


def test_three_objectives_get_a_plot_for_each_pair():
    layout = traded(3, 20).figure("front").layout
    pairs = [(layout[f"xaxis{n}"].title.text[:4], layout[f"yaxis{n}"].title.text[:4]) for n in ("", 2, 3)]
    assert pairs == [("cost", "fill"), ("cost", "wait"), ("fill", "wait")]


def test_the_report_gives_the_whole_trade_off(study):
    text, front = words(study), study.front()
    assert "the average cost as low as possible and the average fill as high as possible?" in text
    assert f"The study found {len(front.points)} to choose from" in text
    for point in front.points:
        shown = wording.estimate(point.metrics["fill"].estimate, point.metrics["fill"].interval)
        assert shown in text


@pytest.mark.parametrize(
    ("objective", "direction", "measure"),
    [
        ("quantile", "minimize", "90th percentile"),
        ("quantile", "maximize", "10th percentile"),
        ("cvar", "minimize", "worst 10"),
    ],
)
def test_a_tail_is_never_called_the_average(objective, direction, measure):
    optimizer = Optimizer({"space": cube("x"), "objective": objective, "tail": 0.9, "direction": direction})
    for x, noise in np.random.default_rng(1).random((60, 2)).tolist():
        optimizer.observe({"x": x}, x * noise)
    text = words(optimizer)
    assert measure in text and "average" not in text
    assert measure in caption(optimizer.figure("progress"))
