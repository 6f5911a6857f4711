"""A comparison in words, for its figure and for the report."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.common.reports import Comparison, Guarantee
from app.engine.display.study import Study

_MOST_SHOWN = 12
_MOST_SETTINGS = 6


class Compared:
    """Points are given by their places in the comparison. Each is set against the one at 0."""

    def __init__(self, study: Study, comparison: Comparison) -> None:
        self._study, self.comparison, self.points = study, comparison, comparison.points
        self.level = wording.percent(comparison.level)
        self.selected = self.place_of(comparison.selected)

    def place_of(self, params: Params | None) -> int | None:
        return next((i for i, each in enumerate(self.points) if self._study.same(each.params, params)), None)

    def name(self, place: int) -> str:
        study, params = self._study, self.points[place].params
        answer = "the knee" if study.objectives else "the answer"
        roles = {"the start": study.definition.start, answer: study.best.params}
        held = " and ".join(role for role, point in roles.items() if study.same(params, point))
        return f"Point {place + 1}" + (f" ({held})" if held else "")

    def settings(self, place: int) -> str:
        """Those in which the points differ."""
        said = [self._study.setting(name, self.points[place].params) for name in self._differing]
        return ", ".join(said[:_MOST_SETTINGS] + ["…"] * (len(said) > _MOST_SETTINGS))

    def standing(self, place: int) -> str:
        difference = self.points[place].difference
        if not (difference and difference.interval):
            return "Not told apart"
        low, high = sorted(self._study.sign * end for end in difference.interval)
        return "Better" if high < 0 else "Worse" if low > 0 else "Not told apart"

    @cached_property
    def shown(self) -> list[int]:
        """All, or of many the first, the selected one and the best of the others."""

        def rank(place: int) -> tuple[bool, bool, float]:
            mean = self.points[place].estimate
            return place not in (0, self.selected), mean is None, self._study.sign * (mean or 0)

        return sorted(sorted(range(len(self.points)), key=rank)[:_MOST_SHOWN])

    @property
    def verdict(self) -> Iterator[str]:
        comparison, runs = self.comparison, wording.plural(self.comparison.runs, "run")
        if comparison.state == "running":
            yield f"It is still running, with {runs} so far."
        elif comparison.cancelled:
            yield f"It was cancelled after {runs}."
        if self.selected is not None:
            what = f" on {self._study.value_name}" if self._study.objectives else ""
            limits = ", allowing for the limits" if self._study.definition.limits else ""
            yield f"{self.name(self.selected)} did best{what}{limits}, in {runs} in all."
            if self.selected:
                yield self._against_the_first(self.selected)
            elif any(self.standing(place) != "Worse" for place in range(1, len(self.points))):
                yield "The runs do not show that it is better than every other point."
            if comparison.guarantee:
                yield guarantee(comparison.guarantee)
        yield from comparison.warnings
        if len(self.shown) < len(self.points):
            yield f"Of {len(self.points):,} points, only the first and the best are shown."

    @cached_property
    def _differing(self) -> list[str]:
        return [
            name
            for name, axis in self._study.axes.items()
            if len({axis.position(point.params[name]) for point in self.points}) > 1
        ]

    def _against_the_first(self, place: int) -> str:
        difference, standing = self.points[place].difference, self.standing(place)
        if standing == "Not told apart" or not (difference and difference.interval):
            return "The runs cannot tell it apart from the first."
        low, high = sorted(map(abs, difference.interval))
        middle, ends = wording.rounded(abs(difference.estimate), (low, high))
        sure = f" ({self.level} interval {ends})" if ends else ""
        return f"It is {standing.lower()} than the first by {middle}{sure}."


def guarantee(given: Guarantee) -> str:
    claim = f"no other is better by more than {wording.number(given.tolerance)}"
    sure = f"{wording.percent(given.level)} confidence"
    return f"With {sure}, {claim}." if given.met else f"The runs do not show with {sure} that {claim}."
