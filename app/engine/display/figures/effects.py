"""What matters, as two things: over the whole space, and near the answer."""

from __future__ import annotations

from app.engine.answers.insights.effects import STEP
from app.engine.answers.insights.records import Insight, Move
from app.engine.common import wording
from app.engine.display import frames, marks
from app.engine.display.frames import Drawing
from app.engine.display.study import Study
from app.engine.display.view import View

_MOST_ROWS = 12
_VAGUE = 0.4  # a share's interval this wide says little
_BAR = 10  # pixels


def importance(study: Study, view: View) -> Drawing:
    found, colours = study.views.insights().importance(view.metric), view.colours
    if not found.shares:
        return Drawing(notes=[found.message or ""])
    shares = found.shares[:_MOST_ROWS]
    spans = ["{:.0%} to {:.0%}".format(*each.interval) for each in shares]
    labels = [f"{s.parameter}: {s.share:.0%} ({span})" for s, span in zip(shares, spans, strict=True)]
    places, layout = frames.rows(labels, colours)
    bars = {
        "type": "bar",
        "name": "Share",
        "orientation": "h",
        "x": [each.share for each in shares],
        "y": places,
        "width": _BAR,
        "marker": {"color": colours.better},
        "error_x": marks.whiskers([(each.share, each.interval) for each in shares], colours.text),
        "hoverinfo": "skip",
    }
    is_vague = any(each.interval[1] - each.interval[0] > _VAGUE for each in shares)
    notes = [
        f"Each parameter's share of how {subject(study, view)} varies over the whole space,",
        "interactions included, with its 95% interval.",
        "The runs leave much of the space unseen, so take the order as a hint." if is_vague else "",
        *basis(found, len(found.shares)),
    ]
    xaxis = {"range": [0, 1], "tickformat": ".0%", "showgrid": True, "fixedrange": True}
    return Drawing([bars], layout | {"xaxis": xaxis, "showlegend": False}, notes)


def sensitivity(study: Study, view: View) -> Drawing:
    found, colours = study.views.insights().sensitivity(view.metric), view.colours
    if not (found.parameters and found.params):
        return Drawing(notes=[found.message or ""])
    params = found.params
    shown = {each.parameter: _extremes(each.moves) for each in found.parameters[:_MOST_ROWS] if each.moves}
    labels = [
        f"{name}: from {wording.value(params[name])} to {' or '.join(wording.value(m.to, 4) for m in moves)}"
        for name, moves in shown.items()
    ]
    places, layout = frames.rows(labels, colours, room=2 * _BAR + 18)
    groups: dict[str, list[tuple[float, str, Move]]] = {"Lower": [], "Higher": [], "Another choice": []}
    for (name, moves), place in zip(shown.items(), places, strict=True):
        axis = study.axes[name]
        for offset, move in zip((-1, 1), moves, strict=False):
            is_lower = axis.position(move.to) < axis.position(params[name])
            group = "Another choice" if axis.is_categorical else "Lower" if is_lower else "Higher"
            groups[group].append((place + offset * (_BAR / 2 + 1), name, move))
    data = [
        {
            "type": "bar",
            "name": name,
            "orientation": "h",
            "x": [move.change for _, _, move in own],
            "y": [y for y, _, _ in own],
            "width": _BAR,
            "marker": {"color": colour, "pattern": {"shape": ["" if m.feasible else "/" for _, _, m in own]}},
            "error_x": marks.whiskers([(move.change, move.interval) for _, _, move in own], colours.text),
            "hovertext": [_describe(parameter, move) for _, parameter, move in own],
            "hoverinfo": "text",
        }
        for (name, own), colour in zip(
            groups.items(), (colours.better, colours.accent, colours.run), strict=True
        )
        if own
    ]
    breaks = any(not move.feasible for own in groups.values() for _, _, move in own)
    notes = [
        f"How {subject(study, view)} changes when one parameter alone moves from the recommendation",
        f"by {STEP:.0%} of its range, or by one step or choice, with its 95% interval.",
        "A hatched move breaks a constraint." if breaks else "",
        *basis(found, len(found.parameters)),
    ]
    title = "Change" if view.metric else f"Change ({study.better})"
    xaxis = {"title": title, "zeroline": True, "showgrid": True, "fixedrange": True}
    return Drawing(data, layout | {"xaxis": xaxis, "barmode": "overlay"}, notes)


def subject(study: Study, view: View) -> str:
    if view.metric or study.objectives:
        return f"the mean of {view.metric or study.value_name}"
    return f"the mean value (not {study.measure})" if study.definition.tail else "the mean value"


def basis(found: Insight, rows: int = 0) -> list[str]:
    largest = f"These are the largest {_MOST_ROWS} of {rows}." if rows > _MOST_ROWS else ""
    return [f"It rests on {wording.plural(found.runs, 'run')} at {found.points:,} points.", largest]


def _extremes(moves: list[Move]) -> list[Move]:
    ranked = sorted(moves, key=lambda move: move.change)
    return moves if len(moves) <= 2 else [ranked[0], ranked[-1]]


def _describe(parameter: str, move: Move) -> str:
    where = marks.escape(f"{parameter} = {wording.value(move.to)}")
    return f"{where}<br>Change {wording.estimate(move.change, move.interval)}"
