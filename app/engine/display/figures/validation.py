"""Predicted against observed, on runs that the model did not see."""

from __future__ import annotations

from app.engine.answers.insights import FOLDS
from app.engine.common import wording
from app.engine.display import marks, scales
from app.engine.display.figures.effects import subject
from app.engine.display.frames import Drawing
from app.engine.display.study import Study
from app.engine.display.view import View

_POOR_FIT = 0.3


def draw(study: Study, view: View) -> Drawing:
    found, colours = study.views.insights().validation(view.metric), view.colours
    if found.r_squared is None:
        return Drawing(notes=[found.message or ""])
    ends = scales.padded([y for check in found.checks for y in (check.observed, check.predicted)], 0.05)
    data = [marks.line("Perfect", ends, ends, color=colours.muted, width=1, dash="dash")]
    for name, inside, colour in (
        ("Within its interval", True, colours.accent),
        ("Outside", False, colours.bad),
    ):
        own = [c for c in found.checks if (c.interval[0] <= c.observed <= c.interval[1]) == inside]
        text = [
            f"Observed {wording.number(c.observed)} in {wording.plural(c.runs, 'run')}<br>"
            f"Predicted {wording.estimate(c.predicted, c.interval)}"
            for c in own
        ]
        points = marks.dots(name, [c.observed for c in own], [c.predicted for c in own], text, color=colour)
        data.append(
            points | {"error_y": marks.whiskers([(c.predicted, c.interval) for c in own], colours.band)}
        )
    notes = [
        f"Each dot is {subject(study, view)} at one point, predicted by the model behind importance",
        f"after it was fitted without that point, in {FOLDS} turns.",
        f"R² is {wording.number(round(found.r_squared, 2))},",
        f"and the 95% intervals hold {found.coverage:.0%} of the {found.points:,} points.",
        "Most of what these runs show is noise, or beyond the model." if found.r_squared < _POOR_FIT else "",
    ]
    xaxis, yaxis = ({"title": title, "range": ends} for title in ("Observed", "Predicted"))
    return Drawing(data, {"xaxis": xaxis, "yaxis": yaxis}, notes)
