"""Surrogate-based promising area search, and its three simpler relatives.

Fan and Hu, "Simulation optimization via promising region search and surrogate model approximation"
(SOPS), and "Surrogate-based promising area search for Lipschitz continuous simulation optimization"
(SPAS), the latter as presented in slides by Qingkai Zhang.

                          with a surrogate   without
    every point so far    SPAS               PAS
    the latest points     SOPS               SOP

Iteration k draws Λ, which is N points, from the promising area P. V is the points remembered, H̃ their
shrinking-ball estimates within r, α the weight of old runs in H̃, S the surrogate, and x* its minimiser,
round which the next area is built with the margin δ.

Departures: at most `memory` points of V are estimated, fitted and cut by, though every run counts in the
balls; and a ball with no point of Λ takes the mean over V alone. The slides give no α. Options undo the
rest: r and δ follow the noise, S has a linear tail, SOPS trusts S only nearby, and the answer is an
average of the latest x*, or with no memory the best local mean.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.validation import Flag, Real, Whole
from app.engine.estimators.shrinking_ball import ball_means, cross_validated
from app.engine.methods.base import Model, Options, Task
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.regions.promising import PromisingArea
from app.engine.regions.ruler import Length, Ruler, Units
from app.engine.space.polytope import Polytope
from app.engine.surrogates.cubic import Cubic
from app.engine.surrogates.kriging import Kriging
from app.engine.surrogates.placed import Placed

FIRST_RADIUS = 0.05  # of the range, as the SOPS paper advises
RECENCY = 4  # the answer weighs iteration k in proportion to about k ** RECENCY


class AreaOptions(Options):
    radius: Length | None = Field(
        None, description="a in the ball's radius a / k^(p / d). By default the radius follows the noise."
    )
    shrinkage: Annotated[Real, Field(ge=0, le=10)] = Field(
        0.49, description="p in that formula; it applies only if `radius` is given."
    )
    delta: Length | None = Field(
        None, description="The margin δ that keeps the area open. By default the radius over d."
    )
    units: Units = "range"
    batch: Annotated[Whole, Field(ge=2, le=500)] | None = Field(
        None,
        description="Runs in an iteration, or √k if more. By default 4, or 4d + 4 for `sops` and `sop`.",
    )
    memory: Annotated[Whole, Field(ge=10, le=1000)] = Field(
        200, description="The most points that the surrogate and the area are built on."
    )
    averaging: Flag = Field(
        True,
        description="Answer with an average of centres, or the best local mean, not the last centre.",
    )


class SpasOptions(AreaOptions):
    surrogate: Literal["cubic", "kriging"] = Field(
        "cubic",
        description="`cubic` passes through the estimates; `kriging` smooths them, and predicts an `sd`.",
    )
    tail: Flag = Field(True, description="Give the cubic surrogate a linear part, which the papers omit.")


class SopsOptions(SpasOptions):
    reach: Annotated[Real, Field(ge=1e-3, le=100)] | None = Field(
        0.5,
        description="The centre's limit from the best point, in the batch's deviations; null for none.",
    )


@dataclass
class State:
    """After k iterations. `latest` holds Λ as rows of the history, which then had `rows` in all."""

    center: Vector
    average: Vector
    radius: float
    latest: Indices
    rows: int = 0
    k: int = 0


AreaOptionsT = TypeVar("AreaOptionsT", bound=AreaOptions)
SpasOptionsT = TypeVar("SpasOptionsT", bound=SpasOptions)


class AreaSearch(Stepwise[AreaOptionsT, State]):
    options_type: ClassVar[type[Options]] = AreaOptions
    state_type = State
    remembers: ClassVar[bool]

    def __init__(self, task: Task, options: AreaOptionsT) -> None:
        super().__init__(task, options)
        self.ruler = Ruler(self.space, options.units)

    def initial_state(self) -> State:
        point, radius = self.first_point(), self.options.radius or FIRST_RADIUS * self.ruler.side
        return State(point, point, radius, latest=np.empty(0, np.int64))

    def iterate(self, state: State) -> Step[None]:
        area, k = self._area(state), state.k + 1
        fewest = self.options.batch or (4 if self.remembers else 4 * self.space.dimension + 4)
        count = max(fewest, math.ceil(math.sqrt(k)))
        points = area.sample(self.rng, count) if k > 1 else self.space.sample(self.rng, count)
        state.latest = yield from self.run(points)
        state.k, state.rows = k, len(self.seen)
        state.radius = self._next_radius(state)
        state.center = self.space.repair(self.best_point(area, *self._estimates(state))[None])[0]
        weight = np.where(self.space.nominal, 1, (RECENCY + 1) / (RECENCY + k))
        state.average = state.average + weight * (state.center - state.average)

    def best_point(self, area: PromisingArea, points: Matrix, estimates: Vector) -> Vector:
        """x*, from the points of V and their estimates."""
        return points[estimates.argmin()]

    def recommend(self) -> Vector | None:
        if self.state.k and not self.options.averaging:
            return self.state.center
        # With no memory x* wanders for good, and the best local mean of all the runs is the better answer.
        return self.state.average if self.state.k and self.remembers else None

    def radius(self) -> float:
        return self.ruler.share(self.state.radius)

    def area(self) -> Polytope:
        return self._area(self.state).polytope

    def _area(self, state: State) -> PromisingArea:
        delta = self.options.delta or state.radius / self.space.dimension
        return PromisingArea(self.ruler, state.center, self.seen.points[self._in_play(state)], delta)

    def _next_radius(self, state: State) -> float:
        if self.options.radius:
            return self.options.radius / state.k ** (self.options.shrinkage / self.space.dimension)
        radius = cross_validated(*self._runs(state, self._remembered(state)), state.radius)
        return min(max(radius, 1e-9 * self.ruler.side), self.ruler.side / 2)

    def _estimates(self, state: State) -> tuple[Matrix, Vector]:
        """The points in play, and H̃ at each."""
        points = self.seen.points[self._in_play(state)]
        centers, alpha = self.ruler.place(points), math.log(100) / math.log(100 + state.k)
        overall, _ = ball_means(centers, *self._runs(state, self._remembered(state)), state.radius)
        fresh, counts = ball_means(centers, *self._runs(state, state.latest), state.radius)
        return points, np.where(counts, fresh + alpha * (overall - fresh), overall)

    def _runs(self, state: State, rows: Indices) -> tuple[Matrix, Vector]:
        history = self.seen.until(state.rows)
        return self.ruler.place(history.points[rows]), history.penalised(rows)

    def _remembered(self, state: State) -> Indices:
        """V, as rows of the history."""
        return np.arange(state.rows) if self.remembers else state.latest

    def _in_play(self, state: State) -> Indices:
        """V; or if it is too large, Λ and the points nearest x*, and as many again from near to far."""
        rows, most = self._remembered(state), self.options.memory
        if len(rows) <= most:
            return rows
        distances = self.ruler.distances(self.seen.points[rows], state.center)
        ranked = rows[np.lexsort((distances, ~np.isin(rows, state.latest)))]
        spread = np.linspace(most // 2, len(rows) - 1, most - most // 2).astype(int)
        return np.append(ranked[: most // 2], ranked[spread])


class SurrogateSearch(AreaSearch[SpasOptionsT]):
    def best_point(self, area: PromisingArea, points: Matrix, estimates: Vector) -> Vector:
        surrogate = self._fit(points, estimates)
        starts = np.vstack([points[area.holds(points)], area.center])
        start = starts[surrogate.predict(starts)[0].argmin()]
        return area.descend(surrogate.mean_and_gradient, start, self.reach(points))

    def reach(self, points: Matrix) -> Vector | None:
        """How far the descent may go along each axis, if the area is not its only limit."""
        return None

    def model(self) -> Model:
        return self._fit(*self._estimates(self.state)) if self.state.k else super().model()

    def _fit(self, points: Matrix, estimates: Vector) -> Placed:
        places = self.ruler.place(points)
        if self.options.surrogate == "kriging":
            return Placed(Kriging(places, estimates), self.ruler)
        return Placed(Cubic(places, estimates, self.options.tail), self.ruler)


class Spas(SurrogateSearch[SpasOptions]):
    name = "spas"
    summary = "Samples a shrinking area round the minimiser of a surrogate fitted to the runs so far."
    options_type = SpasOptions
    remembers = True


class Sops(SurrogateSearch[SopsOptions]):
    name = "sops"
    summary = "SPAS with no memory: the surrogate and the area rest on the latest iteration alone."
    options_type = SopsOptions
    remembers = False

    def reach(self, points: Matrix) -> Vector | None:
        # Through so few points S is nearly a plane, whose minimiser is the area's farthest corner.
        return None if self.options.reach is None else self.options.reach * points.std(axis=0)


class Pas(AreaSearch[AreaOptions]):
    name = "pas"
    summary = "SPAS with no surrogate: the area closes in on the sampled point with the best estimate."
    remembers = True


class Sop(AreaSearch[AreaOptions]):
    name = "sop"
    summary = "SPAS with neither memory nor a surrogate."
    remembers = False
