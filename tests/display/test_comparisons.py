"""A comparison as a figure and in the report."""

import re

import numpy as np
import pytest

from app.engine import InputError, Optimizer
from app.engine.common import wording
from tests.display.support import caption, traces, words

SPACE = {
    "staff": {"type": "int", "low": 1, "high": 40, "unit": "people"},
    "fixed": {"type": "int", "low": 2, "high": 2},
}


def run(optimizer, sign=1):
    """The cost is least with 10 or 11 people. Half of the noise is the seed's."""
    while trials := optimizer.ask(20):
        for trial in trials:
            staff = trial.params["staff"]
            noise = sum(np.random.default_rng(seed).normal() for seed in (trial.seed, [trial.seed, staff]))
            optimizer.tell(trial, 500 + sign * (10 * abs(staff - 10.5) + noise))
    return optimizer


def finished(sign=1, **definition):
    direction = "minimize" if sign > 0 else "maximize"
    given = {"space": SPACE, "direction": direction, "method": "random", "budget": 8, "confirm": 0, "seed": 1}
    return run(Optimizer(given | definition), sign)


def staffed(*numbers):
    return [{"staff": staff, "fixed": 2} for staff in numbers]


@pytest.mark.parametrize("sign", [1, -1])
def test_each_difference_is_drawn_with_its_interval_and_judged_by_the_direction(sign):
    optimizer = finished(sign)
    optimizer.compare(staffed(8, 13, 10, 20), runs=10, level=0.999)
    assert "still running" in caption(optimizer.figure("comparison"))
    figure, points = run(optimizer, sign).figure("comparison"), optimizer.comparison(1).points
    drawn = traces(figure)
    for name, point in zip(("Not told apart", "Better", "Worse"), points[1:], strict=True):
        [x], reach = drawn[name].x, drawn[name].error_x
        assert (x - reach.arrayminus[0], x + reach.array[0]) == pytest.approx(point.difference.interval)
    progress = traces(optimizer.figure("progress"))
    assert progress["Recommendation"].x[-1] == progress["Single runs"].x[-1]
    assert drawn["Selected"].x == drawn["Better"].x
    assert drawn["Worse"].text[0].endswith("<br>staff = 20 people")
    assert re.search(
        r"Point 3.* did best, in 40 runs in all. It is better than the first by \d", caption(figure)
    )


def test_of_many_points_the_first_and_the_best_are_drawn():
    optimizer = finished()
    assert caption(optimizer.figure("comparison")) == "No points have been compared."
    optimizer.compare(staffed(*range(40, 0, -1)), runs=2)
    optimizer.compare(staffed(10, 30), tolerance=1)
    run(optimizer)
    labels = optimizer.figure("comparison", comparison=1).layout.yaxis.ticktext
    assert (
        len(labels) == 12
        and labels[0] == "Point 1"
        and all(25 <= int(text[6:8]) <= 36 for text in labels[1:])
    )
    assert "With 95% confidence, no other is better by more than 1." in caption(
        optimizer.figure("comparison")
    )
    with pytest.raises(InputError, match="no comparison 3"):
        optimizer.figure("comparison", comparison=3)


@pytest.mark.parametrize(("sign", "order"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_report_takes_the_gain_over_the_start_from_a_comparison(sign, order):
    [start] = staffed(40)
    optimizer = finished(sign, start=start, description="Is the <night> shift too large?")
    optimizer.compare([start, optimizer.best().params][::order], runs=12)
    text, found = words(run(optimizer, sign)), optimizer.comparison(1).points[1].difference
    gain, ends = wording.rounded(abs(found.estimate), sorted(map(abs, found.interval)))
    assert f"better than the starting settings by {gain} (95% interval {ends})" in text
    for expected in ("12 pairs", "Side by side", "Comparisons took 24 runs", "<night>", "staff (people)"):
        assert expected in text


@pytest.mark.parametrize(("fill", "is_doubted"), [(0.95, False), (0.79, True)])
def test_the_report_says_when_a_longer_comparison_does_not_bear_the_answer_out(fill, is_doubted):
    limits = [{"metric": "fill", "at_least": 0.8}]
    optimizer = Optimizer({"space": SPACE, "outcome_constraints": limits, "budget": 16, "seed": 1})
    rng = np.random.default_rng(1)

    def work(fill):
        while trials := optimizer.ask(20):
            for trial in trials:
                value = trial.params["staff"] + rng.normal()
                optimizer.tell(trial, value, metrics={"fill": fill + rng.normal(0, 0.02)})

    work(0.95)
    optimizer.compare([*staffed(40), optimizer.best().params], runs=30)
    work(fill)
    text = words(optimizer)
    assert "A comparison ran them 30 times" in text
    assert ("does not show that it is at least 0.8" in text) == is_doubted
    assert ("The chance that they meet every limit" in text) != is_doubted


def test_a_retracted_result_is_in_no_figure_and_the_report_owns_to_it():
    optimizer = finished()
    optimizer.retract(import_id=optimizer.observe(*staffed(3), -1e6).id, reason="a bug")
    assert min(traces(optimizer.figure("progress"))["Single runs"].y) > 0
    assert min(traces(optimizer.figure("landscape"))["Single runs"].y) > 0
    assert "It leaves out 1 retracted result" in words(optimizer)


def test_a_notebook_shows_a_comparison_as_a_table():
    optimizer = finished()
    optimizer.compare(staffed(20, 10), runs=3)
    comparison = run(optimizer).comparison(1)
    gap = comparison.points[1].difference
    assert f"less the first {wording.estimate(gap.estimate, gap.interval)}" in comparison._repr_html_()
    assert "<th>selected</th><td>staff = 10, fixed = 2</td>" in comparison._repr_html_()
