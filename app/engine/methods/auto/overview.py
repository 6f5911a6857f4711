"""The global models, one for each output: their best point, and where they expect most from a run."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.base import Model, Task
from app.engine.surrogates.process import Posterior, Process, Runs


@dataclass(frozen=True)
class _Limit:
    """The range allowed to an output's mean, on its model's scale."""

    model: Process
    low: float
    high: float

    def excess(self, points: Matrix, risk: float) -> Vector:
        """By how much the range is missed, once each mean is moved outwards to leave only this risk."""
        belief = self.model.posterior(points)
        outside = np.maximum(self.low - belief.mean, belief.mean - self.high)
        return np.maximum(outside - special.ndtri(risk) * belief.deviation, 0)

    def log_chance(self, belief: Posterior) -> Vector:
        above, below = belief.mean - self.low, self.high - belief.mean
        return special.log_ndtr(above / belief.deviation) + special.log_ndtr(below / belief.deviation)


class Overview:
    """Fitted from the last fit's `settings`. Its own are for the next."""

    def __init__(
        self,
        task: Task,
        settings: dict[str, Vector],
        last_best: Vector,
        rng: np.random.Generator,
        *,
        afresh: bool,
        final: bool = False,
    ) -> None:
        self.task, self.space, self.rng = task, task.space, rng
        self._last_best, self._final = last_best, final
        self.settings, history = dict(settings), task.history

        def fit(key: str, values: Vector, pivot: float | None = None) -> Process:
            known = ~np.isnan(values)
            errors = np.nan_to_num(history.errors) * (key == "objective")
            runs = Runs(history.points[known], values[known], history.seeds[known], errors[known])
            model = Process(runs, task.space.nominal, settings.get(key), afresh=afresh, pivot=pivot)
            self.settings[key] = model.settings
            return model

        self.objective = fit("objective", history.values)
        self.metrics, self.limits = {}, []
        for index, (name, bounds) in enumerate(task.limits.items()):
            pivot = float(np.mean([bound for bound in bounds if math.isfinite(bound)]))
            model = self.metrics[name] = fit(f"limit_{index}", history.metrics[name], pivot)
            self.limits.append(
                _Limit(model, *(b if math.isinf(b) else float(model.scaled(b)) for b in bounds))
            )
        self._failure: _Limit | None = None
        if not history.completed.all():
            # Relative to the safest place, so that failures which strike anywhere rule nothing out.
            model = fit("failure", (~history.completed).astype(float), pivot=0.5)
            safest = np.quantile(model.predict(history.points)[0], constants.SAFEST).clip(0, 1)
            ceiling = safest + constants.SURVEY_FAILURES * (1 - safest)
            self._failure = _Limit(model, -np.inf, float(model.scaled(ceiling)))

    @cached_property
    def leaders(self) -> Matrix:
        """The best of the points tried, the very best first."""
        history = self.task.history
        points = np.unique(self.space.repair(history.points[history.completed]), axis=0)
        count = max(self.space.dimension + 2, int(constants.LEADERS * len(points)))
        return points[np.argsort(self._merit(points), kind="stable")[:count]]

    @cached_property
    def best(self) -> Vector:
        """A point not yet tried must beat the tried ones by more than the model's doubt about it."""
        starts = np.vstack([self.leaders[: constants.CLIMBERS], self._last_best])
        steps = constants.FINAL_STEPS if self._final else constants.BEST_STEPS
        points, merits = self._climb(self._merit, starts, steps)
        return points[merits.argmin()]

    def estimates(self, point: Vector) -> tuple[Mean, dict[str, Mean]]:
        def mean(model: Process) -> Mean:
            value, error = model.predict(point[None])
            return Mean(float(value[0]), float(error[0]), len(model.runs.values))

        return mean(self.objective), {name: mean(model) for name, model in self.metrics.items()}

    def model(self, metric: str | None = None) -> Model:
        return self.objective if metric is None else self.metrics[metric]

    def most_promising(self, count: int) -> Matrix:
        """By expected improvement. Pending runs and earlier picks are taken to come out as expected."""
        space, objective = self.space, self.objective
        feasible = self._shortfall(self.best[None])[0] == 0
        target = objective.posterior(self.best[None]).mean[0] if feasible else None
        centres = np.vstack([self.best, self.leaders[: constants.CLIMBERS]])
        size = constants.CANDIDATES + count
        starts = np.vstack([space.sample(self.rng, size), self._round(centres, size, constants.WIDE_STEP)])

        def cost(points: Matrix) -> Vector:
            return -self._promise(self._learners(points), target)[1:]

        pool, costs = self._climb(cost, starts, constants.PROMISE_STEPS)
        pending = list(self.task.pending.values())[-constants.MOST_PENDING :]
        if count == 1 and not pending:
            return pool[[costs.argmin()]]
        learners, picks = self._learners(np.vstack([*pending, pool])), [0]
        for turn in range(1, 1 + len(pending) + count):
            promise = self._promise(learners, target)
            promise[[*range(1 + len(pending)), *picks]] = -np.inf
            picks.append(turn if turn <= len(pending) else int(promise.argmax()))
            for learner in learners:
                learner.learn(picks[-1])
            if target is not None and not self.limits:
                target = min(target, learners[0].belief.mean[picks[-1]])
        return learners[0].belief.points[picks[-count:]]

    @property
    def _all_limits(self) -> list[_Limit]:
        return [*self.limits, *filter(None, [self._failure])]

    @property
    def _models(self) -> list[Process]:
        return [self.objective, *(limit.model for limit in self._all_limits)]

    def _learners(self, points: Matrix) -> list[_Learner]:
        return [_Learner(model, np.vstack([self.best, points])) for model in self._models]

    def _shortfall(self, points: Matrix) -> Vector:
        """How far each point is from being safely within the limits, and from being safe to run."""
        risks = [constants.RISK_OF_INFEASIBLE / max(len(self.limits), 1)] * len(self.limits)
        risks += [1 - constants.SURE_TO_RUN] * (self._failure is not None)
        excesses = (limit.excess(points, risk) for limit, risk in zip(self._all_limits, risks, strict=True))
        return sum(excesses, np.zeros(len(points)))

    def _merit(self, points: Matrix) -> Vector:
        belief, shortfall = self.objective.posterior(points), self._shortfall(points)
        caution = constants.FINAL_CAUTION if self._final else constants.CAUTION
        return belief.mean + caution * belief.deviation + constants.PENALTY * (shortfall + (shortfall > 0))

    def _promise(self, learners: list[_Learner], target: float | None) -> Vector:
        """The log of the expected improvement on `target`, times the chance of meeting the limits.

        It is discounted where noise would drown what a run can teach (Huang, Allen, Notz and Zeng, Journal of
        Global Optimization 34, 2006). With no feasible point yet, there is no target, and the chance is all.
        """
        beliefs, variances = [each.belief for each in learners], [each.variance for each in learners]
        if target is not None:
            variances[0] = learners[0].variance_of_lead
        taught = [
            variance / (total := belief.noise + variance) / (1 + np.sqrt(belief.noise / total))
            for belief, variance in zip(beliefs, variances, strict=True)
        ]
        chances = [
            limit.log_chance(belief) for limit, belief in zip(self._all_limits, beliefs[1:], strict=True)
        ]
        promise = np.log(np.max(taught[: 1 + len(self.limits)], axis=0)) + sum(chances)
        if target is not None:
            deviation = np.sqrt(variances[0])
            promise += np.log(deviation) + _log_gain((target - beliefs[0].mean) / deviation)
        if self.task.is_exact:
            promise -= constants.PENALTY * np.array(
                [self.task.history.has_visited(p) for p in beliefs[0].points]
            )
        return promise

    def _climb(
        self, cost: Callable[[Matrix], Vector], points: Matrix, steps: tuple[tuple[float, float], ...]
    ) -> tuple[Matrix, Vector]:
        """Tries ever nearer neighbours of the cheapest points. Returns all that it tried, and their costs."""
        costs = cost(points)
        for step in steps:
            leading = points[np.argsort(costs, kind="stable")[: constants.CLIMBERS]]
            tries = self._round(leading, constants.NEIGHBOURS + 2 * self.space.dimension, step)
            points, costs = np.vstack([points, tries]), np.append(costs, cost(tries))
        return points, costs

    def _round(self, centres: Matrix, count: int, step: tuple[float, float]) -> Matrix:
        """Neighbours at a range of steps, in the model's lengths. Half differ in only a parameter or two."""
        space, rng, shape = self.space, self.rng, (count, self.space.dimension)
        centres = centres[(len(centres) * rng.random(count) ** 2).astype(int)]
        lengths = np.min([model.lengths for model in self._models], axis=0).clip(max=1)
        steps = (
            lengths
            * np.exp(rng.uniform(math.log(step[0]), math.log(step[1]), (count, 1)))
            * rng.standard_normal(shape)
        )
        few = rng.random(shape).argsort(axis=1) < rng.integers(1, 3, (count, 1))
        steps *= few | (rng.random((count, 1)) < 0.5)
        # A discrete parameter moves by at least a level, if it is among the few and the dice say so.
        jumps = few & space.discrete & (rng.random(shape) < (1 + space.discrete.all()) / 2)
        steps = np.copysign(np.maximum(np.abs(steps), jumps / np.maximum(space.levels, 1)), steps)
        points = np.where(space.nominal, np.where(jumps, rng.random(shape), centres), centres + steps)
        return space.repair(points.clip(0, 1))


