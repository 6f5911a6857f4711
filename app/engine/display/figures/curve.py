"""The landscape of a session with one parameter: the whole of it fits on one curve."""

from __future__ import annotations

from app.engine.common import wording
from app.engine.display import marks, model
from app.engine.display.axes import Axis
from app.engine.display.figures import slices
from app.engine.display.frames import Drawing
from app.engine.display.palette import Palette
from app.engine.display.study import Study

_STEPS = 160


def draw(study: Study, axis: Axis, colours: Palette) -> Drawing:
    [cells], gaps = slices.through_answer(study, [axis], _STEPS)
    runs = [(trial.params, value, f"Trial {trial.id}") for trial, value in study.runs]
    balls = [
        (ball.params, ball.estimate, f"Mean of {wording.plural(ball.count, 'run')}")
        for ball in model.recent_estimates(study).estimates
    ]
    data = [
        marks.dots(
            name,
            [axis.scattered(params) for params, _, _ in points],
            [y for _, y, _ in points],
            [f"{label}: {wording.number(y)}<br>{axis.describe(params)}" for params, y, label in points],
            color=colour,
            symbol=symbol,
        )
        for name, points, colour, symbol in (
            ("Single runs", runs, colours.run, "circle"),
            ("Ball estimates", balls, colours.good, "circle-open"),
        )
    ]
    wash = {"type": "rect", "layer": "below", "fillcolor": colours.region_wash, "line": {"width": 0}}
    tall = {"name": "Promising region", "yref": "paper", "y0": 0, "y1": 1}
    shapes = [
        wash | tall | {"x0": start, "x1": end, "showlegend": index == 0}
        for index, (start, end) in enumerate(axis.spans(study.views.region().bounds[axis.name]))
    ]
    layout = {"shapes": shapes, "xaxis": axis.layout(), "yaxis": {"title": marks.wrap(study.value_title)}}
    return Drawing(data + slices.traces(study, axis, cells, colours), layout, [gaps, study.drawn(len(runs))])
