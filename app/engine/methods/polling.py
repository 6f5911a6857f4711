"""Generating set search on a sample average: the iteration of both methods of Ma's thesis (Figure 5.1).

On N common seeds the average f̄ is an ordinary function. An iteration polls the points x + Δd, for 2d
directions d, until one has f̄ below f̄(x) − ρ(Δ). Then x moves there and Δ grows by γ; if none has, Δ
shrinks by θ. Under a probability objective f̄ averages Ψ(c, ε), the smoothed indicator of the margin c.

Departures: Δ has a cap; a step out of the feasible set is cut short, not skipped; a point is never run
twice on one seed; two points are compared on the seeds where both gave a value; and beyond 20 poll points
a local model is refitted less often than after each.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field

from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.errors import InputError
from app.engine.common.validation import Real, Whole
from app.engine.estimators import sample_average
from app.engine.methods.base import Area, Options, Task
from app.engine.methods.stepwise import Step, Stepwise
from app.engine.regions.bounding_box import bounding_box
from app.engine.regions.ruler import Ruler, Units
from app.engine.samplers.polls import poll_points
from app.engine.surrogates.poll_order import Order, Visits, most_promising

MOST_SAMPLES = 10_000
_LARGEST_BATCH = 20_000
_MOST_FITS = 20

Length = Annotated[Real, Field(ge=1e-100, le=1e100)]
Samples = Annotated[Whole, Field(ge=1, le=MOST_SAMPLES)]


class PollOptions(Options):
    directions: Literal["gps", "mads"] = Field(
        "gps", description="`gps` steps along the axes; `mads` draws directions, and so can follow a ridge."
    )
    order: Literal["fixed", Order] = Field(
        "minimum-frobenius-norm",
        description="Try neighbours in `fixed` or `random` order, or best first by a `linear`, "
        "`minimum-frobenius-norm` (quadratic) or `kriging` model.",
    )
    batch: Annotated[Whole, Field(ge=1, le=200)] = Field(
        1, description="Neighbours to run at once; the best of them is taken."
    )
    mesh: Length | None = Field(
        None, description="The first step's length, Δ. By default a quarter of the range."
    )
    max_mesh: Length | None = Field(None, description="The cap on Δ. By default the longest range.")
    units: Units = "range"
    expansion: Annotated[Real, Field(ge=1, le=10)] = Field(2.0, description="Δ's factor after a move.")
    contraction: Annotated[Real, Field(ge=0.01, le=0.9)] = Field(0.5, description="Δ's factor otherwise.")
    forcing: Annotated[Real, Field(ge=0, le=1e100)] = Field(
        0.0, description="A move must gain more than this times Δ^p, in the objective's units."
    )
    forcing_power: Annotated[Real, Field(gt=1, le=4)] = Field(1.8, description="p in that formula.")
    smoothing: Annotated[Real, Field(ge=0, le=1e100)] | None = Field(
        None,
        description="For a probability, the width ε over which the margin's sign is smoothed; 0 for none. "
        "By default it is measured from the margins.",
    )


@dataclass
class Poll:
    """`sample` holds the centre's results on `seeds`: its margins, under a probability objective."""

    size: int
    mesh: float
    center: Vector | None = None
    seeds: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    sample: Vector = field(default_factory=lambda: np.empty(0))
    smoothing: float = 0.0
    visits: Visits = field(default_factory=Visits)


OptionsT = TypeVar("OptionsT", bound=PollOptions)
PollT = TypeVar("PollT", bound=Poll)


