"""Each metric against the value: what meeting a limit costs, and how near the answer stands to it."""

from __future__ import annotations

import math

from app.engine.common import wording
from app.engine.display import frames, marks, scales
from app.engine.display.frames import Drawing
from app.engine.display.marks import JSON
from app.engine.display.palette import Palette
from app.engine.display.study import Study
from app.engine.display.view import View

_MOST_METRICS = 12


def draw(study: Study, view: View) -> Drawing:
    names = [
        name for name in study.metric_names if name in study.definition.limits or name not in study.objectives
    ]
    if not names:
        return Drawing(notes=["The runs report no other metrics."])
    shaded = "A limit applies to the metric's mean, so single runs may fall on the shaded side."
    notes = [
        "Each dot is one run, and the star is the recommendation with its intervals.",
        study.drawn(len(study.runs)),
        shaded if study.definition.limits else "",
        f"The CSV file has all {len(names)} metrics." if len(names) > _MOST_METRICS else "",
    ]
    return frames.grid([_cell(study, name, view.colours) for name in names[:_MOST_METRICS]], notes)


def _cell(study: Study, name: str, colours: Palette) -> Drawing:
    runs = [(trial.id, value, trial.metrics[name]) for trial, value in study.runs if name in trial.metrics]
    text = [
        f"Trial {id}: value {wording.number(x)}, {marks.escape(name)} {wording.number(y)}"
        for id, x, y in runs
    ]
    heights = [y for _, _, y in runs]
    data = [marks.dots("Single runs", [x for _, x, _ in runs], heights, text, color=colours.run)]
    best, expected = study.best, study.best.metrics.get(name)
    if expected and best.estimate is not None:
        reach = {
            "error_x": marks.whiskers([(best.estimate, best.interval)], colours.text),
            "error_y": marks.whiskers([(expected.estimate, expected.interval)], colours.text),
        }
        data.append(marks.star(colours, best.estimate, expected.estimate) | reach)
        heights += expected.interval or ()
    limits = study.definition.limits.get(name, (-math.inf, math.inf))
    ends = scales.padded(heights + [edge for edge in limits if math.isfinite(edge)], 0.1)
    sides = [(edge, end) for edge, end in zip(limits, ends, strict=True) if math.isfinite(edge)]
    layout = {
        "xaxis": {"title": marks.wrap(study.value_title)},
        "yaxis": {"title": marks.wrap(f"{name} {wording.limit(*limits)}", 26), "range": ends},
        "shapes": [shape for edge, end in sides for shape in _ruled_out(edge, end, colours)],
    }
    return Drawing(data, layout)


def _ruled_out(edge: float, end: float, colours: Palette) -> list[JSON]:
    across = {"xref": "x domain", "yref": "y", "x0": 0, "x1": 1, "y0": edge}
    wash = {"type": "rect", "layer": "below", "y1": end, "fillcolor": colours.bad_wash, "line": {"width": 0}}
    rule = {"type": "line", "y1": edge, "line": {"color": colours.bad, "width": 1.5, "dash": "dash"}}
    return [across | wash, across | rule]
