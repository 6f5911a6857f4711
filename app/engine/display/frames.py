"""What surrounds the marks: axes, legend, caption, and the ways to lay several plots or rows out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from app.engine.display.marks import JSON, wrap
from app.engine.display.palette import FONT, Palette

_COLUMNS = 3  # a page lays a grid out again for its own width
LABEL_WIDTH = 42  # characters, which fit a phone
_CELL_HEIGHT, _CELL_GAP, _LINE_HEIGHT = 240, 76, 16


@dataclass
class Drawing:
    """Plotly's traces and layout, and the sentences that explain them. With no traces, those say why."""

    data: list[JSON] = field(default_factory=list)
    layout: JSON = field(default_factory=dict)
    notes: Sequence[str] = ()


def finish(drawing: Drawing, title: str, colours: Palette) -> JSON:
    """A whole Plotly figure. Its caption is `layout.meta.caption`."""
    font = {"family": FONT, "size": 12, "color": colours.muted}
    caption = " ".join(filter(None, drawing.notes))
    layout = {
        "template": {"layout": {}},  # or plotly.py would put its own under ours
        "title": {"text": title, "x": 0.01, "y": 0.99, "yanchor": "top", "font": {"color": colours.text}},
        "font": font,
        "margin": {"l": 8, "r": 8, "t": 64, "b": 8},
        "paper_bgcolor": colours.card,
        "plot_bgcolor": colours.card,
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": colours.card,
            "bordercolor": colours.muted,
            "font": {"color": colours.text},
        },
        **drawing.layout,
        "meta": {"caption": caption, **drawing.layout.get("meta", {})},
    }
    if not drawing.data:
        note = {"text": wrap(caption, 60), "showarrow": False, "xref": "paper", "yref": "paper"}
        layout |= {"annotations": [note], "xaxis": {"visible": False}, "yaxis": {"visible": False}}
    axes = {key: _axis(key, own, colours) for key, own in layout.items() if key[1:].startswith("axis")}
    return {"data": drawing.data, "layout": layout | axes}


def grid(cells: Sequence[Drawing], notes: Sequence[str]) -> Drawing:
    """Small plots side by side."""
    columns = min(len(cells), _COLUMNS)
    rows = math.ceil(len(cells) / columns)
    lines = max(cell.layout["xaxis"]["title"].count("<br>") for cell in cells)
    beside = max(cell.layout["yaxis"].get("title", "").count("<br>") for cell in cells)
    height = _CELL_HEIGHT + lines * _LINE_HEIGHT
    layout: JSON = {
        "grid": {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.24},
        "height": rows * height,
        "showlegend": False,
        "shapes": [],
        "meta": {"cells": len(cells), "cell_height": height, "cell_gap": _CELL_GAP + beside * _LINE_HEIGHT},
    }
    layout["grid"]["ygap"] = (72 + lines * _LINE_HEIGHT) / height
    data = []
    for index, cell in enumerate(cells):
        suffix = str(index + 1) if index else ""
        data += [trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for trace in cell.data]
        layout |= {f"{axis}{suffix}": cell.layout[axis] for axis in ("xaxis", "yaxis")}
        layout["shapes"] += [
            shape | {ref: shape[ref][0] + suffix + shape[ref][1:] for ref in ("xref", "yref")}
            for shape in cell.layout.get("shapes", ())
        ]
    return Drawing(data, layout, notes)


def rows(labels: Sequence[str], colours: Palette, room: int = 24) -> tuple[list[float], JSON]:
    """Where to draw each row, and a layout with its label above it, where a long one has the whole width."""
    places, annotations, depth = [], [], 0.0
    for label in labels:
        text = wrap(label, LABEL_WIDTH)
        position = {"xref": "paper", "x": 0, "xanchor": "left", "y": depth, "yanchor": "top", "align": "left"}
        annotations.append(
            {
                "text": text,
                "showarrow": False,
                "font": {"color": colours.text},
                "bgcolor": colours.card,
                **position,
            }
        )
        depth += _LINE_HEIGHT * (text.count("<br>") + 1) + room
        places.append(depth - room / 2)
    yaxis = {"range": [depth, 0], "visible": False, "fixedrange": True}
    return places, {"annotations": annotations, "yaxis": yaxis, "height": depth + 130}


def _axis(key: str, own: JSON, colours: Palette) -> JSON:
    if own.get("visible") is False:
        return own
    is_across = key.startswith("x")
    return {
        "automargin": True,
        "showgrid": not is_across,
        "gridcolor": colours.line,
        "showline": is_across,
        "linecolor": colours.line,
        "ticks": "",
        "zeroline": False,
        "zerolinecolor": colours.muted,
        "exponentformat": "e",
        "minexponent": 6,
        "separatethousands": True,
        "ticklabelstandoff": 4,
        **own,
        "title": {"text": own.get("title", ""), "standoff": 8, "font": {"size": 12}},
    }
