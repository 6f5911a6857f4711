"""Single observation search, with improving hit-and-run.

Kiatsupaibul, Smith and Zabinsky, "Single observation adaptive search for discrete and continuous
stochastic optimization".

Point n is run once. Its value y_n counts towards the estimate f̂ of every point within r_n = κ n^−β,
where β = (1 − γ) / d* and d* is the number of continuous dimensions. The answer x* has the lowest f̂
among the first i_n = ⌊n^s⌋ points, which have had time to gather neighbours; in a finite set, i_n = n.

The paper gives no κ and no rule for moving: the walk moves to a point whose estimate is lower than its
own. Departures: only the CONTENDERS lowest estimates are kept up to date, so a point that has dropped out
of them does not become the answer later, unless it is visited again; and a crowded ball's edge is sampled.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Indices, Vector
from app.engine.common.errors import InputError
from app.engine.common.validation import Real, Whole
from app.engine.estimators.own_radius import OwnRadiusBalls
from app.engine.estimators.shrinking_ball import ball_means
from app.engine.estimators.tallies import Tallies
from app.engine.methods.base import Options, Task
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.regions.ruler import Length, Ruler, Units
from app.engine.samplers.mixed import Exploration, next_points

CONTENDERS = 200


class SosaOptions(Options):
    radius: Length | None = Field(
        None, description="κ, the first ball's radius. By default 5 % of the range."
    )
    units: Units = "range"
    coverage: Annotated[Real, Field(gt=0.5, lt=1)] = Field(
        0.91, description="γ: a ball gathers about n^γ of n runs, so a lower γ shrinks it faster."
    )
    slowing: Annotated[Real, Field(gt=0, lt=1)] = Field(
        0.9, description="s: the answer is one of the first n^s points. It must be below `coverage`."
    )
    exploration: Exploration = 0.05
    batch: Annotated[Whole, Field(ge=1, le=1000)] = Field(1, description="Points drawn at once.")


@dataclass
class State:
    """The tallies hold the first `n` rows of the history, of which the first `admitted` may be x*."""

    n: int = 0
    admitted: int = 0
    walker: Tallies = field(default_factory=Tallies)
    contenders: Tallies = field(default_factory=Tallies)


class Sosa(Stepwise[SosaOptions, State]):
    name = "sosa"
    summary = "Global random search with one run per point, averaged in shrinking balls. For cheap runs."
    options_type = SosaOptions
    state_type = State

    def __init__(self, task: Task, options: SosaOptions) -> None:
        super().__init__(task, options)
        self.ruler = Ruler(self.space, options.units)
        self.balls = OwnRadiusBalls(self.ruler, self._radii)
        self.continuous = int((~self.space.discrete).sum())

    @classmethod
    def check(cls, options: SosaOptions, task: Task) -> None:
        if options.slowing >= options.coverage:
            raise InputError("options.slowing", f"must be below coverage ({options.coverage}); lower it")

    def initial_state(self) -> State:
        return State()

    def iterate(self, state: State) -> Step[None]:
        options, balls = self.options, self.balls
        origin = self.seen.points[state.walker.rows[0]] if len(state.walker.rows) else self.first_point()
        yield from self.run(next_points(self.seen, origin, self.rng, options.batch, options.exploration))

        balls.absorb(self.seen)
        n = len(self.seen)
        newcomers = balls.tally(self._eligible(state.n, n))
        state.walker = (balls.update(state.walker, since=state.n) + newcomers).lowest(1)

        admitted = int(n**options.slowing) if self.continuous else n
        contenders = balls.update(state.contenders, since=state.n)
        contenders += balls.tally(self._new_points(self._eligible(state.admitted, admitted), contenders.rows))
        state.contenders, state.n, state.admitted = contenders.lowest(CONTENDERS), n, admitted

    def recommend(self) -> Vector | None:
        rows = self.state.contenders.rows
        return self.seen.points[rows[0]] if len(rows) else None

    def radius(self) -> float:
        return self.ruler.share(self._radii(np.array([max(len(self.task.history), 1)]))[0])

    def ball_estimates(self, rows: Indices) -> tuple[Vector, Indices]:
        history = self.task.history
        places, completed = self.ruler.place(history.points), np.flatnonzero(history.completed)
        return ball_means(
            places[rows], places[completed], history.values[completed], self._radii(completed + 1)
        )

    def _radii(self, counts: Indices) -> Vector:
        beta = (1 - self.options.coverage) / max(self.continuous - len(self.space.polytope.levels), 1)
        return (self.options.radius or 0.05 * self.ruler.side) * counts**-beta

    def _new_points(self, rows: Indices, known: Indices) -> Indices:
        """Those of `rows` whose point is neither at a known row nor at an earlier one."""
        points = self.seen.points[np.append(known, rows)]
        firsts = [(points == point).all(axis=1).argmax() for point in points[len(known) :]]
        return rows[firsts == np.arange(len(known), len(points))]

    def _eligible(self, first: int, end: int) -> Indices:
        """The completed, feasible rows in that range. Of a large import, only the lowest."""
        values = self.seen.values[first:end]
        rows = np.flatnonzero(~np.isnan(values) & self.seen.feasible[first:end])
        return first + np.sort(
            rows[np.argsort(values[rows], kind="stable")[: CONTENDERS + self.options.batch]]
        )
