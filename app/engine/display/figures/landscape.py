"""Two parameters in one picture: sampled points, shrinking-ball estimates, the model and the region."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.engine.common import wording
from app.engine.common.errors import InputError
from app.engine.common.records import Params
from app.engine.common.reports import BallEstimate, Region
from app.engine.display import marks, model
from app.engine.display.axes import Axis, Window
from app.engine.display.figures import curve
from app.engine.display.frames import Drawing
from app.engine.display.marks import JSON
from app.engine.display.model import Cell
from app.engine.display.outline import outline
from app.engine.display.palette import Palette
from app.engine.display.scales import Shades
from app.engine.display.study import Study
from app.engine.display.view import View

_STEPS = 48


@dataclass(frozen=True)
class _Plane:
    across: Axis
    up: Axis

    def where(self, params: Params) -> str:
        return f"{self.across.describe(params)}<br>{self.up.describe(params)}"

    def dots(self, name: str, points: Sequence[tuple[Params, str]], **marker: Any) -> JSON:
        x, y = ([axis.scattered(params) for params, _ in points] for axis in (self.across, self.up))
        return marks.dots(
            name, x, y, [f"{text}<br>{self.where(params)}" for params, text in points], **marker
        )


def draw(study: Study, view: View) -> Drawing:
    axes, colours = study.pick_axes(view.parameters), view.colours
    if len(axes) < 2:
        return curve.draw(study, axes[0], colours) if axes else Drawing(notes=["No parameter varies."])
    if view.parameters[2:]:
        raise InputError("parameters", "a landscape has two at most; choose which")
    # Numbers make a better first picture than categories do.
    across, up = axes if view.parameters else sorted(axes, key=lambda axis: axis.is_categorical)[:2]
    plane, region, balls = _Plane(across, up), study.views.region(), model.recent_estimates(study)
    windows = _window(across, view.window[:2], region, view), _window(up, view.window[2:], region, view)
    xs, ys = across.grid(_STEPS, windows[0]), up.grid(_STEPS, windows[1])
    cells, gaps = model.predict(study, [study.anchor | {across.name: x, up.name: y} for y in ys for x in xs])
    means = [cell.mean for cell in cells if cell.mean is not None]
    shades = Shades(means or [ball.estimate for ball in balls.estimates], study.sign, colours)

    edge = outline(region, across, up, study.definition.search_space)
    data = _model(study, plane, cells, len(xs), shades, colours) if means else []
    data += [_balls(plane, balls.estimates, shades, colours), *_trials(study, plane, colours)]
    data.append(marks.line("Promising region", edge[0], edge[1], color=colours.region, width=2))
    if answer := study.best.params:
        x, y = across.position(answer[across.name]), up.position(answer[up.name])
        data.append(marks.star(colours, x, y, plane.where(answer)))
    others = " with the other parameters as recommended; points are projected" if len(study.axes) > 2 else ""
    notes = [
        f"The shading is the search's model of {study.measure}{others}. Stronger colour is better.",
        gaps,
        "It is faded where no run is near, and is a guess there." * any(cell.is_guess for cell in cells),
        "A dashed red line is where it expects a metric to reach its limit."
        * any("dash" in t.get("line", ()) for t in data),
        f"Each disc is the mean of the runs within {wording.number(100 * balls.radius, 2)}% of the range.",
        study.drawn(len(study.runs)),
    ]
    layout = {"xaxis": across.layout(windows[0]), "yaxis": up.layout(windows[1]) | {"showgrid": False}}
    return Drawing(data, layout | {"height": 500}, notes)


def _window(axis: Axis, ends: Sequence[float], region: Region, view: View) -> Window:
    if not view.window:
        return axis.around(region.bounds[axis.name]) if view.close_up else axis.extent
    if len(ends) != 2 or not (0 if axis.is_log else -1e300) < ends[0] < ends[1] < 1e300:
        raise InputError(
            "window", "must be left, right, bottom and top, each pair rising, above 0 on a log scale"
        )
    return ends[0], ends[1]


def _model(
    study: Study, plane: _Plane, cells: Sequence[Cell], width: int, shades: Shades, colours: Palette
) -> list[JSON]:
    """Contours, or tiles where an axis has nothing between its choices, and then guesses and limits."""
    across, up = plane.across, plane.up
    is_tiled = across.is_categorical or up.is_categorical or width in (1, len(cells))

    def in_rows(items: list[Any]) -> list[list[Any]]:
        return [items[start : start + width] for start in range(0, len(items), width)]

    grid = {
        "x": [across.position(cell.params[across.name]) for cell in cells[:width]],
        "y": [up.position(cell.params[up.name]) for cell in cells[::width]],
    }
    surface = grid | {
        "name": "Model",
        "z": in_rows(shades.levels([cell.mean for cell in cells])),
        "text": in_rows([cell.text for cell in cells]),
        "hovertemplate": "%{text}<br>%{x:,.5~r} across, %{y:,.5~r} up<extra></extra>",
        "hoverongaps": False,
        "colorscale": shades.scale,
        "colorbar": shades.bar,
        "zmin": 0,
        "zmax": shades.top,
    }
    over = grid | {"showscale": False, "showlegend": False, "hoverinfo": "skip"}
    veil = over | {
        "name": "Guesses",
        "z": in_rows([int(cell.is_guess) for cell in cells]),
        "colorscale": [[0, colours.clear], [1, colours.veil]],
        "zmin": 0,
        "zmax": 1,
    }
    if is_tiled:
        tiles = {"type": "heatmap", "xgap": 3 * across.is_categorical, "ygap": 3 * up.is_categorical}
        return [surface | tiles | {"hovertemplate": "%{text}<extra></extra>"}, veil | tiles]

    def contour(start: float, end: float, **style: Any) -> JSON:
        return {"type": "contour", "contours": {"start": start, "end": end, "size": 1, **style}}

    layers = [
        surface
        | contour(min(1, shades.top / 2), shades.top - 0.5)
        | {"line": {"color": colours.card, "width": 0.5}},
        veil | contour(0.5, 0.5, showlines=False),
    ]
    for name, edges in study.definition.limits.items():
        means = [cell.metrics.get(name) for cell in cells]
        known = [mean for mean in means if mean is not None]
        line = {
            "name": "Limit",
            "z": in_rows(means),
            "line": {"color": colours.bad, "width": 2, "dash": "dash"},
        }
        crossed = (edge for edge in edges if known and min(known) < edge < max(known))
        layers += [over | line | contour(edge, edge, coloring="none") for edge in crossed]
    return layers


def _balls(plane: _Plane, balls: Sequence[BallEstimate], shades: Shades, colours: Palette) -> JSON:
    return plane.dots(
        "Ball estimates",
        [
            (b.params, f"Mean of {wording.plural(b.count, 'run')}: {wording.number(b.estimate)}")
            for b in balls
        ],
        size=7 if len(balls) > marks.CROWD else 10,
        color=shades.levels([ball.estimate for ball in balls]),
        colorscale=shades.scale,
        cmin=0,
        cmax=shades.top,
        line={"color": colours.outline, "width": 1},
    )


def _trials(study: Study, plane: _Plane, colours: Palette) -> list[JSON]:
    kinds, limits = defaultdict(list), study.definition.limits
    for trial in study.trials:
        misses = trial.state == "completed" and any(
            not low <= trial.metrics[name] <= high for name, (low, high) in limits.items()
        )
        outcome = trial.state if trial.value is None else wording.number(trial.value)
        kinds["missed" if misses else trial.state].append((trial.params, f"Trial {trial.id}: {outcome}"))
    return [
        plane.dots("Sampled", kinds["completed"], size=2.5, color=colours.text, opacity=0.6),
        plane.dots("Missed a limit", kinds["missed"], size=4.5, color=colours.bad),
        plane.dots("Running", kinds["running"], size=9, symbol="diamond-open", color=colours.text),
        plane.dots("Failed", kinds["failed"], size=7, symbol="x", color=colours.bad),
    ]
