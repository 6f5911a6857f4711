"""The answer to several objectives: the front, and its knee as the one recommendation."""

from __future__ import annotations

import numpy as np

from app.engine.answers import feasibility
from app.engine.answers.confirmation import RUNS_PER_FRONT_POINT, Confirmation
from app.engine.common.arrays import Indices
from app.engine.common.fronts import Front, FrontPoint
from app.engine.common.records import Params
from app.engine.common.reports import Best, Feasibility, MetricEstimate
from app.engine.definition import Definition
from app.engine.estimators.mean import Mean
from app.engine.estimators.support import Support
from app.engine.methods.front.constants import BLUR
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
    tested = judge.survivors(confirmation) if confirmation else []
    candidates = tested + [(params, _NO_ROWS) for params in space.decode(standing.leaders)]
    points = space.encode([params for params, _ in candidates])

    signs = np.array([objective.sign for objective in objectives])
    values, deviations = standing.atlas.predict(points)
    possible = [judge.supports[objective.metric] for objective in objectives]
    values = signs * np.clip(
        signs * values, [each.low for each in possible], [each.high for each in possible]
    )
    for index, (params, rows) in enumerate(tested):
        metrics = judge.describe(params, rows)[0].metrics
        values[index] = signs * [metrics[objective.metric].estimate for objective in objectives]
    frame = method.frame(values)
    chosen = select(values, deviations, frame, len(tested))

    described = [judge.describe(*candidates[index])[0] for index in chosen]
    described[0].knee = True
    best = judge.as_best(*candidates[chosen[0]])
    reference = {
        objective.metric: float(objective.sign * ours) if objective.reference is None else objective.reference
        for objective, ours in zip(objectives, frame.reference, strict=True)
    }
    volume = hypervolume(values[chosen], signs * list(reference.values()))
    if not volume:
        best.warnings.append("No point found so far is better than every reference; these come nearest.")
    blur = BLUR * np.median(deviations[chosen], axis=0)
    if len(chosen) > 1 and (np.ptp(values[chosen], axis=0) < blur).all():
        best.warnings.append(
            "The points differ by no more than the noise. Either the objectives hardly conflict, "
            "or more runs are needed."
        )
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
        self._method, self._task, self._standing = method, method.task, standing
        pairs = zip(method.task.objectives, standing.atlas.objectives, strict=True)
        self._models = {objective.metric: (output, objective.sign) for objective, output in pairs}
        for name, output in standing.atlas.metrics.items():
            self._models.setdefault(name, (output, 1.0))
        self.supports = {name: Support(method.task.history, name) for name in self._models}

    def survivors(self, confirmation: Confirmation) -> list[tuple[Params, Indices]]:
        """The points under confirmation that passed it so far, with their fresh runs if those are enough."""
        found, history = [], self._task.history
        hopeless = self._is_infeasible(self._task.space.decode(self._standing.leaders[:1])[0], _NO_ROWS)
        for place, params in enumerate(confirmation.points):
            tried = confirmation.rows(history, place=place)
            rows = tried[history.completed[tried]]
            fresh = rows if len(rows) >= confirmation.enough else _NO_ROWS
            if 2 * len(rows) >= len(tried) and (hopeless or not self._is_infeasible(params, fresh)):
                found.append((params, fresh))
        return found

    def describe(self, params: Params, rows: Indices) -> tuple[FrontPoint, Feasibility | None]:
        """A confirmed point's intervals rest on its fresh `rows` alone, unless they leave a limit open.

        Its estimates are the models', which have seen those runs too and are far less noisy than their mean,
        but they are never outside those intervals.
        """
        point, limits = self._task.space.encode([params])[0], self._task.limits
        means, shown = {}, {}
        for name, (output, sign) in self._models.items():
            support, sample = self.supports[name], self._task.history.metrics[name][rows]
            mean = modelled = support.tempered(output.estimates(point[None])[0].times(sign), point)
            if rows.size:
                fresh = support.tempered(Mean.of(sample), point, sample)
                mean = modelled if feasibility.leaves_open(fresh, limits.get(name)) else fresh
            ends = support.interval(mean)
            estimate = min(max(modelled.value, ends[0]), ends[1]) if ends else modelled.value
            means[name], shown[name] = mean, MetricEstimate(estimate=estimate, interval=ends)
        basis, count = ("confirmed", len(rows)) if rows.size else ("model", modelled.count)
        described = FrontPoint(params=params, metrics=shown, basis=basis, observations=count)
        return described, feasibility.verdict(limits, means, shown)

    def as_best(self, params: Params, rows: Indices) -> Best:
        knee, verdict = self.describe(params, rows)
        others = feasibility.assess(self._method, self._task.space.encode([params])[0], rows)[0]
        first = knee.metrics[self._task.objectives[0].metric]
        fields = dict(knee) | dict(first) | {"metrics": others | knee.metrics, "knee": True}
        return Best(**fields, feasibility=verdict)

    def _is_infeasible(self, params: Params, rows: Indices) -> bool:
        verdict = self.describe(params, rows)[1]
        return verdict is not None and verdict.verdict == "infeasible"
