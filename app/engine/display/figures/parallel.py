"""Every run as a line across the parameters and its results.

It is made of plain lines, because Plotly's own kind needs WebGL and leave to evaluate text as code.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.answers.filters import matcher
from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.display import marks, scales
from app.engine.display.axes import Axis
from app.engine.display.frames import LABEL_WIDTH, Drawing
from app.engine.display.marks import JSON
from app.engine.display.palette import Palette
from app.engine.display.study import Study, Trial
from app.engine.display.view import View

_MOST_PARAMETERS, _MOST_METRICS, _TICKS = 20, 4, 7
_ROW, _LINE = 62, 15  # pixels for a rail, and for each further line of its label


@dataclass(frozen=True)
class _Rail:
    """One column of the trials. `place` puts its values from 0 to 1."""

    column: str
    title: str
    read: Callable[[Params, float | None, Mapping[str, float]], Any]
    place: Callable[[list[Any]], list[float | None]]
    ticks: list[Any]


def draw(study: Study, view: View) -> Drawing:
    if not study.runs:
        return Drawing(notes=["None of the latest trials has a result."])
    colours, wanted = view.colours, study.pick_axes(view.parameters)
    rails = [_of_value(study), *(_of_metric(study, name) for name in study.metric_names[:_MOST_METRICS])]
    rails += map(_of_parameter, wanted[:_MOST_PARAMETERS])
    labels = [marks.wrap(rail.title, LABEL_WIDTH) for rail in rails]
    depths = np.cumsum([_ROW + _LINE * label.count("<br>") for label in labels]).tolist()

    is_picked = matcher(view.where, study.definition)
    ranked = [trial for trial, _ in sorted(study.runs, key=lambda run: study.sign * run[1])]
    picked = [(rank / len(ranked), trial) for rank, trial in enumerate(ranked) if is_picked(trial)]
    data = [_lines("Filtered out", [t for t in ranked if not is_picked(t)], rails, depths, colours.line, 0.5)]
    for name, start, end, colour, opacity in (
        ("The rest", 0.3, 1, colours.run, 0.35),
        ("Next best 20%", 0.1, 0.3, colours.better, 0.6),
        ("Best 10%", 0, 0.1, colours.accent, 0.75),
    ):
        trials = [trial for share, trial in picked if start <= share < end]
        data.append(_lines(name, trials, rails, depths, colour, opacity))
    if params := study.best.params:
        means = {name: metric.estimate for name, metric in study.best.metrics.items()}
        x = [rail.place([rail.read(params, study.best.estimate, means)])[0] for rail in rails]
        data.append(marks.line("Recommendation", x, depths, color=colours.region, width=2.5))

    layout = _frame(rails, labels, depths, colours)
    notes = [
        "Each line is one run, coloured by the rank of its value.",
        f"{len(picked):,} of {len(ranked):,} runs meet the filter." if view.where else "",
        study.drawn(len(ranked)),
        f"The first {_MOST_PARAMETERS} parameters are drawn." if len(wanted) > _MOST_PARAMETERS else "",
    ]
    return Drawing(data, layout, notes)


def _lines(
    name: str, trials: Sequence[Trial], rails: Sequence[_Rail], depths: list[int], colour: str, opacity: float
) -> JSON:
    """One trace for all, with a gap after each trial. A corner's `customdata` is the trial's own value."""
    values = [[rail.read(trial.params, trial.value, trial.metrics) for trial in trials] for rail in rails]
    places = [rail.place(own) for rail, own in zip(rails, values, strict=True)]
    x, exact = (
        [item for row in zip(*table, strict=True) for item in (*row, None)] for table in (places, values)
    )
    text = [f"Trial {trial.id}" for trial in trials for _ in range(len(rails) + 1)]
    return marks.line(name, x, [*depths, None] * len(trials), text, color=colour, width=1) | {
        "mode": "lines+markers",
        "marker": {"size": 2},
        "opacity": opacity,
        "customdata": exact,
    }


def _frame(rails: Sequence[_Rail], labels: Sequence[str], depths: list[int], colours: Palette) -> JSON:
    annotations, shapes = [], []
    for rail, label, depth in zip(rails, labels, depths, strict=True):
        tag = {"y": depth, "showarrow": False, "bgcolor": colours.card, "opacity": 0.85, "borderpad": 0}
        above = {"x": 0, "xanchor": "left", "yanchor": "bottom", "yshift": 3, "align": "left"}
        annotations.append(tag | above | {"text": label, "font": {"color": colours.text}})
        for tick, x in zip(rail.ticks, rail.place(rail.ticks), strict=True):
            side = "left" if x == 0 else "right" if x == 1 else "center"
            below = {"x": x, "xanchor": side, "yanchor": "top", "yshift": -3, "font": {"size": 10}}
            annotations.append(tag | below | {"text": marks.wrap(wording.value(tick, 4), 14, lines=2)})
        stroke = {"color": colours.muted, "width": 1}
        shapes.append({"type": "line", "x0": 0, "x1": 1, "y0": depth, "y1": depth, "line": stroke})
    return {
        "annotations": annotations,
        "shapes": shapes,
        "xaxis": {"range": [-0.01, 1.01], "visible": False, "fixedrange": True},
        "yaxis": {"range": [depths[-1] + _ROW / 2, _ROW / 2], "visible": False, "fixedrange": True},
        "height": depths[-1] + 90,
        "meta": {"rails": [{"column": r.column, "y": y} for r, y in zip(rails, depths, strict=True)]},
    }


def _of_parameter(axis: Axis) -> _Rail:
    start, end = axis.units(axis.extent)

    def place(values: list[Any]) -> list[float | None]:
        units = axis.units([axis.position(value) for value in values])
        return [round((unit - start) / (end - start), 4) for unit in units]

    few = 0 < axis.parameter.levels <= _TICKS
    ticks = axis.grid(_TICKS if few or axis.is_categorical else 3)
    return _Rail(f"params.{axis.name}", axis.title, lambda params, *_: params[axis.name], place, ticks)


def _of_value(study: Study) -> _Rail:
    values = [value for _, value in study.runs]
    low, high = scales.focused(values, [], study.sign) or (-np.inf, np.inf)
    scale = _scale(np.clip(values, low, high).tolist())
    return _Rail("value", study.value_title, lambda _, value, __: value, *scale)


def _of_metric(study: Study, name: str) -> _Rail:
    scale = _scale([trial.metrics[name] for trial, _ in study.runs if name in trial.metrics])
    return _Rail(f"metrics.{name}", name, lambda _, __, metrics: metrics.get(name), *scale)


def _scale(values: Sequence[float]) -> tuple[Callable[[list[Any]], list[float | None]], list[float]]:
    """How to place a result, and the ticks. One beyond `values` is put at the nearer end."""
    low, high = min(values), max(values)

    def place(results: list[Any]) -> list[float | None]:
        shares = np.interp(np.array(results, float), [low, high], [0, 1]).round(4).tolist()
        return [None if result is None else share for result, share in zip(results, shares, strict=True)]

    return place, sorted({low, (low + high) / 2, high})
