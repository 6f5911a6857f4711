"""Simultaneous perturbation stochastic approximation.

Spall, "Multivariate stochastic approximation using a simultaneous perturbation gradient approximation",
IEEE Transactions on Automatic Control 37, 1992; a rival in the SOPS and SPAS papers.

Iteration k runs x ± c_k Δ, where Δ holds random signs, takes the difference quotient ĝ for the gradient,
and steps to x − a_k ĝ. The gains are a_k = a / (k + A)^α and c_k = c / (k + C)^γ.

Departures: unless a is given, it is scaled to the gradients seen so far; points are moved to the nearest
feasible ones; a discrete parameter is perturbed by at least half a step; and when every run of an
iteration fails, x returns to the best run.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Vector
from app.engine.common.validation import Flag, Real, Whole
from app.engine.methods.base import ANY_SPACE, Options
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.regions.ruler import Length, Ruler, Units

FIRST_STEP, FIRST_PERTURBATION = 0.1, 0.05  # shares of the range

Offset = Annotated[Real, Field(ge=0, le=1e9)]
Decay = Annotated[Real, Field(ge=0, le=1)]


class SpsaOptions(Options):
    gain: Length | None = Field(
        None, description="a in the step size a / (k + A)^α. By default steps start at 10 % of the range."
    )
    gain_offset: Offset = Field(10, description="A in that formula, which evens out the early steps.")
    gain_decay: Decay = Field(0.602, description="α in that formula.")
    perturbation: Length | None = Field(
        None, description="c in the probing distance c / (k + C)^γ. By default 5 % of the range."
    )
    perturbation_offset: Offset = Field(0, description="C in that formula.")
    perturbation_decay: Decay = Field(0.101, description="γ in that formula.")
    units: Units = "range"
    pairs: Annotated[Whole, Field(ge=1, le=500)] = Field(1, description="Gradients averaged in each step.")
    common_seeds: Flag = Field(True, description="Give both runs of a pair the same seed.")


@dataclass
class State:
    """`point` is x, which may lie between levels. `steepness` is the mean size of ĝ's components so far."""

    point: Vector
    k: int = 0
    steepness: float = 0.0


class Spsa(Stepwise[SpsaOptions, State]):
    name = "spsa"
    summary = "Gradient descent on two runs per step, whatever the number of parameters. Local."
    options_type = SpsaOptions
    state_type = State
    supports = ANY_SPACE - {"categories"}

    def initial_state(self) -> State:
        return State(self.first_point())

    def iterate(self, state: State) -> Step[None]:
        space, options, ruler = self.space, self.options, Ruler(self.space, self.options.units)
        k = state.k + 1
        c = options.perturbation or FIRST_PERTURBATION * ruler.side
        c /= (k + options.perturbation_offset) ** options.perturbation_decay
        widths = np.maximum(c / ruler.scale, ruler.steps / 2)
        offsets = widths * self.rng.choice([-1, 1], (options.pairs, space.dimension))
        seeds = np.tile(self.fresh_seeds(options.pairs), 2) if options.common_seeds else None
        rows = yield from self.run(np.vstack([state.point + offsets, state.point - offsets]), seeds)

        seen, (plus, minus) = self.seen, rows.reshape(2, -1)
        if np.isnan(seen.values[rows]).all():
            state.point = self._projected(seen.points[np.nanargmin(seen.values)])
            return
        # Where nothing was mended, the points are 2cΔ apart and this is Spall's (y₊ − y₋) / 2cΔ.
        spans = (seen.points[plus] - seen.points[minus]) / (4 * widths**2 * ruler.scale)
        gradient = (seen.penalised(plus) - seen.penalised(minus)) @ spans / options.pairs
        state.k, state.steepness = k, state.steepness + (np.abs(gradient).mean() - state.steepness) / k
        a = options.gain or self._calibrated_gain(state, ruler)
        step = a / (k + options.gain_offset) ** options.gain_decay * gradient / ruler.scale
        state.point = self._projected(state.point - step)

    def recommend(self) -> Vector | None:
        return self.state.point if self.state.k else None

    def _calibrated_gain(self, state: State, ruler: Ruler) -> float:
        first_decay = (1 + self.options.gain_offset) ** self.options.gain_decay
        return FIRST_STEP * ruler.side * first_decay / max(state.steepness, 1e-200)

    def _projected(self, point: Vector) -> Vector:
        inside = np.clip(point, 0, 1)[None]
        return (inside if self.space.contains(inside)[0] else self.space.repair(inside))[0]
