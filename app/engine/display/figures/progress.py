"""The recommendation over time, against the runs that it was made from."""

from __future__ import annotations

from app.engine.common import wording
from app.engine.display import marks, scales
from app.engine.display.frames import Drawing
from app.engine.display.marks import JSON
from app.engine.display.palette import Palette
from app.engine.display.study import Study
from app.engine.display.view import View


def draw(study: Study, view: View) -> Drawing:
    runs, best = study.progress.observations, study.best
    values = [run.value for run in runs]
    answer = [] if best.estimate is None else [best.estimate, *(best.interval or ())]
    shown = None if view.fit_all else scales.focused(values, answer, study.sign)
    hidden = sum(not shown[0] <= value <= shown[1] for value in values) if shown else 0
    text = [f"Trial {run.trial}: {wording.number(run.value)}" for run in runs]
    data = [
        marks.dots("Single runs", [run.observations for run in runs], values, text, color=view.colours.run)
    ]
    layout = {
        "xaxis": {"title": "Results", "rangemode": "tozero"} | ({"dtick": 1} if study.results < 8 else {}),
        "yaxis": {"title": marks.wrap(study.value_title)} | ({"range": shown} if shown else {}),
    }
    notes = [
        f"The line estimates {study.measure}, and not the mean." if study.definition.tail else "",
        f"The line is the knee's {study.value_name}, which moves as the front fills in."
        if study.objectives
        else "",
        f"Showing {len(runs):,} of {study.results:,} runs." if len(runs) < study.results else "",
        f"The scale leaves out {wording.plural(hidden, 'far worse run')}." if hidden else "",
    ]
    return Drawing(data + _recommendation(study, view.colours), layout, notes)


def _recommendation(study: Study, colours: Palette) -> list[JSON]:
    best, past = study.best, study.progress.progress
    moments = [(m.observations, m.estimate, m.interval) for m in past if m.observations < study.results]
    moments.append((study.results, best.estimate, best.interval))
    steps = [(at, estimate, interval) for at, estimate, interval in moments if estimate is not None]
    if not steps:
        return []
    x, y, intervals = zip(*steps, strict=True)
    text = [f"After {wording.plural(at, 'result')}: {wording.estimate(y, ends)}" for at, y, ends in steps]
    earlier = len(steps) - 1
    latest = {
        "mode": "lines+markers",
        "error_y": marks.whiskers([(None, None)] * earlier + [(y[-1], intervals[-1])], colours.accent),
        "marker": {"size": [0] * earlier + [9], "opacity": 1, "line": {"width": 0}},
    }
    band = [marks.band(f"{best.level:.0%} interval", x, intervals, colours.band)] if earlier else []
    return [*band, marks.line("Recommendation", x, y, text, color=colours.accent) | latest]
