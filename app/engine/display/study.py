"""A session as the figures and the report see it, wherever it is kept."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from app.engine.answers.insights import Insights
from app.engine.common import wording
from app.engine.common.errors import InputError, suggest
from app.engine.common.fronts import Front
from app.engine.common.records import Params
from app.engine.common.reports import Best, Comparison, Estimates, Prediction, Progress, Region
from app.engine.common.validation import brief
from app.engine.definition import Definition
from app.engine.display.axes import Axis, axes_of

COUNTS = "completed", "failed", "imported", "compared", "retracted"
MOST_POINTS = 1000
"""How many trials or estimates a figure draws, however long the session."""


def better(direction: str | None) -> str:
    return "lower is better" if direction == "minimize" else "higher is better"


class Trial(Protocol):
    @property
    def id(self) -> int: ...
    @property
    def params(self) -> Params: ...
    @property
    def state(self) -> str: ...
    @property
    def value(self) -> float | None: ...
    @property
    def metrics(self) -> Mapping[str, float]: ...


class Views(Protocol):
    """What the planner can be asked."""

    def estimates(self, after: int | None, limit: int) -> Estimates: ...
    def region(self) -> Region: ...
    def predict(self, points: Sequence[Params]) -> list[Prediction]: ...
    def insights(self) -> Insights: ...
    def front(self) -> Front: ...


@dataclass(frozen=True)
class Study:
    """`trials` are the latest MOST_POINTS. `counts` are of all of them, as in the status."""

    definition: Definition
    state: str
    reason: str | None
    counts: Mapping[str, int]
    best: Best
    trials: Sequence[Trial]
    progress: Progress
    views: Views
    find_comparisons: Callable[[], Sequence[Comparison]]

    @property
    def results(self) -> int:
        return self.counts["completed"] + self.counts["imported"] + self.counts["compared"]

    @property
    def sign(self) -> int:
        """Times this, lower is better."""
        return 1 if self.definition.direction == "minimize" else -1

    @property
    def better(self) -> str:
        return better(self.definition.direction)

    @property
    def objectives(self) -> list[str]:
        """The metrics to optimise, if there are several. The first is then each trial's value."""
        return [each.metric for each in self.definition.objectives]

    @property
    def value_name(self) -> str:
        return next(iter(self.objectives), "value")

    @property
    def value_title(self) -> str:
        return f"{next(iter(self.objectives), 'Value')} ({self.better})"

    @property
    def measure(self) -> str:
        """What the answer's estimate is of."""
        if self.definition.tail is not None:
            return f"the {self.definition.measure}"
        is_chance = self.definition.objective == "probability"
        return (
            "the chance of success" if is_chance else f"the average {next(iter(self.objectives), 'result')}"
        )

    @property
    def measure_title(self) -> str:
        words = self.measure.removeprefix("the ")
        return words[0].upper() + words[1:]

    @cached_property
    def front(self) -> Front:
        return self.views.front()

    @cached_property
    def comparisons(self) -> Sequence[Comparison]:
        return self.find_comparisons()

    @property
    def anchor(self) -> Params:
        """The point through which the model is sliced. It is empty until there is one."""
        return self.best.params or (self.best.best_observed.params if self.best.best_observed else {})

    @cached_property
    def runs(self) -> list[tuple[Trial, float]]:
        """The trials that count, with their values."""
        return [(t, t.value) for t in self.trials if t.state == "completed" and t.value is not None]

    @cached_property
    def metric_names(self) -> list[str]:
        """Objectives first, then those with limits. The one that is the value is left out."""
        reported = (name for trial, _ in self.runs for name in trial.metrics)
        return list(dict.fromkeys([*self.objectives, *self.definition.limits, *reported]))[
            bool(self.objectives) :
        ]

    @cached_property
    def axes(self) -> dict[str, Axis]:
        return axes_of(self.definition)

    def pick_axes(self, names: Sequence[str]) -> list[Axis]:
        """The named ones, or all."""
        for name in names:
            if name not in self.axes:
                mend = suggest(name, self.axes)
                raise InputError("parameters", f"{brief(name)} is not a parameter that varies; {mend}")
        return [self.axes[name] for name in dict.fromkeys(names or self.axes)]

    def same(self, one: Params, other: Params | None) -> bool:
        """Unlike `==`, it tells the choice 1 from the choice true."""
        return other is not None and all(
            a.position(one[n]) == a.position(other[n]) for n, a in self.axes.items()
        )

    def setting(self, name: str, params: Params) -> str:
        return f"{name} = {wording.value(params[name])} {self.definition.space[name].unit or ''}".rstrip()

    def drawn(self, count: int) -> str:
        """Says so if a figure's `count` of runs are not all of them."""
        is_cut = len(self.trials) == MOST_POINTS and count < self.results
        return f"Only the latest {count:,} of {self.results:,} runs are drawn." if is_cut else ""
