"""The report's words, for a reader who decides and does not simulate."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from app.engine.answers.insights.records import Share
from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.common.reports import Contender, Improvement
from app.engine.display.compared import Compared, guarantee
from app.engine.display.study import Study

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

    @property
    def question(self) -> str:
        definition = self._definition
        aims = [(f"the average {each.metric}", each.direction) for each in definition.objectives]
        wishes = [
            f"{what} as {'low' if direction == 'minimize' else 'high'} as possible"
            for what, direction in aims or [(self._study.measure, definition.direction)]
        ]
        end = ", under these conditions?" if self.rules else "?"
        return f"Which settings of the simulation make {_joined(wishes)}{end} {self._tail}".rstrip()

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
        opening, objectives = "The best settings found", self._study.objectives
        if is_refuted:
            opening = "No settings were found that meet the conditions. The nearest found"
        elif objectives and len(self._study.front.points) > 1:
            yield (
                f"No settings are best for {_joined(objectives)} at once. The study found "
                f"{len(self._study.front.points)} to choose from, which are under The trade-off."
            )
            opening = "The settings with the best balance"
        yield f"{opening} are {self._listed(best.params)}."
        results = [
            (f"the average {n}", best.metrics[n].estimate, best.metrics[n].interval) for n in objectives
        ]
        for index, (what, estimate, interval) in enumerate(
            results or [(self._study.measure, best.estimate, best.interval)]
        ):
            middle, ends = wording.rounded(estimate, interval)
            sure = f", with a {self._level} confidence interval of {ends}" if ends else ""
            yield f"{'And' if index else 'With them,'} {what} is estimated at {middle}{sure}."
        if (again := self._rerun) and again.estimate is not None:
            yield (
                f"A comparison ran them {again.runs:,} times, which is the firmer evidence, and puts "
                f"{self._study.measure} at {wording.estimate(again.estimate, again.interval)}."
            )
        if best.guarantee:
            yield guarantee(best.guarantee)
        if gain := self._gain_over_start:
            yield self._gain(*gain)
        elif self._study.same(best.params, self._definition.start):
            yield "These are the starting settings: the search found nothing better."
        if best.feasibility and not is_refuted and not self._doubted:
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
        cautions += self._doubted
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
        if gain := self._gain_over_start:
            yield (
                f"The comparison with the start comes from {wording.plural(gain[0].pairs, 'pair')} "
                "of runs, each pair under the same random conditions."
            )
        elif self._definition.start is None and not self.comparisons:
            yield "The study was given no starting settings to compare with."
        yield (
            "All of this is about the simulation, and holds in real life as far as the simulation does. "
            "It does not prove that no better settings exist, nor allow for a rare event that no run met."
        )

    @cached_property
    def comparisons(self) -> list[Compared]:
        """Those that have results, the latest first."""
        return [Compared(self._study, each) for each in reversed(self._study.comparisons) if each.runs]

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
        if self.comparisons:
            runs = sum(each.comparison.runs for each in self.comparisons)
            yield f"Comparisons took {wording.plural(runs, 'run')} more."
        if counts["retracted"]:
            yield f"It leaves out {wording.plural(counts['retracted'], 'retracted result')}."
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

    @property
    def _tail(self) -> str:
        if (tail := self._definition.tail) is None:
            return ""
        if self._definition.objective == "cvar":
            return "That judges settings by their bad days alone."
        return f"That is the result which only {wording.percent(1 - tail)} of runs are worse than."

    @cached_property
    def _rerun(self) -> Contender | None:
        """The answer in a comparison that has more runs of it than its own estimate rests on."""
        found = (
            each.points[place]
            for each in self.comparisons
            if each.comparison.state == "done" and (place := each.place_of(self._best.params)) is not None
        )
        longer = (point for point in found if point.runs > self._best.observations)
        return max(longer, key=lambda point: point.runs, default=None)

    @cached_property
    def _doubted(self) -> list[str]:
        """A sentence for each limit that those runs do not bear out."""
        if not (again := self._rerun):
            return []
        return [
            f"The comparison puts {name} at {wording.estimate(found.estimate, found.interval)}, "
            f"which does not show that it is {wording.limit(low, high)}."
            for name, (low, high) in self._definition.limits.items()
            if (found := again.metrics[name]).interval
            and not low <= found.interval[0] <= found.interval[1] <= high
        ]

    @cached_property
    def _gain_over_start(self) -> tuple[Improvement, float, str] | None:
        """From the search, or a comparison with more runs; with the answer's estimate, and the level."""
        best, sign = self._best, self._study.sign
        gains = [(best.improvement, best.estimate or 0, self._level)] if best.improvement else []
        # A gain in one of several objectives would be half of the story.
        for each in () if self._study.objectives else self.comparisons:
            answer, start = each.place_of(best.params), each.place_of(self._definition.start)
            if (
                each.comparison.state != "done"
                or answer is None
                or start is None
                or (answer == 0) == (start == 0)
            ):
                continue
            if found := each.points[answer or start].difference:
                factor = sign if start else -sign
                ends = found.interval and tuple(sorted(factor * end for end in found.interval))
                pairs = min(each.points[answer].runs, each.points[start].runs)
                gain = Improvement(estimate=factor * found.estimate, interval=ends, pairs=pairs)
                gains.append((gain, each.points[answer].estimate or 0, each.level))
        return max(gains, key=lambda gain: gain[0].pairs, default=None)

    def _listed(self, params: Params) -> str:
        if len(self._study.axes) > _MOST_IN_A_SENTENCE:
            return "listed under The answer"
        return _joined([self._study.setting(name, params) for name in self._study.axes or params])

    def _gain(self, gain: Improvement, estimate: float, level: str) -> str:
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
        sure = f" ({level} interval {ends})" if ends else ""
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


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