class Polling(Stepwise[OptionsT, PollT]):
    """The parts from which `direct-search` and `retrospective` are made."""

    @classmethod
    def check(cls, options: OptionsT, task: Task) -> None:
        if options.smoothing and not task.history.probability:
            raise InputError("options.smoothing", "applies only when objective is 'probability'; remove it")
        if options.max_mesh and (options.mesh or 0) > options.max_mesh:
            raise InputError("options.mesh", f"must be at most max_mesh ({options.max_mesh}); change either")

    @cached_property
    def ruler(self) -> Ruler:
        return Ruler(self.space, self.options.units)

    @property
    def max_mesh(self) -> float:
        """Past the longest range, every step is cut short to the same points."""
        return self.options.max_mesh or self.ruler.scale.max()

    @property
    def first_mesh(self) -> float:
        return min(self.options.mesh or self.ruler.side / 4, self.max_mesh)

    @property
    def is_modelled(self) -> bool:
        return self.options.order not in ("fixed", "random")

    def draw_sample(self, state: Poll, shrink: float = 1.0) -> Step[None]:
        """Poses a new problem, by filling `seeds` up to `size`. ε is `shrink` times the first."""
        if state.center is None:
            state.center = self.first_point()
        state.seeds = np.append(state.seeds, self.fresh_seeds(state.size - len(state.seeds)))
        (state.sample,) = yield from self._samples(state, state.center[None])
        state.visits, smoothing = Visits(), self.options.smoothing
        if self.seen.probability:
            state.smoothing = shrink * (_usual_smoothing(state.sample) if smoothing is None else smoothing)

    def poll(self, state: Poll) -> Step[bool]:
        """One iteration; true if it moved."""
        options, center = self.options, state.center
        assert center is not None
        depth = round(np.log2(self.first_mesh / state.mesh)) if options.directions == "mads" else 0
        steps = state.mesh / self.ruler.scale
        untried = poll_points(self.space, center, steps, self.rng, depth, shuffle=options.order != "fixed")
        decrease = options.forcing * min(state.mesh, 1e50) ** options.forcing_power
        size, batch = len(untried), min(options.batch, _LARGEST_BATCH // state.size)

        for turn, tried in enumerate(range(0, size, batch)):
            if self.is_modelled and turn % -(-size // (batch * _MOST_FITS)) == 0:
                untried = untried[self._order(state, center, untried, tried, decrease)]
            points, untried = untried[:batch], untried[batch:]
            samples = yield from self._samples(state, points)
            rises = self._rises(state, samples)
            self._remember(state, points, samples)
            if rises[best := rises.argmin()] < -decrease:
                self._remember(state, center[None], state.sample[None])
                state.center, state.sample, state.visits.failed_poll = points[best], samples[best], 0
                state.mesh = min(state.mesh * options.expansion, self.max_mesh)
                return True

        if not sample_average.mostly_completed(state.sample):  # nothing near works, so look elsewhere
            state.center, state.mesh = self.space.sample(self.rng, 1)[0], self.first_mesh
            (state.sample,) = yield from self._samples(state, state.center[None])
            state.visits = Visits()
            return True
        state.mesh *= options.contraction
        state.visits.failed_poll = size
        return False

    def recommend(self) -> Vector | None:
        return self.state.center

    def area(self) -> Area:
        """The reach of the next poll."""
        if self.state.center is None:
            return super().area()
        steps = np.where(self.space.nominal, 1, self.state.mesh / self.ruler.scale)
        return bounding_box(self.space, self.state.center + np.array([steps, -steps]))

    def _samples(self, state: Poll, points: Matrix) -> Step[Matrix]:
        """A row for each point, a column for each seed. A higher margin is worse, in either direction."""
        rows = yield from self.run(np.repeat(points, state.size, axis=0), np.tile(state.seeds, len(points)))
        seen = self.seen
        results = seen.sign * seen.reported[rows].clip(-1e100, 1e100)
        return results.reshape(len(points), -1)

    def _losses(self, state: Poll, samples: Matrix) -> Matrix:
        if not self.seen.probability:
            return samples
        if state.smoothing == 0:
            sign = self.seen.sign
            return np.where(np.isnan(samples), np.nan, sign * (sign * samples >= 0))
        # Ψ lies above the indicator, which moves the minimum if ε is large. A measured ε may well be,
        # so that Ψ is centred on the jump.
        offset = state.smoothing / 2 if self.options.smoothing is None else 0
        return sample_average.smoothed_indicator(samples - offset, state.smoothing)

    def _rises(self, state: Poll, samples: Matrix) -> Vector:
        """f̄ at each point less f̄ at the centre. Any point that works beats a centre that does not."""
        if not sample_average.mostly_completed(state.sample):
            return np.where(sample_average.mostly_completed(samples), -np.inf, np.inf)
        return sample_average.paired_differences(
            self._losses(state, samples), self._losses(state, state.sample)
        )

    def _remember(self, state: Poll, points: Matrix, samples: Matrix) -> None:
        if self.is_modelled:
            state.visits.add(points, sample_average.row_means(self._losses(state, samples), np.nan))

    def _order(self, state: Poll, center: Vector, untried: Matrix, tried: int, decrease: float) -> Indices:
        visits, place, order = state.visits, self.ruler.place, self.options.order
        assert order != "fixed"
        if len(visits.values) < self.space.dimension:  # with the centre, too few for a plane
            return np.arange(len(untried))
        offsets = (place(visits.points) - place(center)) / state.mesh
        rows = visits.design(np.linalg.norm(offsets, axis=1), len(untried) + tried, tried)
        rises = visits.values[rows] - sample_average.row_means(self._losses(state, state.sample), np.nan)
        known = ~np.isnan(rises)
        candidates = (place(untried) - place(center)) / state.mesh
        return most_promising(order, offsets[rows[known]], rises[known], candidates, decrease)


def _usual_smoothing(margins: Vector) -> float:
    """Wide enough that a typical margin falls on the slope, even if all of them are far from 0."""
    margins = margins[~np.isnan(margins)]
    return 2 * float(np.sqrt(np.mean(margins**2))) if margins.size else 0.0
