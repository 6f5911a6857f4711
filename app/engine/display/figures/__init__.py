"""One file for each figure. Each `draw` takes a study that has results, and a view."""

from __future__ import annotations

from collections.abc import Callable

from app.engine.common.errors import InputError, suggest
from app.engine.common.validation import brief
from app.engine.display.figures import (
    comparison,
    effects,
    front,
    landscape,
    metrics,
    parallel,
    progress,
    slices,
    validation,
)
from app.engine.display.frames import Drawing, finish
from app.engine.display.marks import JSON
from app.engine.display.study import Study
from app.engine.display.view import View

FIGURES: dict[str, tuple[str, Callable[[Study, View], Drawing]]] = {
    "progress": ("Progress", progress.draw),
    "front": ("Front", front.draw),
    "comparison": ("Comparison", comparison.draw),
    "metrics": ("Metrics", metrics.draw),
    "importance": ("Importance over the whole space", effects.importance),
    "sensitivity": ("Sensitivity near the answer", effects.sensitivity),
    "landscape": ("Landscape", landscape.draw),
    "slices": ("Slices", slices.draw),
    "validation": ("Predicted against observed", validation.draw),
    "parallel": ("Parallel coordinates", parallel.draw),
}


def figure(study: Study, name: str, view: View) -> JSON:
    """A Plotly figure as plain data. If there is nothing to draw, it has no traces and says why."""
    if name not in FIGURES:
        raise InputError("figure", f"{brief(name)} is not a figure; {suggest(str(name), FIGURES)}")
    title, draw = FIGURES[name]
    # Named points can be compared before the search has begun.
    drawing = (
        draw(study, view)
        if study.anchor or name == "comparison"
        else Drawing(notes=["There are no results to draw yet."])
    )
    return finish(drawing, title, view.colours)
