"""The answer to several objectives: the front, and its knee as the one recommendation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.engine.answers import feasibility
from app.engine.answers.confirmation import RUNS_PER_FRONT_POINT, Confirmation
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.fronts import Front, FrontPoint
from app.engine.common.records import Params
from app.engine.common.reports import Best, Feasibility, MetricEstimate
from app.engine.definition import Definition
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.methods.front.geometry import hypervolume
from app.engine.methods.front.method import FrontSearch
from app.engine.methods.front.selection import select
from app.engine.methods.survey.method import Standing

_NO_ROWS: Indices = np.empty(0, int)


def shortlist(method: FrontSearch, runs: int) -> list[Params]:
    """The points that matter most after the knee, as many as can be confirmed beside it in these runs."""
    return method.space.decode(method.front()[1 : runs // RUNS_PER_FRONT_POINT])


def landmarks(front: Front, definition: Definition) -> list[Params]:
    """Whom to compare when the user names nobody: the knee, the start, and the best in each objective."""
    if not front.points:
        return []
    ends = [
        front.points[int(np.argmin([o.sign * point.metrics[o.metric].estimate for point in front.points]))]
        for o in definition.objectives
    ]
    knee = next(point for point in front.points if point.knee)
    named = [knee.params, definition.start, *(end.params for end in ends)]
    return [params for index, params in enumerate(named) if params and params not in named[:index]]


def report(method: FrontSearch, confirmation: Confirmation | None) -> tuple[Front, Best]:
    if (standing := method.standing()) is None:
        return Front(), Best()
    judge, space, objectives = _Judge(method, standing), method.space, method.task.objectives
    tested = judge.still_feasible(confirmation) if confirmation else []
    candidates = tested + [(params, _NO_ROWS) for params in space.decode(standing.leaders)]
    points = space.encode([params for params, _ in candidates])

    signs = np.array([objective.sign for objective in objectives])
    values, deviations = standing.atlas.predict(points)
    values = signs * np.clip(signs * values, *np.transpose([judge.range(o.metric) for o in objectives]))
    for index, (params, rows) in enumerate(tested):
        metrics = judge.describe(params, rows).metrics
        values[index] = signs * [metrics[objective.metric].estimate for objective in objectives]
    frame = method.frame(values)
    chosen = select(values, deviations, frame, len(tested))

    described = [judge.describe(*candidates[index]) for index in chosen]
    described[0].knee = True
    best = judge.as_best(described[0], candidates[chosen[0]][1])
    reference = {
        objective.metric: float(objective.sign * ours) if objective.reference is None else objective.reference
        for objective, ours in zip(objectives, frame.reference, strict=True)
    }
    volume = hypervolume(values[chosen], signs * list(reference.values()))
    if not volume:
        best.warnings.append("No point found so far is better than every reference; these come nearest.")
    if len(chosen) > 1 and (np.ptp(values[chosen], axis=0) < 4 * np.median(deviations[chosen], axis=0)).all():
        best.warnings.append("The objectives hardly conflict: the points differ by no more than the noise.")
    doubts = [best.feasibility.message] if best.feasibility and best.feasibility.verdict != "feasible" else []
    return Front(
        points=[described[index] for index in np.argsort(values[chosen, 0], kind="stable")],
        hypervolume=volume if np.isfinite(volume) else None,
        reference=reference,
        warnings=best.warnings + doubts,
    ), best


class _Judge:
    """Puts what the models and the fresh runs say of a point in the user's units."""

    def __init__(self, method: FrontSearch, standing: Standing) -> None:
        self._method, self._history, atlas = method, method.task.history, standing.atlas
        self._leaders = standing.leaders
        pairs = zip(method.task.objectives, atlas.objectives, strict=True)
        self._models = {objective.metric: (output, objective.sign) for objective, output in pairs}
        self._models |= {
            name: (each, 1.0) for name, each in atlas.metrics.items() if name not in self._models
        }
        self._chances = {name for name, column in self._history.metrics.items() if is_indicator(column)}

    def range(self, name: str) -> tuple[float, float]:
        return (0.0, 1.0) if name in self._chances else (-np.inf, np.inf)

    def still_feasible(self, confirmation: Confirmation) -> list[tuple[Params, Indices]]:
        """The points under confirmation that passed it so far, with their fresh runs if those are enough."""
        found, completed = [], self._history.completed
        hopeless = self._is_infeasible(self._method.space.decode(self._leaders[:1])[0], _NO_ROWS)
        for place, params in enumerate(confirmation.points):
            tried = confirmation.rows(self._history, place=place)
            rows = tried[completed[tried]]
            if 2 * len(rows) >= len(tried) and (hopeless or not self._is_infeasible(params, rows)):
                found.append((params, rows if len(rows) >= confirmation.enough else _NO_ROWS))
        return found

    def describe(self, params: Params, rows: Indices) -> FrontPoint:
        """A confirmed point's intervals rest on its fresh `rows` alone.

        Its estimates are the models', which have seen those runs too and are far less noisy than their mean,
        but they are never outside those intervals.
        """
        point, metrics, count = self._encode(params), {}, len(rows)
        for name, (output, _) in self._models.items():
            modelled, fresh = self._modelled(name, point), self._fresh(name, rows)
            if fresh and not fresh.error and not output.repeats_agree:  # these runs agree by chance
                fresh = replace(fresh, error=output.process.noise_at(point) / len(rows) ** 0.5)
            ends = (fresh or modelled).interval()
            low, high = np.clip(ends or self.range(name), *self.range(name)).tolist()
            estimate = min(max(modelled.value, low), high)
            metrics[name] = MetricEstimate(estimate=estimate, interval=ends and (low, high))
            count = len(rows) or modelled.count
        basis = "confirmed" if rows.size else "model"
        return FrontPoint(params=params, metrics=metrics, basis=basis, observations=count)

    def as_best(self, knee: FrontPoint, rows: Indices) -> Best:
        point, first = self._encode(knee.params), knee.metrics[self._method.task.objectives[0].metric]
        others = {
            name: MetricEstimate(estimate=mean.value, interval=mean.interval())
            for name in self._history.metrics
            if name not in knee.metrics
            and (mean := self._fresh(name, rows) or self._method.estimate(point, name))
        }
        return Best(
            **dict(knee) | dict(first) | {"metrics": knee.metrics | others},
            feasibility=self._feasibility(knee.params, rows),
        )

    def _is_infeasible(self, params: Params, rows: Indices) -> bool:
        found = self._feasibility(params, rows)
        return found is not None and found.verdict == "infeasible"

    def _feasibility(self, params: Params, rows: Indices) -> Feasibility | None:
        return feasibility.assess(self._method, self._encode(params), rows)[1]

    def _modelled(self, name: str, point: Vector) -> Mean:
        output, sign = self._models[name]
        return output.estimates(point[None])[0].times(sign)

    def _fresh(self, name: str, rows: Indices) -> Mean | None:
        sample = self._history.metrics[name][rows]
        sample = sample[~np.isnan(sample)]
        return Mean.of(sample, name in self._chances) if sample.size else None

    def _encode(self, params: Params) -> Matrix:
        return self._method.space.encode([params])[0]
