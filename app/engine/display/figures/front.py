"""The front of a session with several objectives: a plot for each pair of them."""

from __future__ import annotations

from itertools import combinations

from app.engine.common import wording
from app.engine.common.fronts import Front
from app.engine.common.objectives import Objective
from app.engine.display import frames, marks, scales
from app.engine.display.frames import Drawing
from app.engine.display.marks import JSON
from app.engine.display.palette import Palette
from app.engine.display.study import Study, better
from app.engine.display.view import View

_MARGIN = 0.15  # of the front's own extent; runs that lie farther off would squeeze it into a corner
_MOST_SETTINGS = 8


def draw(study: Study, view: View) -> Drawing:
    if not study.objectives:
        return Drawing(notes=["A session with one objective has no front."])
    if not (front := study.front).points:
        return Drawing(notes=["No point can be recommended yet.", *front.warnings])
    pairs = list(combinations(study.definition.objectives, 2))
    plots = [_plot(study, front, pair, view.colours) for pair in pairs]
    notes = [
        "At each point of the front, no objective can be bettered without worsening another.",
        f"The bars are {front.level:.0%} intervals, and a filled point was confirmed by fresh runs.",
        "The star is the knee, which balances the objectives best.",
        "A point that looks beaten in one plot is ahead in another." if pairs[1:] else "",
        "Grey dots are the single runs near the front; one beyond it was lucky or missed a limit."
        if study.definition.limits
        else "Grey dots are the single runs near the front; one beyond it was lucky.",
    ]
    drawing = (
        frames.grid(plots, notes)
        if pairs[1:]
        else Drawing(plots[0].data, plots[0].layout | {"height": 460}, notes)
    )
    drawing.layout.setdefault("meta", {})["front"] = front.model_dump(mode="json")
    return drawing


def _plot(study: Study, front: Front, pair: tuple[Objective, Objective], colours: Palette) -> Drawing:
    """A mark's `customdata` is its point's place in the front."""
    runs = ([trial.metrics[each.metric] for trial, _ in study.runs] for each in pair)
    data = [marks.dots("Single runs", next(runs), next(runs), (), color=colours.run, size=3.5, opacity=0.6)]
    across, up = ([point.metrics[each.metric] for point in front.points] for each in pair)
    for name, basis, fill in (
        ("Confirmed", "confirmed", colours.accent),
        ("Model estimate", "model", colours.card),
    ):
        if places := [place for place, point in enumerate(front.points) if point.basis == basis]:
            x, y = ([side[place] for place in places] for side in (across, up))
            text = [_describe(study, front, place) for place in places]
            marker = {"color": fill, "size": 8, "line": {"color": colours.accent, "width": 1.5}}
            reach = {
                key: marks.whiskers([(each.estimate, each.interval) for each in side], colours.better)
                for key, side in (("error_x", x), ("error_y", y))
            }
            dots = marks.dots(name, [e.estimate for e in x], [e.estimate for e in y], text, **marker)
            data.append(dots | reach | {"customdata": places})
    knee = next(place for place, point in enumerate(front.points) if point.knee)
    where = _describe(study, front, knee)
    data.append(
        marks.star(colours, across[knee].estimate, up[knee].estimate, where, "Knee") | {"customdata": [knee]}
    )
    return Drawing(data, {"xaxis": _axis(front, pair[0]), "yaxis": _axis(front, pair[1])})


def _axis(front: Front, objective: Objective) -> JSON:
    found = [point.metrics[objective.metric] for point in front.points]
    ends = [end for each in found for end in each.interval or [each.estimate]]
    title = marks.wrap(f"{objective.metric} ({better(objective.direction)})", 28)
    return {"title": title, "range": scales.padded(ends, _MARGIN), "showgrid": True}


def _describe(study: Study, front: Front, place: int) -> str:
    point = front.points[place]
    results = [f"{name}: {wording.estimate(m.estimate, m.interval)}" for name, m in point.metrics.items()]
    settings = [study.setting(name, point.params) for name in list(study.axes)[:_MOST_SETTINGS]]
    return "<br>".join(map(marks.escape, [f"Point {place + 1}", *results, *settings]))
