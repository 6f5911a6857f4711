"""How the search stands on every result so far: its answer, and the surrogate that users see."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.common import codec, constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.auto.local.landscape import Landscape, Tuning
from app.engine.methods.auto.local.minimiser import minimise
from app.engine.methods.base import Model, Task
from app.engine.regions.normal import Normal
from app.engine.surrogates.neighbours import r_squared
from app.engine.surrogates.smoother import NAMES

_CHUNK = 500


class Standing:
    """Works on a copy of the home basin, so that looking never changes the search."""

    def __init__(self, task: Task, home: Basin, heavy_tails: bool, final: bool) -> None:
        self.task, self._home, self._heavy_tails, self._final = task, home, heavy_tails, final

    @cached_property
    def home(self) -> Basin:
        if self._home.fitted == len(self.task.history) and self._home.estimate and not self._final:
            return self._home
        home = codec.clone(self._home)
        rng = np.random.default_rng([self.task.seed, len(self.task.history), 2])
        home.refit(self._near, self.task, rng)
        if self._final and not self.task.is_exact:
            home.best = self._consensus(home, rng)
            home.estimate, home.metrics = self._near.estimates(home.best)
        return home

    @property
    def best(self) -> Vector:
        return self.home.best

    def model(self, metric: str | None = None) -> Model:
        return _Surface(self, metric)

    def estimates(self, point: Vector) -> tuple[Mean, dict[str, Mean]]:
        warped = self._home.tuning.log_width is not None or self.home.tuning.log_width is not None
        if self.home.estimate and not warped and (point == self.home.best).all():
            return self.home.estimate, self.home.metrics
        return (
            self._near if self._near.frame.reach(point[None])[0] < constants.FAR else self._far
        ).estimates(point)

    def predict(self, points: Matrix, metric: str | None) -> Matrix:
        """Means and deviations: from the search's own model in its region, and a coarser one elsewhere."""
        share = np.clip(
            (constants.FAR - self._near.frame.reach(points)) / (constants.FAR - constants.NEAR), 0, 1
        )
        blended = (1 - share) * self._far.predict(points, metric)
        if (inside := share > 0).any():
            blended[:, inside] += share[inside] * self._near.predict(points[inside], metric, precise=True)
        return blended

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
                "warp_power": float(objective.warp.power) if objective.warp else 1.0,
                "rare_loss": objective.scale * objective.risk.loss if objective.risk else 0.0,
            },
            fit={
                "r_squared": r_squared(smoother.values[seen], smoother.residuals[seen]),
                "unshared_noise_sd": self.home.noise if objective.warp else objective.scale * objective.noise,
            },
        )

    @cached_property
    def _near(self) -> Landscape:
        capacity = constants.FINAL_CAPACITY if self._final else constants.CAPACITY
        return Landscape(self.task, self._home.region, self._home.tuning, self._heavy_tails, capacity)

    @cached_property
    def _far(self) -> Landscape:
        return Landscape(self.task, Normal.whole(self.task.space), Tuning(), self._heavy_tails)

    def _consensus(self, home: Basin, rng: np.random.Generator) -> Vector:
        """The mean of three opinions: the model's, a wider and smoother model's, and the recent ones'.

        Their errors partly cancel. The answer goes only as far towards that mean as the model cannot
        tell it from its own best point, which keeps it off a ridge between two wells.
        """
        space, near = self.task.space, self._near
        wider = Normal(home.region.center, constants.WIDER**2 * home.region.shape, home.region.odds)
        smooth = Landscape(self.task, wider, replace(home.tuning, weights={}), self._heavy_tails, smooth=True)
        step = (minimise(smooth, home.best[None], rng) + home.trail - 2 * home.best) / 3 * ~space.nominal
        points = space.repair(home.best + np.array([[1], [0.5], [0]]) * step)
        probe = near.probe(points, precise=True)
        mean = near.objective.mean(probe)
        as_good = mean - mean[-1] <= constants.AS_GOOD * near.objective.deviation(probe, relative=True)
        for limit in near.limits:
            excess = limit.excess(probe, limit.margin)
            as_good &= excess <= max(excess[-1], 0)
        return points[as_good.argmax()]


@dataclass(frozen=True)
class _Surface:
    """The surrogate of the objective, or of a metric."""

    standing: Standing
    metric: str | None

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        pieces = np.array_split(points, 1 + len(points) // _CHUNK)
        means, deviations = np.hstack([self.standing.predict(piece, self.metric) for piece in pieces])
        return means, deviations

    def describe(self) -> Surrogate:
        return self.standing.describe()
