"""How the search stands on every result so far: its answer, and the surrogate that users see."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from app.engine.common import codec
from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.descent import Descent
from app.engine.methods.auto.landscape import CAPACITY, Landscape, Tuning
from app.engine.methods.auto.minimiser import minimise
from app.engine.methods.base import Task
from app.engine.regions.normal import Normal
from app.engine.surrogates.neighbours import r_squared
from app.engine.surrogates.smoother import NAMES

_CHUNK = 500
# Between these two reaches, the search's own model gives way to the coarse one.
_NEAR, _FAR = 2, 6


class Standing:
    """Works on a copy of the home descent, so that looking never changes the search."""

    def __init__(self, task: Task, home: Descent, heavy_tails: bool, final: bool) -> None:
        self.task, self._home, self._heavy_tails, self._final = task, home, heavy_tails, final

    @cached_property
    def home(self) -> Descent:
        if self._home.fitted == len(self.task.history) and self._home.estimate and not self._final:
            return self._home
        home = codec.clone(self._home)
        rng = np.random.default_rng([self.task.seed, len(self.task.history), 2])
        home.refit(self._near, self.task, rng)
        if self._final and not self.task.is_exact:
            home.best = self._consensus(home, rng)
            home.estimate, home.metrics = self._near.estimates(home.best)
        return home

    def estimates(self, point: Vector) -> tuple[Mean, dict[str, Mean]]:
        if self.home.estimate and (point == self.home.best).all():
            return self.home.estimate, self.home.metrics
        return (self._near if self._near.frame.reach(point[None])[0] < _FAR else self._far).estimates(point)

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        """From the search's own model in its region, and from a coarser one everywhere else."""
        parts = [self._blend(points[start : start + _CHUNK]) for start in range(0, len(points), _CHUNK)]
        means, deviations = np.concatenate(parts, axis=1)
        return means, deviations

    def describe(self) -> Surrogate:
        objective, runs = self._near.objective, self._near.window.runs
        smoother = objective.smoother
        seen = smoother.counts > 0
        return Surrogate(
            kind="kriging",
            size=len(runs),
            parameters={
                "runs": int(runs.sum()),
                "scale": objective.scale,
                "weights": dict(zip(NAMES, smoother.weights.tolist(), strict=True)),
                "rare_loss": objective.scale * objective.risk.loss if objective.risk else 0.0,
            },
            fit={
                "r_squared": r_squared(smoother.values[seen], smoother.residuals[seen]),
                "unshared_noise_sd": objective.scale * objective.noise,
            },
        )

    @cached_property
    def _near(self) -> Landscape:
        capacity = 2 * CAPACITY if self._final else CAPACITY
        return Landscape(self.task, self._home.region, self._home.tuning, self._heavy_tails, capacity)

    @cached_property
    def _far(self) -> Landscape:
        return Landscape(self.task, Normal.whole(self.task.space), Tuning(), self._heavy_tails)

    def _consensus(self, home: Descent, rng: np.random.Generator) -> Vector:
        """The mean of three opinions: the model's, a wider and smoother model's, and the recent ones'.

        Their errors partly cancel. The answer goes only as far towards that mean as the model cannot
        tell it from its own best point, which keeps it off a ridge between two wells.
        """
        space, near = self.task.space, self._near
        wider = Normal(home.region.center, 1.5**2 * home.region.shape, home.region.odds)
        smooth = Landscape(self.task, wider, Tuning(knee=home.tuning.knee), self._heavy_tails, smooth=True)
        step = (minimise(smooth, home.best[None], rng) + home.trail - 2 * home.best) / 3 * ~space.nominal
        points = space.repair(home.best + np.array([[1], [0.5], [0]]) * step)
        probe = near.probe(points, precise=True)
        mean = near.objective.mean(probe)
        as_good = mean - mean[-1] <= 1.5 * near.objective.deviation(probe, relative=True)
        for limit in near.limits:
            excess = limit.excess(probe, limit.margin)
            as_good &= excess <= max(excess[-1], 0)
        return points[as_good.argmax()]

    def _blend(self, points: Matrix) -> Matrix:
        share = np.clip((_FAR - self._near.frame.reach(points)) / (_FAR - _NEAR), 0, 1)
        blended = (1 - share) * np.array(self._far.objective.predict(self._far.probe(points)))
        if (inside := share > 0).any():
            local = self._near.objective.predict(self._near.probe(points[inside], precise=True))
            blended[:, inside] += share[inside] * np.array(local)
        return blended