class _Learner:
    """A belief's variances, as they will be once some of its own points have been run."""

    def __init__(self, model: Process, points: Matrix) -> None:
        self.model, self.belief = model, model.posterior(points)
        self.variance, self._taught = self.belief.variance, np.empty((0, len(points)))

    @cached_property
    def _with_first(self) -> Vector:
        return self.model.covariance(self.belief, self.belief.at(0))[:, 0]

    @property
    def variance_of_lead(self) -> Vector:
        """Of each point's difference from the first. A doubt that the two share is no reason for a run."""
        shared = self._with_first - self._taught[:, 0] @ self._taught
        return np.maximum(self.variance + self.variance[0] - 2 * shared, constants.ROUNDING * self.variance)

    def learn(self, index: int) -> None:
        link = (
            self.model.covariance(self.belief, self.belief.at(index))[:, 0]
            - self._taught[:, index] @ self._taught
        )
        taught = link / np.sqrt(self.variance[index] + self.belief.noise[index])
        self._taught = np.vstack([self._taught, taught])
        self.variance = np.maximum(self.variance - taught**2, constants.ROUNDING * self.belief.variance)


def _log_gain(z: Vector) -> Vector:
    """log E[max(z + Z, 0)] for a standard normal Z, accurate far into the lower tail."""
    depth = np.minimum(np.abs(z), 1e4)
    tail = np.log1p(-depth * special.erfcx(depth / 2**0.5) * (np.pi / 2) ** 0.5) - depth**2 / 2
    tail -= np.log(2 * np.pi) / 2
    return np.where(z > 0, np.log(np.abs(z) + np.exp(tail) + (z <= 0)), tail)
