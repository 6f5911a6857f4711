"""The figures, which plotly.py checks as it takes them."""

import json

import numpy as np
import pytest

from app.engine import InputError, Optimizer
from app.engine.common import wording
from app.engine.common.reports import Region
from app.engine.definition import Definition
from app.engine.display.axes import axes_of
from app.engine.display.figures import FIGURES
from app.engine.display.outline import outline
from tests.display.support import MIXED, UNIT, caption, cube, searched, traces

TWO = {"type": "categorical", "choices": ["a", "b"]}


def bowl(p):
    return (p["x"] - 0.3) ** 2 + (p["y"] - 0.6) ** 2, {"fill": p["x"]}


@pytest.fixture(scope="module")
def study():
    limits = [{"metric": "fill", "at_least": 0.2}]
    return searched(
        bowl, cube("xy"), 40, 0.01, method="auto", constraints=["x <= y"], outcome_constraints=limits
    )


@pytest.mark.parametrize(
    ("space", "runs", "definition"),
    [
        (MIXED, 16, {"direction": "maximize"}),
        ({"x": UNIT}, 1, {}),
        ({"rule": TWO}, 6, {"objective": "probability"}),
        ({"rule": TWO, "other": TWO}, 12, {}),
        ({"fixed": MIXED["fixed"]}, 3, {}),
        (cube("xy"), 12, {"constraints": ["x + y == 1"], "method": "spsa"}),
    ],
)
def test_every_figure_can_be_drawn_of_every_kind_of_session(space, runs, definition):
    optimizer = searched(lambda _: 0, space, runs, noise=1, **definition)
    for name in FIGURES:
        figure = optimizer.figure(name, theme="dark")
        assert figure.data or caption(figure)
        json.dumps(figure.to_dict(), allow_nan=False)
    assert len(traces(optimizer.figure("progress"))["Single runs"].y) == runs


def test_before_any_result_a_figure_says_so():
    figure = Optimizer({"space": cube("xy")}).figure("landscape")
    assert (figure.data, caption(figure)) == ((), "There are no results to draw yet.")


def test_the_landscape_is_blank_where_the_constraints_rule(study):
    drawn = traces(study.figure("landscape", parameters=["y", "x"]))
    model, best = drawn["Model"], study.best()
    assert [[z is None for z in row] for row in model.z] == [[x > y for y in model.x] for x in model.y]
    assert drawn["Recommendation"].x + drawn["Recommendation"].y == (best.params["y"], best.params["x"])
    assert len(drawn["Missed a limit"].x) == sum(trial.metrics["fill"] < 0.2 for trial in study.trials())
    zoomed = traces(study.figure("landscape", window=[0.1, 0.2, 0.5, 0.9]))["Model"]
    assert [zoomed.x[0], zoomed.x[-1], zoomed.y[0], zoomed.y[-1]] == pytest.approx([0.1, 0.2, 0.5, 0.9])


def test_a_slice_is_the_models_prediction(study):
    drawn = traces(study.figure("slices", parameters=["x"]))
    expected = study.predict([study.best().params | {"x": x} for x in drawn["Model"].x[:3]])
    assert drawn["Model"].y[:3] == pytest.approx([each.mean for each in expected])
    assert drawn["95% interval"].y[0] == pytest.approx(expected[0].mean - 1.96 * expected[0].sd, abs=1e-4)


def test_a_limit_is_drawn_where_the_metrics_model_crosses_it(study):
    limit = traces(study.figure("landscape"))["Limit"]
    assert limit.contours.start == limit.contours.end == 0.2
    assert np.interp(0.2, limit.z[-1][:24], limit.x[:24]) == pytest.approx(0.2, abs=0.02)
    missed = traces(study.figure("slices", parameters=["x"]))["Misses a limit"]
    assert max(x for x, y in zip(missed.x, missed.y, strict=True) if y is not None) == pytest.approx(
        0.2, abs=0.03
    )


