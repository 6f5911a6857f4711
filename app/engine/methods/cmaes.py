"""The covariance matrix adaptation evolution strategy, with active updates.

Linz, Zabinsky, Kiatsupaibul and Smith, Winter Simulation Conference, 2017, section 2.1.4. Its own noise
handling is that of Hansen, Niederberger, Guzzella and Koumoutsakos (IEEE Transactions on Evolutionary
Computation 13, 2009). It is written here because the `cma` and `cmaes` libraries save only by pickle.

Each generation draws λ points from N(m, σ²C), and moves m, σ and C towards the better half. Noise
handling estimates a few points twice. If that upsets the ranking, σ and the runs at each point grow.

Departures: points are folded into the box; one that breaks a constraint is run at the nearest feasible
point, and loses rank by the distance to it; no discrete coordinate's spread falls so low that it stops
changing level; and a distribution that has collapsed starts again elsewhere, with twice the population.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.errors import InputError
from app.engine.common.validation import Flag, Real, Whole
from app.engine.estimators.rank_changes import ranks, uncertainty
from app.engine.methods.base import Area, Task
from app.engine.methods.estimated import LARGEST_BATCH, MOST_REPLICATIONS, Estimated, EstimatedOptions, Search
from app.engine.methods.stepwise import Step
from app.engine.regions.ellipsoid import Ellipsoid
from app.engine.samplers.adapted_normal import AdaptedNormal
from app.engine.samplers.folding import fold, unfold

_COLLAPSED = 1e-9
_WIDEST = 0.33  # any wider, and the folded points are all but uniform, wherever the mean is
_FLAT_GENERATIONS = 10
_LARGEST_RESTART = 512


class EvolutionOptions(EstimatedOptions):
    sigma: Annotated[Real, Field(ge=1e-6, le=_WIDEST)] = Field(
        0.25, description="The first standard deviation, as a share of each parameter's range."
    )
    noise_handling: Flag = Field(
        False,
        description="Estimate one point in 20 twice. If the ranking changes, search wider with more runs.",
    )
    most_effort: Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)] = Field(
        100, description="The most by which noise handling may multiply the runs at each point."
    )
    common_seeds: Flag = Field(
        False, description="Run a generation on the same seeds. Best with the `replications` estimator."
    )


@dataclass(kw_only=True)
class Evolution(Search):
    """`settled` is the best mean of the earlier starts. A level is a generation's median estimate."""

    normal: AdaptedNormal | None = None
    effort: float = 1.0
    uncertainty: float = 0.0
    flat_generations: int = 0
    level: float = np.inf
    settled: Vector | None = None
    settled_level: float = np.inf


class EvolutionStrategy(Estimated[EvolutionOptions, Evolution]):
    name = "cmaes"
    summary = "CMA-ES: learns the scales and correlations of many parameters, given thousands of runs."
    options_type = EvolutionOptions
    state_type = Evolution

    @classmethod
    def check(cls, options: EvolutionOptions, task: Task) -> None:
        super().check(options, task)
        if (options.population or 4) < 4:
            raise InputError("options.population", "must be at least 4, to rank a better and a worse half")
        if options.noise_handling and options.common_seeds:
            raise InputError("options.common_seeds", "hides the noise from noise_handling; choose one")

    def usual_population(self, points: int) -> int:
        return 4 + int(3 * np.log(self.space.dimension))

    def iterate(self, state: Evolution) -> Step[None]:
        normal = state.normal = state.normal or self._normal_at(self.opening(1)[0])
        z = self.rng.standard_normal((state.size, self.space.dimension))
        y = z @ normal.root()
        x = fold(normal.mean + normal.sigma * y, self._margin)
        points = self.space.repair(x)
        estimates = yield from self.estimates(state, points, round(state.effort), self.options.common_seeds)

        scores = estimates
        if self.options.noise_handling:
            scores = yield from self._handle_noise(state, points, estimates)
        faults = np.linalg.norm((self.space.snap(x) - points) / normal.deviations, axis=1)
        order = np.lexsort([faults, ranks(scores) + ranks(faults)])
        normal.update(z[order], y[order])
        if state.uncertainty > 0:
            normal.sigma *= self._alpha
        normal.confine(self._least_deviations, _WIDEST)

        state.level = float(np.sort(estimates)[state.size // 2])
        state.flat_generations = state.flat_generations + 1 if (estimates == estimates[0]).all() else 0
        moving = normal.deviations[~self.space.discrete]
        if state.flat_generations >= _FLAT_GENERATIONS or (moving.size and moving.max() < _COLLAPSED):
            self._restart(state, fold(normal.mean, self._margin))

    def recommend(self) -> Vector | None:
        """The mean averages out the noise that would decide between single points."""
        state = self.state
        if not self.options.reestimate or state.normal is None:
            return state.record
        if state.settled is not None and state.settled_level <= state.level:
            return state.settled
        return fold(state.normal.mean, self._margin) if state.normal.generation else None

    def area(self) -> Area:
        """Where about nine points in ten of the next generation will fall."""
        if (normal := self.state.normal) is None:
            return super().area()
        reach = special.chdtri(self.space.dimension, 0.1)
        return Ellipsoid(fold(normal.mean, self._margin), reach * normal.sigma**2 * normal.covariance)

    def _handle_noise(self, state: Evolution, points: Matrix, estimates: Vector) -> Step[Vector]:
        again = yield from self.estimates(state, points[: -(-state.size // 20)], round(state.effort))
        level, scores = uncertainty(estimates, again)
        state.uncertainty += 0.3 * (level - state.uncertainty)
        most = min(self.options.most_effort, LARGEST_BATCH // (state.size * state.replications))
        effort = state.effort * self._alpha ** (1 if state.uncertainty > 0 else -0.25)
        state.effort = float(np.clip(effort, 1, most))
        return scores

    def _restart(self, state: Evolution, mean: Vector) -> None:
        if state.level < state.settled_level:
            state.settled, state.settled_level = mean, state.level
        if 2 * state.size <= min(_LARGEST_RESTART, LARGEST_BATCH // state.replications):
            state.size *= 2
        state.normal = self._normal_at(self.space.sample(self.rng, 1)[0])
        state.effort, state.uncertainty, state.flat_generations = 1.0, 0.0, 0
        state.level = state.radius = np.inf

    def _normal_at(self, point: Vector) -> AdaptedNormal:
        return AdaptedNormal.round(unfold(point, self._margin), self.options.sigma)

    @cached_property
    def _margin(self) -> Vector:
        return np.where(self.space.discrete, 0, 0.05)

    @property
    def _alpha(self) -> float:
        return 1 + 2 / (self.space.dimension + 10)

    @cached_property
    def _least_deviations(self) -> Vector:
        """So much that, even from the middle of a level, one point in four or so has a coordinate off it."""
        space = self.space
        leaving = special.ndtri(1 - 1 / (8 * max(space.discrete.sum(), 1)))
        return np.where(space.discrete, 0.5 / leaving / np.maximum(space.levels, 1), _COLLAPSED / 1000)
