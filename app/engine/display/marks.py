"""The marks that figures share, as Plotly's traces, and text that Plotly leaves as text."""

from __future__ import annotations

import html
import itertools
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from app.engine.common.reports import Interval
from app.engine.display.palette import Palette

JSON = dict[str, Any]

CROWD = 400  # more points than this are drawn smaller


def escape(text: str) -> str:
    """Plotly reads tags, entities and templates in its labels, and in a notebook TeX as well."""
    return html.escape(text, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def wrap(text: str, width: int = 32, lines: int | None = None) -> str:
    """A label on as many lines as it needs, broken after a space, a slash or an underscore."""
    wrapper = textwrap.TextWrapper(width, max_lines=lines, placeholder="…")
    wrapper.wordsep_re = re.compile(r"(\s+|[^\s_/]*[_/])")
    return "<br>".join(map(escape, wrapper.wrap(text)))


def dots(name: str, x: Sequence[Any], y: Sequence[Any], text: Sequence[str], **marker: Any) -> JSON:
    marker = {"size": 4 if len(x) > CROWD else 5.5} | marker
    return _trace(name, x, y, text) | {"mode": "markers", "marker": marker}


def line(name: str, x: Sequence[Any], y: Sequence[Any], text: Sequence[str] = (), **stroke: Any) -> JSON:
    return _trace(name, x, y, text) | {"mode": "lines", "line": {"width": 2.25} | stroke}


def star(colours: Palette, x: float, y: float | None, where: str = "", name: str = "Recommendation") -> JSON:
    edge = {"color": colours.text, "width": 1}
    text = [f"{name}<br>{where}".removesuffix("<br>")]
    mark = dots(name, [x], [y], text, symbol="star", size=15, color=colours.star, line=edge)
    return mark | {"cliponaxis": False}


def whiskers(
    estimates: Sequence[tuple[float | None, Interval | None]], colour: str, width: float = 1.5
) -> JSON:
    below, above = (
        [abs(ends[side] - middle) if ends and middle is not None else 0 for middle, ends in estimates]
        for side in (0, 1)
    )
    return {"arrayminus": below, "array": above, "color": colour, "thickness": width, "width": 0}


def band(name: str, x: Sequence[float], intervals: Sequence[Interval | None], colour: str) -> JSON:
    """The area between the ends of `intervals`, broken wherever one is missing."""
    corners: list[tuple[float | None, float | None]] = []
    for _, group in itertools.groupby(zip(x, intervals, strict=True), key=lambda step: step[1] is None):
        if stretch := [(at, *ends) for at, ends in group if ends]:
            corners += [(at, low) for at, low, _ in stretch]
            corners += [(at, high) for at, _, high in reversed(stretch)] + [(None, None)]
    area = _trace(name, [at for at, _ in corners], [y for _, y in corners], ())
    return area | {"mode": "none", "fill": "toself", "fillcolor": colour}


def _trace(name: str, x: Sequence[Any], y: Sequence[Any], text: Sequence[str]) -> JSON:
    hover = {"text": list(text), "hoverinfo": "text"} if text else {"hoverinfo": "skip"}
    return {"type": "scatter", "name": name, "x": list(x), "y": list(y), **hover}
