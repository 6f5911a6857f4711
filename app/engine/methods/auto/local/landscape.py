"""The models round one region: the objective, each constrained metric, and the chance of failure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from app.engine.common import constants
from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.history import History
from app.engine.methods.auto.local.outputs import Chance, Level, Treatment
from app.engine.methods.auto.local.warping import next_width
from app.engine.methods.base import Task
from app.engine.regions.normal import Normal
from app.engine.surrogates.kernels import Frame
from app.engine.surrogates.smoother import Design, Probe
from app.engine.surrogates.window import Window


@dataclass(frozen=True)
class Tuning:
    """What one fit hands on to the next: the kernels' weights by output, and how to treat the objective.

    `strays` are the rows that were set aside. It is `glitchy` once extremes have been seen on both sides.
    """

    weights: dict[str, Vector] = field(default_factory=dict)
    knee: float = constants.KNEE
    log_width: float | None = None
    strays: list[int] = field(default_factory=list)
    glitchy: bool = False


@dataclass(frozen=True)
class Limit:
    """An output that must stay below `ceiling`, by `margin` deviations in the answer."""

    output: Level | Chance
    ceiling: float
    margin: float
    metric: str | None = None
    sign: int = 1

    def excess(self, probe: Probe, deviations: float) -> Vector:
        return self.output.mean(probe) + deviations * self.output.deviation(probe) - self.ceiling

    def estimate(self, probe: Probe) -> Mean:
        mean = self.output.estimate(probe)
        if self.sign < 0 and mean.proportion:
            return Mean(1 - mean.value, 0.0, mean.count, proportion=True)
        return mean.times(self.sign)


@dataclass(frozen=True)
class Outlook:
    """How candidates compare with the best point, in one unit, whatever the outputs.

    `regret` is how far each is expected to fall short, `hope` the same at its most hopeful, and `doubt`
    the deviation of the objective behind both.
    """

    regret: Vector
    hope: Vector
    doubt: Vector
    noise: float


class Landscape:
    """Fitted from the last fit's `tuning`. Its own `tuning` is for the next."""

    def __init__(
        self,
        task: Task,
        region: Normal,
        tuning: Tuning,
        heavy_tails: bool,
        capacity: int = constants.CAPACITY,
        smooth: bool = False,
    ) -> None:
        history, weights = task.history, tuning.weights
        self.space, self.region, self.frame = task.space, region, Frame(task.space, region)
        self.window = Window(history, self.frame, capacity)
        self.design = Design(self.window, smooth)
        rows = self.window.rows
        errors = history.errors[rows]
        self.objective = Level(
            self.design,
            _smoothed_indicator(history, rows) if history.probability else history.values[rows],
            weights.get("objective"),
            Treatment(
                noisy=history.noisy is not False,
                heavy_tails=heavy_tails,
                glitchy=tuning.glitchy,
                knee=tuning.knee,
                log_width=tuning.log_width,
                errors=None if np.isnan(errors).all() else errors,
                strays=None if history.probability else np.isin(rows, tuning.strays),
            ),
            weights.get("risk"),
        )
        limits = {f"limit_{i}": limit for i, limit in enumerate(self._metric_limits(task, weights))}
        if (failed := ~history.completed[rows]).any():
            limits["failure"] = self._failure_limit(failed, weights.get("failure"))
        self.limits = list(limits.values())
        outputs = {name: limit.output for name, limit in limits.items()}
        fitted = {"objective": self.objective, "risk": self.objective.risk, **outputs}
        learnt = {name: each.smoother.next_weights for name, each in fitted.items() if each}
        objective = self.objective
        self.tuning = Tuning(
            weights | learnt,
            objective.next_knee(),
            None if history.probability else next_width(objective),
            rows[objective.strays][-capacity:].tolist(),
            tuning.glitchy or objective.extremes.two_sided,
        )
        self.design.forget_kernels()

    def _metric_limits(self, task: Task, weights: dict[str, Vector]) -> Iterator[Limit]:
        """One for each finite side of a metric's range. A floor is a ceiling on the metric's negative."""
        sides = [
            (metric, sign, sign * bound)
            for metric, bounds in task.limits.items()
            for sign, bound in zip((-1, 1), bounds, strict=True)
            if math.isfinite(bound)
        ]
        for index, (metric, sign, ceiling) in enumerate(sides):
            column, last = task.history.metrics[metric], weights.get(f"limit_{index}")
            values = sign * column[self.window.rows]
            output: Level | Chance
            if is_indicator(column):
                ceiling += sign < 0
                output = Chance(self.design, values + (sign < 0), last)
            else:
                # Every extreme is taken for luck: to mistake a wall for it errs on the safe side.
                output = Level(self.design, values, last, Treatment(heavy_tails=True, limit=ceiling))
            margin = -float(special.ndtri(constants.RISK_OF_INFEASIBLE / len(sides)))
            yield Limit(output, output.scaled(ceiling), margin, metric, sign)

    def _failure_limit(self, failed: Mask, weights: Vector | None) -> Limit:
        """Relative to the safest place, so that failures which strike anywhere rule nothing out."""
        failure = Chance(self.design, failed.astype(float), weights)
        probe = self.probe(self.window.points)
        safest = special.expit(np.quantile(failure.mean(probe) + failure.deviation(probe), constants.SAFEST))
        allowed = max(safest + constants.EXTRA_FAILURES, constants.FAILURE_RATIO * safest)
        return Limit(failure, failure.scaled(allowed), constants.FAILURE_MARGIN)

    def probe(self, points: Matrix, precise: bool = False) -> Probe:
        return Probe(self.design, self.frame.locate(points), precise)

    def outlook(self, candidates: Matrix, best: Vector) -> Outlook:
        """A candidate falls short by the worst of its shortfalls, each in units of its spread among them.

        That measure is lowest at the constrained optimum however the outputs are scaled, so it needs no
        multipliers or penalties (Huard's method of centres).
        """
        probe = self.probe(np.vstack([candidates, best]))
        mean, deviation = self.objective.mean(probe), self.objective.deviation(probe, relative=True)
        unit = mean.std() + deviation.mean()
        regret, doubt = (mean - mean[-1]) / unit, deviation / unit
        hope = regret - constants.hope(self.space.dimension) * doubt
        noise = self.objective.noise / unit
        shortfalls = [(limit, limit.excess(probe, 0), limit.output.deviation(probe)) for limit in self.limits]
        if any(excess[-1] > 0 for _, excess, _ in shortfalls):  # nothing feasible yet: that comes first
            regret, hope, noise = np.full(len(mean), -np.inf), np.full(len(mean), -np.inf), 0.0
        for limit, excess, deviation in shortfalls:
            unit, excess = excess.std() + deviation.mean(), excess - max(excess[-1], 0)
            if limit.metric is None:  # a run that fails teaches little, so no hope is spent on it
                regret = np.where(
                    excess > 0, np.maximum(regret, 0) + constants.FAILURE_REGRET + excess / unit, regret
                )
                hope = np.where(excess > 0, regret, hope)
                continue
            regret, hope = np.maximum(regret, excess / unit), np.maximum(hope, (excess - deviation) / unit)
            if (
                excess + limit.margin * deviation > 0
            ).mean() > constants.BINDING_SHARE:  # the limit binds, or may
                noise = max(noise, limit.output.noise / unit)
        return Outlook(
            np.maximum(regret[:-1], -constants.PENALTY),
            np.maximum(hope[:-1], -constants.PENALTY),
            doubt[:-1],
            noise,
        )

    def beyond_a_ridge(self, candidates: Matrix, best: Vector) -> Mask:
        """Which candidates lie in another basin: half way to them, the objective is above both ends."""
        halfway = np.where(self.space.nominal, candidates, (candidates + best) / 2)
        means = self.objective.mean(self.probe(np.vstack([halfway, candidates, best])))
        between, ends = means[:-1].reshape(2, -1)
        return between > np.maximum(ends, means[-1]) + self.objective.noise

    def predict(self, points: Matrix, metric: str | None, precise: bool = False) -> Matrix:
        """The means of the objective, or of a constrained metric, and their deviations."""
        probe = self.probe(points, precise)
        if metric is None:
            return np.array(self.objective.predict(probe))
        limit = next(limit for limit in self.limits if limit.metric == metric)
        means, deviations = limit.output.predict(probe)
        return np.array(
            [limit.sign * means + (limit.sign < 0 and isinstance(limit.output, Chance)), deviations]
        )

    def estimates(self, point: Vector, typical: bool = False) -> tuple[Mean, dict[str, Mean]]:
        """Of the objective, and of each constrained metric. Under a warp, `typical` values are steadier."""
        probe = self.probe(point[None], precise=True)
        metrics = {limit.metric: limit.estimate(probe) for limit in self.limits if limit.metric}
        return self.objective.estimate(probe, typical), metrics


def _smoothed_indicator(history: History, rows: Indices) -> Vector:
    """A margin says more than its sign. The smoothing narrows as runs accumulate, and its bias with it."""
    margins = np.clip(history.reported[rows], -1e100, 1e100)
    low, high = np.nanquantile(margins, [0.25, 0.75])
    return history.sign * special.expit(
        margins / ((high - low or 1) * len(rows) ** -constants.SMOOTHING_RATE)
    )
