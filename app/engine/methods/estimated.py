"""What the four optimisers compared by Linz, Zabinsky, Kiatsupaibul and Smith (2017) have in common.

Each moves a population of L points by their estimates f̂, and takes either estimator of section 2.2:
the mean of R replications, or one run and the mean of all the runs in the ball of radius r_k round it.

Departures: a ball draws on the latest MEMORY runs only, so a run's cost is bounded; a point that fails
has f̂ = ∞; and r_k falls geometrically with the budget spent, as the paper gives only its two ends.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.errors import InputError
from app.engine.common.validation import Flag, Real, Whole
from app.engine.estimators.sample_average import row_means
from app.engine.estimators.shrinking_ball import ball_means
from app.engine.methods.base import Options, Task
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.regions.ruler import Ruler, Units
from app.engine.samplers.opening import opening_points

MEMORY = 5000
LARGEST_BATCH = 20_000
MOST_REPLICATIONS = 1000
_USUAL_BUDGET = 5000

Radius = Annotated[Real, Field(gt=0, le=1e100)]


class EstimatedOptions(Options):
    estimator: Literal["shrinking-ball", "replications"] = Field(
        "shrinking-ball",
        description="Average single runs at nearby points, or with `replications` several at one point.",
    )
    replications: Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)] | None = Field(
        None, description="The runs at each point. By default 2 to 20, according to the budget."
    )
    radius: Radius | None = Field(
        None, description="The first ball's radius. By default it follows the runs made and their spread."
    )
    final_radius: Radius | None = Field(
        None, description="The radius at the end of the budget, or of 5000 runs. By default half the first."
    )
    units: Units = "range"
    reestimate: Flag = Field(
        True,
        description="Let later runs correct the ball estimates of earlier points, and the answer. "
        "If false, as in the paper, the answer is the point with the lowest estimate ever made.",
    )
    population: Annotated[Whole, Field(ge=1, le=1000)] | None = Field(
        None,
        description="The points that move together. By default 1 for `annealing`, 4 + 3 ln d for `cmaes`.",
    )


@dataclass(kw_only=True)
class Search:
    """`record` is the paper's x*: the point with the lowest estimate so far."""

    budget: int
    replications: int
    size: int
    used: int = 0
    radius: float = np.inf
    record: Vector | None = None
    record_estimate: float = np.inf


OptionsT = TypeVar("OptionsT", bound=EstimatedOptions)
SearchT = TypeVar("SearchT", bound=Search)


class Estimated(Stepwise[OptionsT, SearchT]):
    """A population method that knows the objective only through `estimates`."""

    def usual_population(self, points: int) -> int:
        """L, if the budget pays for that many points."""
        return 1

    @classmethod
    def check(cls, options: OptionsT, task: Task) -> None:
        in_balls = options.estimator == "shrinking-ball"
        for name in ("replications",) if in_balls else ("radius", "final_radius"):
            if getattr(options, name) is not None:
                raise InputError(
                    f"options.{name}", f"has no effect when estimator is {options.estimator!r}; change either"
                )
        if (options.final_radius or 0) > (options.radius or 0):
            raise InputError("options.final_radius", "needs a radius that is at least as large; set one")
        if (options.population or 1) * (options.replications or 1) > LARGEST_BATCH:
            raise InputError("options.population", f"times replications must be at most {LARGEST_BATCH}")

    def initial_state(self) -> SearchT:
        options, budget, runs = self.options, self.task.budget or _USUAL_BUDGET, 1
        if options.estimator == "replications":
            runs = options.replications or int(np.clip(round(0.28 * budget**0.5), 2, 20))
        size = options.population or min(self.usual_population(budget // runs), LARGEST_BATCH // runs)
        state: Any = self.state_type(budget=budget, replications=runs, size=size)
        return state

    def opening(self, count: int) -> Matrix:
        return opening_points(self.seen, self.task.start, count, self.rng)

    def estimates(self, state: Search, points: Matrix, effort: int = 1, common: bool = False) -> Step[Vector]:
        """f̂ at feasible points, from `effort` times the usual runs, on the same seeds if `common`."""
        runs = effort * state.replications
        seeds = np.tile(self.fresh_seeds(runs), len(points)) if common else None
        rows = yield from self.run(np.repeat(points, runs, axis=0), seeds)
        estimates = row_means(self.seen.values[rows].reshape(-1, runs), otherwise=np.inf)
        if self.options.estimator == "shrinking-ball":
            state.radius = min(state.radius, self._next_radius(state, points))
            estimates = self._in_balls(points, estimates, state.radius)
        state.used += len(rows)
        if estimates[lowest := estimates.argmin()] < state.record_estimate:
            state.record, state.record_estimate = points[lowest].copy(), float(estimates[lowest])
        return estimates

    def reestimated(self, state: Search, points: Matrix, estimates: Vector) -> Vector:
        """Earlier estimates, brought up to date, so that one lucky run does not hold its place for good."""
        if self.options.reestimate and self.options.estimator == "shrinking-ball":
            return self._in_balls(points, estimates, state.radius)
        return estimates

    def recommend(self) -> Vector | None:
        pooled = self.options.reestimate and self.options.estimator == "shrinking-ball"
        return None if pooled else self.state.record

    def radius(self) -> float:
        return self.ruler.share(self.state.radius) if np.isfinite(self.state.radius) else super().radius()

    @cached_property
    def ruler(self) -> Ruler:
        return Ruler(self.space, self.options.units)

    def _in_balls(self, points: Matrix, estimates: Vector, radius: float) -> Vector:
        seen, place = self.seen, self.ruler.place
        visited, values = seen.points[-MEMORY:], seen.values[-MEMORY:]
        near = ~np.isnan(values)
        for axis in np.flatnonzero(self.ruler.ordered)[:2]:  # a cheap test that rules out most of them
            reach, column = 1.001 * radius / self.ruler.scale[axis], visited[:, axis]
            near &= (column >= points[:, axis].min() - reach) & (column <= points[:, axis].max() + reach)
        means, counts = ball_means(place(points), place(visited[near]), values[near], radius)
        return np.where(np.isfinite(estimates) & (counts > 0), means, estimates)

    def _next_radius(self, state: Search, points: Matrix) -> float:
        first, last = self.options.radius, self.options.final_radius
        if first is not None:
            return first * (0.5 if last is None else last / first) ** min(state.used / state.budget, 1)
        dimension = self.space.dimension
        radius = 0.1 * self.ruler.side * dimension**0.5 * (1 + state.used) ** (-1 / (dimension + 4))
        # A ball as wide as the population would give all of its points one estimate.
        spread = np.sqrt(self.ruler.place(points).var(axis=0).sum()) if len(points) > 1 else 0
        return min(radius, spread / 4) if spread > 0 else radius
