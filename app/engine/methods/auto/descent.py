"""One basin's search: fit the models, find their best point, and move the region to what is promising."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.engine.common.arrays import Mask, Matrix, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.landscape import Landscape, Outlook, Tuning
from app.engine.methods.auto.minimiser import minimise
from app.engine.methods.auto.outputs import Level
from app.engine.methods.base import Task
from app.engine.regions.normal import Normal

ELITE = 0.2  # the share of the candidates that is promising on hope alone
PACE = 0.4  # how far one generation moves the region's shape
TOLERANCE = 0.6  # the regret, in deviations of the noise, at which a region of two axes stops shrinking

SeedEffect = Literal["none", "offset", "smooth", "rough"]
"""What a seed does to the objective: nothing, shift it, tilt and bend it, or that and more."""


@dataclass
class Descent:
    """A region and the best point in it, as of the fit made when the history had `fitted` results.

    `trail` is a running mean of the best points, and `scale` the objective's spread over the region.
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

    @property
    def replications(self) -> int:
        """A model holds a bounded number of cells, so in the end only replication makes it more exact."""
        return min(1 + self.stalled // (150 + 30 * len(self.best)), 256)

    def refit(self, landscape: Landscape, task: Task, rng: np.random.Generator) -> None:
        nearest = landscape.window.points[np.argsort(landscape.window.located.reach, kind="stable")[:100]]
        self.best = minimise(landscape, np.vstack([task.space.repair(nearest), self.best]), rng)
        self.estimate, self.metrics = landscape.estimates(self.best)
        if risk := landscape.objective.risk:
            deviation = risk.run_deviation(landscape.probe(self.best[None]))[0]
            self.rare_deviation = float(landscape.objective.scale * deviation)
        self.tuning, self.scale = landscape.tuning, landscape.objective.scale
        self.fitted = len(task.history)

    def advance(self, landscape: Landscape, task: Task, rng: np.random.Generator, batch: int) -> Matrix:
        """Refits, and moves the region as far as the new results warrant. Returns the promising points."""
        space, news = task.space, len(task.history) - self.fitted
        self.refit(landscape, task, rng)
        self.trail = self.trail + 0.25 * (self.best - self.trail)

        drawn = self.region.sample(space, rng, 300 + 15 * space.dimension, toward=self.best)
        candidates = space.repair(drawn)
        # The region learns from the points before rounding, or it would collapse onto one level.
        drawn = np.where(space.nominal, candidates, drawn + candidates - space.snap(drawn))
        outlook = landscape.outlook(candidates, self.best)
        tolerance = self._tolerance(outlook.noise, landscape.objective)
        promising = self._promising(outlook, tolerance)
        # A region stretched over two basins resolves neither. The scouts will see to the other one.
        astray = np.flatnonzero(promising)[landscape.beyond_a_ridge(candidates[promising], self.best)]
        if promising.sum() - len(astray) > space.dimension + 5:
            promising[astray] = False
        self.noise_bound = bool(promising.mean() > ELITE + 0.1)
        runs = min(news, 4 * batch * self.replications)
        self.stalled = self.stalled + runs if self.noise_bound else max(self.stalled - runs // 2, 0)
        self.seed_effect = self._seed_effect(landscape.objective)

        # Where the models are sure that even the promising points fall well short, close in faster.
        regret = max(np.median(outlook.regret[promising]), 1e-9)
        doubt = np.median(outlook.doubt[promising])
        zoom = float(np.clip(((tolerance + doubt) / regret) ** 0.5, 0.5, 1))
        area = self.drawn_in(drawn[promising], zoom ** (0.4 if outlook.noise else 1), space.nominal)
        pace = 1 - (1 - PACE) ** min(news / batch, 1)
        self.region = self.region.moved_to(space, area, pace, sharpen=zoom**-0.6)
        return area

    def drawn_in(self, points: Matrix, share: float | Matrix, nominal: Mask) -> Matrix:
        """The points at a share of their distance from the best one."""
        return np.where(nominal, points, self.best + share * (points - self.best))

    def _seed_effect(self, objective: Level) -> SeedEffect:
        shared, own = objective.smoother.shared_noise, objective.smoother.own_noise
        if shared > 100 * objective.noise:
            return "offset"
        if shared < 0.4 * objective.noise and self.stalled:
            return "none"
        return "smooth" if own < 0.6 * objective.noise and self.stalled else "rough"

    def _tolerance(self, noise: float, objective: Level) -> float:
        """The regret that the noise would hide.

        While there is ground to gain, it is set low in many dimensions, where closing in takes long. Once
        independent noise rivals the objective's spread, a wider design locates the minimum better.
        """
        dimension, own = len(self.best), objective.smoother.own_noise
        settled = own > max(0.35, 2 * objective.smoother.shared_noise) and self.region.width < 0.05
        by_dimension = (max(dimension, 2) / 2) ** (0.6 if settled else -0.25)
        return TOLERANCE * noise * by_dimension / self.replications**0.25

    def _promising(self, outlook: Outlook, tolerance: float) -> Mask:
        """The most hopeful candidates, and any that the noise would hide among the best."""
        fewest = min(0.04 + 0.003 * len(self.best), ELITE)
        cut = np.clip(tolerance, *np.quantile(outlook.hope, [fewest, ELITE]))
        # The benefit of the doubt lets the region run along a valley. With many axes it would never close.
        benefit = (outlook.regret - outlook.hope) / max(len(self.best), 2)
        promising = (outlook.hope <= cut) | (outlook.regret - benefit <= tolerance)
        # Over most of the cube a model is too coarse to be believed when it says that all is alike.
        most = float(np.interp(self.region.width, [0.06, 0.2], [0.9, 0.4]))
        if promising.mean() > most:
            promising &= outlook.regret <= np.quantile(outlook.regret[promising], most / promising.mean())
        return promising
