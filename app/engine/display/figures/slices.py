"""The model along one parameter at a time, through the recommendation."""

from __future__ import annotations

from collections.abc import Sequence

from app.engine.display import frames, marks, model, scales
from app.engine.display.axes import Axis
from app.engine.display.frames import Drawing
from app.engine.display.marks import JSON
from app.engine.display.model import Cell
from app.engine.display.palette import Palette
from app.engine.display.study import Study
from app.engine.display.view import View

_MOST_SLICES, _STEPS = 12, 48
_FAINT = 0.35


def draw(study: Study, view: View) -> Drawing:
    wanted = study.pick_axes(view.parameters)
    axes = wanted[:_MOST_SLICES]
    slices, gaps = through_answer(study, axes, _STEPS)
    cells = [cell for own in slices for cell in own]
    ends = [end for cell in cells if cell.mean is not None for end in cell.interval or [cell.mean]]
    if not ends:
        return Drawing(notes=["There is no model yet."])
    # One scale for all, so that a parameter without effect looks flat.
    yaxis = {"range": scales.padded(ends)}
    plots = [
        Drawing(traces(study, axis, own, view.colours), {"xaxis": axis.layout(), "yaxis": yaxis})
        for axis, own in zip(axes, slices, strict=True)
    ]
    band = ", with its 95% interval" if any(c.interval for c in cells) else " (it gives no uncertainty)"
    notes = [
        f"The search's model of {study.measure} as one parameter moves from the recommendation{band}.",
        gaps,
        f"These are the first {len(axes)} of {len(wanted)} parameters." if len(axes) < len(wanted) else "",
    ]
    return frames.grid(plots, notes)


def through_answer(study: Study, axes: Sequence[Axis], steps: int) -> tuple[list[list[Cell]], str]:
    """The cells along each axis, and what to say of those that are marked or blank."""
    anchor, lines = study.anchor, []
    for axis in axes:
        values = {axis.position(value): value for value in [*axis.grid(steps), anchor[axis.name]]}
        lines.append([anchor | {axis.name: values[position]} for position in sorted(values)])
    cells, gaps = model.predict(study, [point for line in lines for point in line])
    notes = [
        gaps,
        "Where it is faint, no run is near and it is a guess." * any(cell.is_guess for cell in cells),
        "Red marks are where it expects a limit to be missed."
        * any(c.misses(study.definition.limits) for c in cells),
    ]
    in_turn = iter(cells)
    return [[next(in_turn) for _ in line] for line in lines], " ".join(filter(None, notes))


def traces(study: Study, axis: Axis, cells: Sequence[Cell], colours: Palette) -> list[JSON]:
    x, y = [axis.position(cell.params[axis.name]) for cell in cells], [cell.mean for cell in cells]
    text = [f"{cell.text}<br>{axis.describe(cell.params)}" for cell in cells]
    here = x.index(axis.position(study.anchor[axis.name]))
    answer = marks.star(colours, x[here], y[here], text[here])
    missing = [cell.mean if cell.misses(study.definition.limits) else None for cell in cells]
    missed = marks.dots("Misses a limit", x, missing, (), color=colours.bad, size=4.5)
    on_top = [missed, answer] if study.definition.limits else [answer]
    if axis.is_categorical:
        reach = marks.whiskers([(cell.mean, cell.interval) for cell in cells], colours.band, 10)
        opacity = [_FAINT if cell.is_guess else 1 for cell in cells]
        dots = marks.dots("Model", x, y, text, color=colours.accent, size=9, opacity=opacity)
        return [dots | {"error_y": reach}, *on_top]
    supported = [None if cell.is_guess else cell.mean for cell in cells]
    return [
        marks.band("95% interval", x, [cell.interval for cell in cells], colours.band),
        marks.line("Model", x, y, text, color=colours.accent) | {"opacity": _FAINT, "showlegend": False},
        marks.line("Model near runs", x, supported, color=colours.accent),
        *on_top,
    ]
