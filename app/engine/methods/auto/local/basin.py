"""One basin's search: fit the models, find their best point, and move the region to what is promising."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Mask, Matrix, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.local.landscape import Landscape, Outlook, Tuning
from app.engine.methods.auto.local.minimiser import minimise
from app.engine.methods.auto.local.outputs import Level
from app.engine.methods.base import Task
from app.engine.regions.normal import Normal
from app.engine.space import Space

SeedEffect = Literal["none", "offset", "smooth", "rough"]
"""What a seed does to the objective: nothing, shift it, tilt and bend it, or that and more."""


@dataclass
class Basin:
    """A region and the best point in it, as of the fit made when the history had `fitted` results.

    `trail` is a running mean of the best points, and `scale` the objective's spread over the region.
    `drift` is a fading sum of the region's moves, and `noise` the deviation of a run of the best point.
    The descent is `noise_bound` when noise rather than slope decides the region's size; `stalled`
    counts the runs made in that condition, and falls again outside it.
    """

    region: Normal
    best: Vector
    trail: Vector
    fitted: int = 0
    tuning: Tuning = field(default_factory=Tuning)
    estimate: Mean | None = None
    metrics: dict[str, Mean] = field(default_factory=dict)
    scale: float = np.inf
    rare_deviation: float = 0.0
    noise_bound: bool = False
    stalled: int = 0
    seed_effect: SeedEffect = "rough"
    noise: float = 0.0
    drift: Vector | None = None

    @property
    def replications(self) -> int:
        """A model holds a bounded number of cells, so in the end only replication makes it more exact."""
        return min(
            1 + self.stalled // constants.stall_per_replication(len(self.best)), constants.MOST_REPLICATIONS
        )

    def refit(self, landscape: Landscape, task: Task, rng: np.random.Generator) -> None:
        nearest = landscape.window.points[
            np.argsort(landscape.window.located.reach, kind="stable")[: constants.MINIMISER_STARTS]
        ]
        self.best = minimise(landscape, np.vstack([task.space.repair(nearest), self.best]), rng)
        self.estimate, self.metrics = landscape.estimates(self.best, typical=True)
        probe, objective = landscape.probe(self.best[None]), landscape.objective
        unit, smoother = objective.unit_at(probe), objective.smoother
        if objective.risk:
            self.rare_deviation = float(unit * objective.risk.run_deviation(probe)[0])
        self.noise = unit * float(np.hypot(smoother.own_noise, smoother.shared_noise))
        self.tuning, self.scale = landscape.tuning, unit
        self.fitted = len(task.history)

    def advance(self, landscape: Landscape, task: Task, rng: np.random.Generator, batch: int) -> Matrix:
        """Refits, and moves the region as far as the new results warrant. Returns the promising points."""
        space, news = task.space, len(task.history) - self.fitted
        self.refit(landscape, task, rng)
        self.trail = self.trail + constants.TRAIL_PACE * (self.best - self.trail)

        drawn = self.region.sample(space, rng, constants.draws(space.dimension), toward=self.best)
        candidates = space.repair(drawn)
        # The region learns from the points before rounding, or it would collapse onto one level.
        drawn = np.where(space.nominal, candidates, drawn + candidates - space.snap(drawn))
        outlook = landscape.outlook(candidates, self.best)
        tolerance = self._tolerance(outlook.noise, landscape.objective)
        promising = self._promising(outlook, tolerance)
        # A region stretched over two basins resolves neither. The scouts will see to the other one.
        astray = np.flatnonzero(promising)[landscape.beyond_a_ridge(candidates[promising], self.best)]
        if promising.sum() - len(astray) > constants.fewest_promising(space.dimension):
            promising[astray] = False
        self.noise_bound = bool(promising.mean() > constants.NOISE_BOUND_SHARE)
        runs = min(news, constants.MOST_STALLED_AT_ONCE * batch * self.replications)
        self.stalled = self.stalled + runs if self.noise_bound else max(self.stalled - runs // 2, 0)
        self.seed_effect = self._seed_effect(landscape.objective)

        # Where the models are sure that even the promising points fall well short, close in faster.
        regret = max(np.median(outlook.regret[promising]), 1e-9)
        doubt = np.median(outlook.doubt[promising])
        zoom = float(np.clip(((tolerance + doubt) / regret) ** 0.5, constants.MOST_ZOOM, 1))
        area = self.drawn_in(
            drawn[promising], zoom ** (constants.ZOOM_UNDER_NOISE if outlook.noise else 1), space.nominal
        )
        pace = 1 - (1 - constants.PACE) ** min(news / batch, 1)
        moved = self.region.moved_to(space, area, pace, sharpen=zoom**-constants.SHARPEN)
        # Under heavy noise, the shape and the drift that the models see are mostly chance.
        sure = pace / (1 + (outlook.noise / constants.DROWNED) ** 4)
        if not landscape.limits and 1 < len(moved.center) <= constants.RESHAPE_AXES:
            moved = moved.fitted_to(
                space, candidates, outlook.regret, constants.RESHAPE * sure / constants.PACE
            )
        self._follow_the_drift(moved, space, sure)
        return area

    def _follow_the_drift(self, moved: Normal, space: Space, pace: float) -> None:
        """A region that keeps moving one way is in a valley. Stretched along it, it takes longer steps."""
        step = moved.center - self.region.center
        drift = np.zeros_like(step) if self.drift is None else self.drift
        now, before = np.linalg.solve(self.region.root, np.column_stack([step, drift])).T
        agreement = max(now @ before, 0) ** 2 / ((now @ now) * (before @ before) or 1)
        self.drift = constants.DRIFT_MEMORY * drift + step
        stretch = constants.DRIFT_STRETCH * pace * agreement * np.outer(self.drift, self.drift)
        self.region = Normal(moved.center, moved.shape + stretch, moved.odds).bounded(space)

    def drawn_in(self, points: Matrix, share: float | Matrix, nominal: Mask) -> Matrix:
        """The points at a share of their distance from the best one."""
        return np.where(nominal, points, self.best + share * (points - self.best))

    def _seed_effect(self, objective: Level) -> SeedEffect:
        shared, own = objective.smoother.shared_noise, objective.smoother.own_noise
        if shared > constants.OFFSET_ONLY * objective.noise:
            return "offset"
        if shared < constants.NO_SEED_EFFECT * objective.noise and self.stalled:
            return "none"
        return "smooth" if own < constants.SMOOTH_SEED_EFFECT * objective.noise and self.stalled else "rough"

    def _tolerance(self, noise: float, objective: Level) -> float:
        """The regret that the noise would hide.

        While there is ground to gain, it is set low in many dimensions, where closing in takes long. Once
        independent noise rivals the objective's spread, a wider design locates the minimum better.
        """
        dimension, own = len(self.best), objective.smoother.own_noise
        rivalling = own > max(constants.RIVAL_NOISE, 2 * objective.smoother.shared_noise)
        settled = rivalling and self.region.width < constants.SETTLED_WIDTH
        by_dimension = (max(dimension, 2) / 2) ** constants.TOLERANCE_GROWTH[settled]
        tolerance = constants.WARPED_TOLERANCE if objective.warp else constants.TOLERANCE
        return tolerance * noise * by_dimension / self.replications**0.25

    def _promising(self, outlook: Outlook, tolerance: float) -> Mask:
        """The most hopeful candidates, and any that the noise would hide among the best."""
        fewest = min(constants.least_elite(len(self.best)), constants.ELITE)
        cut = np.clip(tolerance, *np.quantile(outlook.hope, [fewest, constants.ELITE]))
        # The benefit of the doubt lets the region run along a valley. With many axes it would never close.
        benefit = (outlook.regret - outlook.hope) / max(len(self.best), 2)
        promising = (outlook.hope <= cut) | (outlook.regret - benefit <= tolerance)
        # Over most of the cube a model is too coarse to be believed when it says that all is alike.
        most = float(np.interp(self.region.width, *constants.MOST_PROMISING))
        if promising.mean() > most:
            promising &= outlook.regret <= np.quantile(outlook.regret[promising], most / promising.mean())
        return promising
