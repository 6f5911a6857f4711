"""The report's words and tables, for a reader who decides and does not simulate."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from app.engine.answers.insights.records import Share
from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.common.reports import Improvement
from app.engine.display.study import Study
from app.engine.space import Categorical, Parameter

Table = tuple[list[str], list[list[str]]]

_MOST_IN_A_SENTENCE = 5
_MANY_FAILURES = 0.05
_EDGE = 1e-3  # a value within this share of the range from a bound is at it
_ENDINGS = {
    "budget": "It ended when its budget of runs was spent.",
    "time_limit": "It ended at its time limit.",
    "target": "It ended on reaching its target.",
    "no_improvement": "It ended when further runs brought no improvement beyond chance.",
    "converged": "It ended when the method had converged.",
    "user": "It was ended on request.",
}


class Story:
    def __init__(self, study: Study) -> None:
        self._study, self._definition, self._best = study, study.definition, study.best
        self._level = f"{study.best.level:.0%}"
        is_chance = study.definition.objective == "probability"
        self._measure = "the chance of success" if is_chance else "the average result"

    @property
    def question(self) -> str:
        aim = "low" if self._study.sign > 0 else "high"
        end = ", under these conditions?" if self.rules else "?"
        return f"Which settings make {self._measure} of the simulation as {aim} as possible{end}"

    @property
    def rules(self) -> list[str]:
        limits = self._definition.limits.items()
        return [f"On average, {name} must be {wording.limit(*ends)}." for name, ends in limits] + [
            f"The settings must satisfy {text}." for text in self._definition.constraints
        ]

    @property
    def summary(self) -> Iterator[str]:
        best = self._best
        if best.params is None or best.estimate is None:
            yield "There is no answer yet: no run so far can be recommended."
            return
        is_refuted = best.feasibility is not None and best.feasibility.verdict == "infeasible"
        opening = "No settings were found that meet the conditions. The nearest" if is_refuted else "The best"
        yield f"{opening} settings found are {self._listed(best.params)}."
        middle, ends = wording.rounded(best.estimate, best.interval)
        sure = f", with a {self._level} confidence interval of {ends}" if ends else ""
        yield f"With them, {self._measure} is estimated at {middle}{sure}."
        if best.improvement:
            yield self._gain(best.improvement, best.estimate)
        elif self._definition.start == best.params:
            yield "These are the starting settings: the search found nothing better."
        if best.feasibility and not is_refuted:
            yield f"The chance that they meet every limit is {wording.chance(best.feasibility.probability)}."

    @cached_property
    def cautions(self) -> list[str]:
        study, best, failed = self._study, self._best, self._study.counts["failed"]
        cautions = []
        if study.state != "finished":
            cautions.append("The study has not finished, so the answer may still change.")
            if best.params and best.basis != "confirmed":
                cautions.append("Its estimate has not been confirmed by fresh runs, and may be too hopeful.")
        cautions += best.warnings
        if best.feasibility and best.feasibility.verdict == "uncertain":
            cautions.append(best.feasibility.message)
        if failed > _MANY_FAILURES * (failed + study.results):
            cautions.append(
                f"{wording.plural(failed, 'run')} failed. The estimates are of the runs that did not."
            )
        if edges := self._at_edges():
            cautions.append(
                f"The answer is at the end of the allowed range of {edges}. A wider one may do better."
            )
        return cautions

    @property
    def settings(self) -> Table:
        points = {"Recommended": self._best.params or {}, "At the start": self._definition.start}
        shown = {heading: params for heading, params in points.items() if params is not None}
        rows = [
            [
                name,
                *(wording.value(p[name]) if p else "none yet" for p in shown.values()),
                _allowed(parameter),
            ]
            for name, parameter in self._definition.space.items()
        ]
        return ["Setting", *shown, "Allowed"], rows

    @property
    def outcomes(self) -> Table:
        best, limits = self._best, self._definition.limits
        own = (
            self._measure.removeprefix("the ").capitalize(),
            best.estimate,
            best.interval,
            self._study.better,
        )
        others = [
            (name, metric.estimate, metric.interval, wording.limit(*limits[name]) if name in limits else "")
            for name, metric in best.metrics.items()
        ]
        rows = [
            [name, *(text or "" for text in wording.rounded(estimate, interval)), aim]
            for name, estimate, interval, aim in (own, *others)
            if estimate is not None
        ]
        return ["Result", "Estimate", f"{self._level} interval", "Aim"], rows

    @property
    def sureness(self) -> Iterator[str]:
        best = self._best
        yield (
            "A simulation with chance in it gives a different result on every run. An interval is where the "
            f"long-run figure lies, with {self._level} confidence. Single runs vary more than that."
        )
        if best.basis == "confirmed":
            yield (
                f"The estimate comes from {wording.plural(best.observations, 'fresh run')}, made after the "
                "settings were chosen, so a lucky run during the search cannot have flattered it."
            )
        else:
            yield f"The estimate comes from {wording.plural(best.observations, 'run')} of the search itself."
        if best.improvement:
            yield (
                f"The comparison with the start comes from {wording.plural(best.improvement.pairs, 'pair')} "
                "of runs, each pair under the same random conditions."
            )
        elif self._definition.start is None:
            yield "The study was given no starting settings to compare with."
        yield (
            "All of this is about the simulation, and holds in real life as far as the simulation does. "
            "It does not prove that no better settings exist, nor allow for a rare event that no run met."
        )

    @cached_property
    def leading(self) -> list[str]:
        """The parameters that vary, the most important first where that is known."""
        return [each.parameter for each in self._shares if each.parameter in self._study.axes]

    @property
    def importance(self) -> str:
        if len(self._shares) < 2:
            return ""
        first, second = self._shares[:2]
        if first.interval[0] > second.interval[1]:
            return f"The setting that matters most is {first.parameter}."
        return (
            f"The runs point to {first.parameter} and {second.parameter}, but cannot tell which matters more."
        )

    @property
    def effort(self) -> Iterator[str]:
        study, counts = self._study, self._study.counts
        yield f"The search ran the simulation {wording.plural(counts['completed'], 'time')}."
        if counts["failed"]:
            yield f"Another {wording.plural(counts['failed'], 'run')} failed."
        if counts["imported"]:
            yield f"It also drew on {wording.plural(counts['imported'], 'earlier result')}."
        if study.state == "finished" and study.reason in _ENDINGS:
            yield _ENDINGS[study.reason]

    @property
    def definition(self) -> dict[str, Any]:
        """With the defaults that shape the search spelt out, as a later release may have others."""
        whole, definition = self._definition.model_dump(mode="json"), self._definition
        given = definition.model_dump(mode="json", exclude_defaults=True)
        given["space"] = {
            name: {"type": definition.space[name].type} | own for name, own in given["space"].items()
        }
        return {key: given.get(key, whole[key]) for key in whole if key in {*given, "direction", "method"}}

    @property
    def unrepeatable(self) -> str:
        return "The earlier results must be imported again first." if self._study.counts["imported"] else ""

    @cached_property
    def _shares(self) -> list[Share]:
        return self._study.views.insights().importance().shares

    def _listed(self, params: Params) -> str:
        if len(self._study.axes) > _MOST_IN_A_SENTENCE:
            return "listed under The answer"
        return _joined([f"{name} = {wording.value(params[name])}" for name in self._study.axes or params])

    def _gain(self, gain: Improvement, estimate: float) -> str:
        low, high = gain.interval or (-float("inf"), float("inf"))
        if low <= 0 <= high:
            found = wording.estimate(gain.estimate, gain.interval)
            return f"The runs cannot tell them apart from the starting settings: the gain is {found}."
        middle, ends = wording.rounded(abs(gain.estimate), (low, high) if low > 0 else (-high, -low))
        start = estimate + self._study.sign * gain.estimate
        # A share means something only of an amount, which is positive.
        share = (
            f", or about {wording.number(100 * abs(gain.estimate) / start, 2)}%"
            if min(start, estimate) > 0
            else ""
        )
        sure = f" ({self._level} interval {ends})" if ends else ""
        return (
            f"That is {'better' if low > 0 else 'worse'} than the starting settings by {middle}{sure}{share}."
        )

    def _at_edges(self) -> str:
        names = []
        for axis in self._study.axes.values() if self._best.params else ():
            low, here, high = axis.units([axis.extent[0], axis.scattered(self._study.anchor), axis.extent[1]])
            if (
                not axis.is_categorical
                and axis.parameter.levels != 2
                and min(here - low, high - here) < _EDGE
            ):
                names.append(axis.name)
        return _joined(names)


def _allowed(parameter: Parameter) -> str:
    if isinstance(parameter, Categorical):
        return ", ".join(map(wording.value, parameter.choices))
    return " to ".join(wording.number(end, 15) for end in sorted({parameter.low, parameter.high}))


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
