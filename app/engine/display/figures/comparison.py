"""Each point of a comparison against the first, with intervals that hold together."""

from __future__ import annotations

from app.engine.common import wording
from app.engine.common.errors import InputError
from app.engine.display import frames, marks, scales
from app.engine.display.compared import Compared
from app.engine.display.frames import Drawing
from app.engine.display.marks import JSON
from app.engine.display.palette import Palette
from app.engine.display.study import Study
from app.engine.display.view import View

_ROW, _SURROUND = 40, 130  # pixels


def draw(study: Study, view: View) -> Drawing:
    known = {each.id: each for each in study.comparisons}
    if not known:
        return Drawing(notes=["No points have been compared."])
    if (id := view.comparison or max(known)) not in known:
        raise InputError("comparison", f"there is no comparison {id}; the latest is {max(known)}")
    compared = Compared(study, known[id])
    names = list(map(compared.name, range(len(compared.points))))
    differences = filter(None, (compared.points[place].difference for place in compared.shown))
    title = f"{study.measure_title} less the first's ({study.better})"
    layout = {
        "xaxis": {
            "title": marks.wrap(title, frames.LABEL_WIDTH - 8),
            "range": scales.padded([0, *(end for d in differences for end in d.interval or [d.estimate])]),
            "zeroline": True,
            "fixedrange": True,
        },
        "yaxis": {
            "tickvals": list(range(len(compared.shown))),
            "ticktext": [names[place].replace(" (", "<br>(") for place in compared.shown],
            "range": [len(compared.shown) - 0.5, -0.5],
            "fixedrange": True,
        },
        "showlegend": False,
        "height": _ROW * len(compared.shown) + _SURROUND,
        "meta": {
            "comparison": known[id].model_dump(mode="json"),
            "ids": list(known),
            "names": names,
            "measure": study.measure_title,
        },
    }
    method = f"The bars hold together with {compared.level} confidence: green is better, and red is worse."
    return Drawing(_marks(compared, view.colours), layout, [*compared.verdict, method])


def _marks(compared: Compared, colours: Palette) -> list[JSON]:
    found = [
        (place, row, difference, marks.wrap(compared.settings(place)))
        for row, place in enumerate(compared.shown)
        if (difference := compared.points[place].difference)
    ]
    first = [marks.wrap(compared.settings(0))]
    data = [marks.dots("The first", [0], [0], first, color=colours.text, size=9, symbol="diamond")]
    for name, colour in (("Better", colours.good), ("Worse", colours.bad), ("Not told apart", colours.muted)):
        if own := [each[1:] for each in found if each[0] and compared.standing(each[0]) == name]:
            rows, differences, settings = zip(*own, strict=True)
            spans = [(each.estimate, each.interval) for each in differences]
            text = [
                f"{wording.estimate(*span)}<br>{where}" for span, where in zip(spans, settings, strict=True)
            ]
            dots = marks.dots(name, [middle for middle, _ in spans], rows, text, color=colour, size=9)
            data.append(dots | {"error_x": marks.whiskers(spans, colour, 2.5)})
    return data + [
        marks.star(colours, difference.estimate, row, where, "Selected")
        for place, row, difference, where in found
        if place == compared.selected
    ]
