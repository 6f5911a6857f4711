"""The report's tables."""

from __future__ import annotations

from app.engine.common import wording
from app.engine.common.reports import Contender, MetricEstimate
from app.engine.display.axes import labelled
from app.engine.display.compared import Compared
from app.engine.display.study import Study, better
from app.engine.space import Categorical, Parameter

Table = tuple[list[str], list[list[str]]]
"""Headings, and rows."""


def settings(study: Study) -> Table:
    points = {"Recommended": study.best.params or {}, "At the start": study.definition.start}
    shown = {heading: params for heading, params in points.items() if params is not None}
    rows = [
        [
            labelled(name, parameter) + (f": {parameter.description}" if parameter.description else ""),
            *(wording.value(params[name]) if params else "none yet" for params in shown.values()),
            _allowed(parameter),
        ]
        for name, parameter in study.definition.space.items()
    ]
    return ["Setting", *shown, "Allowed"], rows


def outcomes(study: Study) -> Table:
    best, definition = study.best, study.definition
    aims = [(each.metric, better(each.direction)) for each in definition.objectives]
    aims += [(name, wording.limit(*ends)) for name, ends in definition.limits.items()]
    own = (study.measure_title, best.estimate, best.interval, study.better)
    others = [
        (name, metric.estimate, metric.interval, ", ".join(aim for of, aim in aims if of == name))
        for name, metric in best.metrics.items()
    ]
    rows = [
        [name, *(text or "" for text in wording.rounded(estimate, interval)), aim]
        for name, estimate, interval, aim in (others if study.objectives else [own, *others])
        if estimate is not None
    ]
    return ["Result", "Estimate", f"{best.level:.0%} interval", "Aim"], rows


def front(study: Study) -> Table:
    rows = [
        [
            f"{number}{', the knee' * point.knee}",
            *(_estimate(point.metrics[name]) for name in study.objectives),
            *(wording.value(point.params[name]) for name in study.axes),
            "yes" if point.basis == "confirmed" else "no",
        ]
        for number, point in enumerate(study.front.points, 1)
    ]
    return ["Point", *study.objectives, *(axis.title for axis in study.axes.values()), "Confirmed"], rows


def comparison(study: Study, compared: Compared) -> Table:
    metrics = list(dict.fromkeys([*study.objectives[1:], *study.definition.limits]))
    rows = [
        [
            f"{compared.name(place)}: {compared.settings(place)}",
            _estimate(point),
            _estimate(point.difference) if place else "",
            *(_estimate(point.metrics.get(name)) for name in metrics),
            f"{point.runs:,}",
        ]
        for place in compared.shown
        for point in [compared.points[place]]
    ]
    return ["Point", study.measure_title, "Less the first", *metrics, "Runs"], rows


def _estimate(found: MetricEstimate | Contender | None) -> str:
    """A line may break before the interval, but not inside it."""
    if found is None or found.estimate is None:
        return ""
    return wording.estimate(found.estimate, found.interval).replace(" to ", "\xa0to\xa0")


def _allowed(parameter: Parameter) -> str:
    if isinstance(parameter, Categorical):
        return ", ".join(map(wording.value, parameter.choices))
    return " to ".join(wording.number(end, 15) for end in sorted({parameter.low, parameter.high}))
