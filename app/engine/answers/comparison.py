"""A comparison of named points on shared fresh seeds: what is asked for, how far it is, and its report."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from app.engine.answers.confirmation import TAIL_EVENTS
from app.engine.answers.tail import measured
from app.engine.common.arrays import Indices, Vector
from app.engine.common.errors import InputError
from app.engine.common.records import Params
from app.engine.common.reports import LEVEL, NO_NOISE, Comparison, Contender, Guarantee, MetricEstimate
from app.engine.common.seeds import MOST_COMPARISONS, SEEDS_PER_COMPARISON, comparison_draws
from app.engine.common.validation import Level, Real, Strict, Whole
from app.engine.definition import Definition
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.history import History
from app.engine.selection import Entrants, Race, Runs, Standing, choose_leader

MOST_POINTS = 1_000
MOST_RUNS, MOST_RUNS_EACH = 1_000_000, 100_000
USUAL_RUNS = 30
FAILURES_FROM_THE_START = 30


class Compare(Strict):
    """Points to compare: for a fixed number of `runs`, or until one is within `tolerance` of the best."""

    points: Annotated[list[dict[str, Any]], Field(min_length=2, max_length=MOST_POINTS)] | None = Field(
        None, description="By default the answer, the start and the best distinct runners-up."
    )
    runs: Annotated[Whole, Field(ge=1, le=MOST_RUNS_EACH)] | None = Field(
        None, description=f"Of each point. {USUAL_RUNS} if there is no tolerance either."
    )
    tolerance: Annotated[Real, Field(gt=0)] | None = None
    level: Level = LEVEL
    budget: Annotated[Whole, Field(ge=1, le=MOST_RUNS)] | None = Field(
        None, description="With a tolerance: the most runs in all."
    )

    def terms(self, definition: Definition, contenders: list[Params]) -> Terms:
        """Checked and complete. `contenders` stand in if no points were named."""
        named = enumerate(self.points or contenders)
        points = [definition.check_params(point, f"points.{index}") for index, point in named]
        if len(points) < 2:
            raise InputError("points", "the session has no runner-up yet; name the points to compare")
        first: dict[bytes, int] = {}
        for index, point in enumerate(definition.search_space.encode(points)):
            if (earlier := first.setdefault(point.tobytes(), index)) != index:
                raise InputError(f"points.{index}", f"is the same as points.{earlier}; remove one")
        tail = definition.bad_tail
        usual = max(USUAL_RUNS, tail.runs_for(TAIL_EVENTS)) if tail else USUAL_RUNS
        if self.tolerance is not None:
            if tail:
                raise InputError(
                    "tolerance", f"is for means, and not for the {definition.measure}; give `runs`"
                )
            if self.runs is not None:
                raise InputError("runs", "cannot stand beside `tolerance`; limit the runs with `budget`")
            if (budget := self.budget or MOST_RUNS) < len(points):
                raise InputError("budget", f"must allow a run of each of the {len(points)} points")
        elif self.budget is not None:
            raise InputError(
                "budget", "needs a `tolerance`; without one, `runs` is the number for each point"
            )
        elif (budget := len(points) * (self.runs or usual)) > MOST_RUNS:
            raise InputError("runs", f"must come to at most {MOST_RUNS:,} for all the points together")
        return Terms(points=points, tolerance=self.tolerance, level=self.level, budget=budget)


class Terms(Strict):
    """What is stored of a request. Without a tolerance, the budget is shared evenly."""

    points: list[Params]
    tolerance: float | None
    level: float
    budget: int


def check_id(id: int) -> int:
    """The id of a new comparison, if there are fresh seeds for it."""
    if id > MOST_COMPARISONS:
        raise InputError("", f"a session holds at most {MOST_COMPARISONS} comparisons; go on in a clone")
    return id


class Contest:
    """A comparison as the results so far leave it."""

    def __init__(self, id: int, terms: Terms, definition: Definition, history: History) -> None:
        self._id, self._terms, self._history, self._limits = id, terms, history, definition.limits
        self._tail, self._objectives = definition.bad_tail, definition.objectives
        self.entrants = Entrants(history.space.encode(terms.points))
        draws = comparison_draws(definition.seed or 0, id, history.seeds)
        self.runs = self.entrants.ended(history, draws, history.metrics)

    @property
    def over(self) -> bool:
        runs = self.runs
        if len(runs.points) >= self._terms.budget:
            return True
        if self._standing is None:
            return False
        hopeless = len(runs.points) >= FAILURES_FROM_THE_START and np.isnan(runs.values).all()
        return bool(self._standing.over or hopeless or runs.draws.max(initial=0) > SEEDS_PER_COMPARISON // 2)

    def next_runs(self, wanted: int, points: Indices, draws: Indices) -> tuple[Indices, Indices]:
        """The points and draws to run, besides these that are under way."""
        asked, count = len(self.runs.points) + len(points), len(self.entrants)
        most = 0 if self.over else max(self._terms.budget - asked, 0)
        if self._standing is not None:
            points, draws = self._standing.next_runs(wanted, points, draws)
            return points[:most], draws[:most]
        taken = np.append(self.runs.draws * count + self.runs.points, draws * count + points)
        due = np.setdiff1d(np.arange(asked + min(wanted, most)), taken)[: min(wanted, most)]
        return due % count, due // count

    def report(self, closed: bool = False) -> Comparison:
        """A `closed` comparison is done, wherever it has got to."""
        terms, done, standing = self._terms, closed or self.over, self._standing
        leader = (
            standing.leader if standing else choose_leader(self._scored(), len(self.entrants), self._limits)
        )
        points = [self._contender(place) for place in range(len(self.entrants))]
        guarantee = None
        if terms.tolerance is not None and standing:
            guarantee = Guarantee(tolerance=terms.tolerance, level=terms.level, met=standing.met)
        return Comparison(
            id=self._id,
            state="done" if done else "running",
            runs=sum(point.runs for point in points),
            budget=terms.budget,
            level=terms.level,
            points=points,
            selected=terms.points[leader] if done and leader is not None else None,
            guarantee=guarantee,
            warnings=self._warnings(points, leader) if done else [],
        )

    @cached_property
    def _standing(self) -> Standing | None:
        terms = self._terms
        if terms.tolerance is None:
            return None
        return Standing(Race(len(self.entrants), terms.tolerance, terms.level, self._limits), self.runs)

    @cached_property
    def _rows(self) -> list[Indices]:
        """Each point's completed runs."""
        completed = np.flatnonzero(~np.isnan(self.runs.values))
        completed = completed[np.argsort(self.runs.points[completed], kind="stable")]
        return np.split(completed, np.searchsorted(self.runs.points[completed], range(1, len(self.entrants))))

    def _scored(self) -> Runs:
        """The runs, with values whose mean at each point is what the session optimises."""
        if self._tail is None:
            return self.runs
        values = self.runs.values.copy()
        for rows in filter(len, self._rows):
            values[rows] = self._tail.of(values[rows])
        return replace(self.runs, values=values)

    def _contender(self, place: int) -> Contender:
        runs, history, level = self.runs, self._history, self._terms.level
        rows, first = self._rows[place], self._rows[0]
        own = self._estimate(history.sign * runs.values[rows], level, history.probability)
        metrics = {
            name: estimate
            for name, column in runs.metrics.items()
            if (estimate := self._estimate(column[rows], level, self._indicators[name]))
        }
        _, ours, theirs = np.intersect1d(runs.draws[rows], runs.draws[first], return_indices=True)
        gaps = history.sign * (runs.values[rows[ours]] - runs.values[first[theirs]])
        together = 1 - (1 - level) / (len(self.entrants) - 1)  # Bonferroni's share for each difference
        difference = self._estimate(gaps, together)
        if self._tail and rows.size:
            own = measured(self._tail, history.sign, level, runs.values[rows])
            if first.size:
                difference = measured(
                    self._tail, history.sign, together, runs.values[rows], runs.values[first]
                )
        if difference and not place:
            difference.interval = (0.0, 0.0)
        elif difference and history.probability:
            # Pairs that all agree do not show an exact difference, so one is added in each direction.
            padded = self._mean(np.append(gaps, [-1, 1]), False)
            difference.interval = replace(padded, value=difference.estimate).interval(together)
        return Contender(
            params=self._terms.points[place],
            runs=len(rows),
            failed=int((runs.points == place).sum()) - len(rows),
            estimate=own and own.estimate,
            interval=own and own.interval,
            metrics=metrics,
            difference=difference,
        )

    @cached_property
    def _indicators(self) -> dict[str, bool]:
        return {name: is_indicator(column) for name, column in self.runs.metrics.items()}

    def _estimate(self, sample: Vector, level: float, proportion: bool = False) -> MetricEstimate | None:
        if not (sample := sample[~np.isnan(sample)]).size:
            return None
        mean = self._mean(sample, proportion)
        return MetricEstimate(estimate=mean.value + 0.0, interval=mean.interval(level))

    def _mean(self, sample: Vector, proportion: bool) -> Mean:
        """A race stops on what it sees, and its intervals must allow for that."""
        return replace(Mean.of(sample, proportion), chosen_among=1 if self._standing else None)

    def _warnings(self, points: list[Contender], leader: int | None) -> list[str]:
        if leader is None:
            return ["No run gave a value."]
        warnings = []
        if all(point.interval == (point.estimate, point.estimate) for point in points):
            warnings.append(NO_NOISE)
        if failed := sum(point.failed for point in points):
            warnings.append(f"{failed} of the runs failed, and the means are of the others.")
        if self._objectives:
            first = self._objectives[0].metric
            warnings.append(
                f"The differences and the selection go by {first!r} alone; `metrics` has the rest."
            )
        if self._tail and any(point.interval is None for point in points):
            needed = self._tail.fewest_runs(self._terms.level)
            warnings.append(f"An interval for this tail takes at least {needed} runs of each point.")
        for name, (low, high) in self._limits.items():
            if not low <= points[leader].metrics[name].estimate <= high:
                warnings.append(
                    f"No point seems to meet the limits. The one selected misses that on {name!r}."
                )
        return warnings