def test_the_model_fades_far_from_the_runs():
    optimizer = Optimizer({"space": cube("xy")})
    for x, y in (np.random.default_rng(1).random((20, 2)) / 4).tolist():
        optimizer.observe({"x": x, "y": y}, (x - 0.1) ** 2 + (y - 0.1) ** 2)
    guesses = traces(optimizer.figure("landscape"))["Guesses"].z
    assert (guesses[5][5], guesses[-1][-1]) == (0, 1)
    drawn = traces(optimizer.figure("slices", parameters=["x"]))
    assert drawn["Model near runs"].y[5] == drawn["Model"].y[5] and drawn["Model near runs"].y[-1] is None


def test_an_equality_does_not_blank_the_model():
    figure = searched(bowl, cube("xy"), 8, constraints=["x + y == 1"]).figure("slices")
    assert None not in traces(figure)["Model"].y
    assert "sets them aside" in caption(figure)


def test_parallel_lines_hold_each_run_and_follow_a_filter(study):
    def rows(figure, *names):
        values = [value for name in names for value in traces(figure)[name].customdata or ()]
        return sorted(tuple(values[start : start + 4]) for start in range(0, len(values), 5))

    runs = sorted((t.value, t.metrics["fill"], t.params["x"], t.params["y"]) for t in study.trials())
    assert rows(study.figure("parallel"), "Best 10%") == runs[:4]
    filtered = study.figure("parallel", where=["y<0.62", "metrics.fill>=0.25"])
    kept = [run for run in runs if run[3] < 0.62 and run[1] >= 0.25]
    assert rows(filtered, "Best 10%", "Next best 20%", "The rest") == kept
    assert len(rows(filtered, "Filtered out")) == 40 - len(kept)


def test_a_long_name_is_wrapped_whole_and_stays_text():
    name = "number_of_agents_on_the_night_shift_in_the_north <b> $1 to $2 %{meta}"
    optimizer = searched(lambda p: p[name], cube([name, "y"]), 10)
    title = optimizer.figure("slices").layout.xaxis.title.text
    assert title.split("<br>") == [
        "number_of_agents_on_the_night_",
        "shift_in_the_north &lt;b&gt; &#36;1 to &#36;2",
        "&#37;{meta}",
    ]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("slice", {}, "did you mean 'slices'"),
        ("slices", {"parameters": ["z"]}, "'z' is not a parameter that varies"),
        ("slices", {"parameter": "x"}, "did you mean 'parameters'"),
        ("landscape", {"window": [1, 0, 0, 1]}, "window: must be"),
        ("parallel", {"where": ["x"]}, "needs one of"),
    ],
)
def test_a_mistake_is_named(study, name, options, words):
    with pytest.raises(InputError, match=words):
        study.figure(name, **options)


def test_an_ellipsoids_outline_is_its_shadow():
    center, shape = np.array([0.5, 0.4, 0.6]), np.array([[4, 1, 3], [1, 2, 0], [3, 0, 5]]) / 400
    form = {"kind": "ellipsoid", "axes": ["x", "y", "z"], "center": center.tolist(), "shape": shape.tolist()}
    definition = Definition.load({"space": cube("xyz")})
    axes = axes_of(definition)
    x, y = outline(Region(center=None, bounds={}, form=form), axes["z"], axes["x"], definition.search_space)
    offsets = np.array([x[:-1], y[:-1]]).T - center[[2, 0]]
    inverse = np.linalg.inv(shape[np.ix_([2, 0], [2, 0])])
    np.testing.assert_allclose(np.einsum("ni,ij,nj->n", offsets, inverse, offsets), 1)


@pytest.mark.parametrize(
    ("number", "shown"),
    [
        (1234567.8, "1,234,568"),
        (-0.00012345678, "−0.00012346"),
        (1e-9, "1e−9"),
        (2.5e10, "2.5e+10"),
        (-0.0, "0"),
    ],
)
def test_numbers_are_written_for_people(number, shown):
    assert wording.number(number) == shown
