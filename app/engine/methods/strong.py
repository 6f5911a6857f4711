"""The stochastic trust-region response-surface method, a rival in the SPAS slides.

Chang, Hong and Wan, INFORMS Journal on Computing 25, 2013. Only its abstract was at hand. The two
stages, the inner loop and the constants η and γ follow the STRONG solver of SimOpt (simoptlib); the
designs, the test of sufficient reduction and the sample sizes are this project's reconstruction.

A model is fitted to a designed experiment within Δ of the centre: linear while Δ is above a threshold
(stage I), then quadratic (stage II). Its Cauchy point becomes the centre if the reduction observed is at
least η₀ of that predicted, and is significant by Welch's test. A failure in stage I shrinks Δ. One in
stage II starts the inner loop, which shrinks Δ and enlarges the samples until a step succeeds.

Departures: a design is the ± axes of random frames, which suits any dimension; points are moved to the
nearest feasible ones; the inner loop stops growing after DEEPEST rounds; and when every run of a design
fails, the centre returns to the best run.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.validation import Whole
from app.engine.methods.base import ANY_SPACE, Options
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.regions.ruler import Length, Ruler, Units
from app.engine.surrogates.quadratic import Quadratic

ETA_0, ETA_1 = 0.01, 0.3
GAMMA_1, GAMMA_2 = 0.9, 1.11
DEEPEST = 12
MOST_FRAMES = 4
MOST_RUNS = 1000  # in one fit


class StrongOptions(Options):
    radius: Length | None = Field(
        None, description="The first trust region's radius. By default 20 % of the range."
    )
    threshold: Length | None = Field(
        None, description="The radius below which the model is quadratic. By default 0.6 of the first."
    )
    units: Units = "range"
    replications: Annotated[Whole, Field(ge=2, le=100)] = Field(
        4, description="Runs at the centre and at the candidate. More are made if the step is in doubt."
    )


@dataclass
class State:
    """`depth` counts the inner loop's rounds; its runs begin at the history's row `first_row`."""

    center: Vector
    radius: float
    k: int = 0
    depth: int = 0
    first_row: int = 0


class Strong(Stepwise[StrongOptions, State]):
    name = "strong"
    summary = "Trust-region steps on fitted response surfaces, each checked by a statistical test. Local."
    options_type = StrongOptions
    state_type = State
    supports = ANY_SPACE - {"categories"}

    @property
    def ruler(self) -> Ruler:
        return Ruler(self.space, self.options.units)

    def initial_state(self) -> State:
        return State(self.first_point(), self._first_radius())

    def iterate(self, state: State) -> Step[None]:
        stage_two = state.radius <= (self.options.threshold or 0.6 * self._first_radius())
        shrinkage = GAMMA_1 ** min(state.depth, DEEPEST)
        # The trust region is the unit ball of the model's coordinates. It reaches the next level at least.
        axes = np.maximum(state.radius * shrinkage / self.ruler.scale, self.ruler.steps)
        if not state.depth:
            state.first_row, state.k = len(self.seen), state.k + 1

        design = state.center + axes * self._design(stage_two)
        rows = yield from self.run(np.repeat(design, round(shrinkage**-2), axis=0))
        if np.isnan(self.seen.values[rows]).all():
            state.center = self.space.repair(self.seen.points[[np.nanargmin(self.seen.values)]])[0]
            state.depth = 0
            return
        rows = np.arange(state.first_row, len(self.seen))[-MOST_RUNS:]  # the inner loop adds to its design
        steps = (self.seen.points[rows] - state.center) / axes
        model = Quadratic(steps, self.seen.penalised(rows), curved=stage_two)
        candidate = self.space.repair((state.center + axes * model.cauchy_step())[None])[0]
        predicted = model.reduction((candidate - state.center) / axes)
        runs = round(self.options.replications * shrinkage**-4)
        ratio = (yield from self._ratio(state, candidate, predicted, runs)) if predicted > 0 else 0

        if ratio >= ETA_0:
            if ratio >= ETA_1 and not state.depth:
                state.radius = min(state.radius * GAMMA_2, max(self.ruler.side, self._first_radius()))
            state.center, state.depth = candidate, 0
        elif stage_two:
            state.depth += 1
        else:
            state.radius *= GAMMA_1

    def recommend(self) -> Vector | None:
        return self.state.center

    def _first_radius(self) -> float:
        return self.options.radius or 0.2 * self.ruler.side

    def _design(self, curved: bool) -> Matrix:
        """The centre and 2d points on the unit sphere; for a quadratic, more, to tell its terms apart."""
        d = self.space.dimension
        frames = np.linalg.qr(self.rng.standard_normal((min(d // 2 + 1, MOST_FRAMES) if curved else 1, d, d)))
        directions = frames.Q.reshape(-1, d)
        return np.vstack([np.zeros(d), directions, -directions])

    def _ratio(self, state: State, candidate: Vector, predicted: float, runs: int) -> Step[float]:
        """The reduction observed over that predicted; 0 if it is not significant at the level α_k."""
        values = yield from self.evaluate(np.repeat([state.center, candidate], runs, axis=0))
        means, variances = values.reshape(2, runs).mean(axis=1), values.reshape(2, runs).var(axis=1, ddof=1)
        reduction = means[0] - means[1]
        if variances.any():
            freedom = (runs - 1) / np.sum((variances / variances.sum()) ** 2)
            statistic = (reduction - ETA_0**2 * predicted) / math.sqrt(variances.sum() / runs)
            if special.stdtr(freedom, -statistic) >= 0.5 * 0.98**state.k:  # levels with a finite sum
                return 0
        return reduction / predicted
