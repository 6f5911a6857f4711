"""The recommendation: which point, how good, and how sure."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.answers.confirmation import Confirmation
from app.engine.common.arrays import Indices, Vector
from app.engine.common.records import Params
from app.engine.common.reports import (
    NO_NOISE,
    Best,
    Feasibility,
    Improvement,
    MetricEstimate,
    Observation,
)
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.estimators.weights import mean_of, variances
from app.engine.history import History
from app.engine.methods.base import Method
from app.engine.surrogates.neighbours import ball_size

SURE, REFUTED = 0.9, 0.01
_CANDIDATES, _NEIGHBOURS = 200, 2000
_OUTWEIGHED = 0.1  # of its neighbours' precision: such a run's local mean is really theirs


def choose(method: Method[Any, Any]) -> Params | None:
    """The method's answer, unless the results themselves know better."""
    history, space = method.task.history, method.space
    if not history.completed.any():
        return None
    lowest = lowest_row(history, method.task.limits)
    if lowest is not None and method.task.is_exact:
        return history.params([lowest])[0]
    point = method.recommend()
    if point is not None:
        point = space.repair(point[None])[0]
        visits = np.flatnonzero((history.points == point).all(axis=1))
        if not visits.size:
            return space.decode(point[None])[0]
        if history.completed[visits].mean() >= 0.5:
            return history.params(visits[:1])[0]
    return None if lowest is None else history.params(ranked_rows(history, {})[:1])[0]


def report(method: Method[Any, Any], confirmation: Confirmation | None) -> Best:
    history = method.task.history
    rows = np.empty(0, int) if confirmation is None else confirmation.rows(history)
    rows = rows[history.completed[rows]]
    params = choose(method) if confirmation is None else confirmation.params
    lowest = lowest_row(history, method.task.limits)
    exact = method.task.is_exact
    if exact and lowest is not None and (not rows.size or history.values[lowest] < history.values[rows[0]]):
        params, rows = history.params([lowest])[0], rows[:0]
    if params is None:
        return Best()

    point = method.space.encode([params])[0]
    # Two or three replications give a far wider interval than the model: if more are due, wait for them.
    confirmed = confirmation is not None and len(rows) >= np.clip(
        confirmation.runs - confirmation.pairs, 2, 4
    )
    mean = mean_of(history, rows) if confirmed else method.estimate(point)
    assert mean is not None
    if confirmed:
        mean = replace(mean, error=max(mean.error, method.rare_deviation() / mean.count**0.5))
    if exact and lowest is not None and not confirmed:
        mean = Mean(float(history.values[lowest]), 0.0, 1)
    mean = replace(mean.times(history.sign), proportion=history.probability)
    if history.probability:
        mean = replace(mean, value=min(max(mean.value, 0.0), 1.0))

    def metric(name: str) -> Mean | None:
        column = history.metrics[name]
        return _mean(column, rows, is_indicator(column)) if confirmed else method.estimate(point, name)

    metrics = {name: found for name in history.metrics if (found := metric(name))}

    def all_evidence(name: str) -> Mean | None:
        """The answer is meant to lie just inside its limits, nearer than the fresh runs alone can resolve."""
        fresh = metrics.get(name)
        refuted = fresh and fresh.chance_between(*method.task.limits[name]) < REFUTED
        return fresh if refuted else method.estimate(point, name)

    return Best(
        params=params,
        estimate=mean.value,
        interval=mean.interval(),
        basis="confirmed" if confirmed else "model",
        observations=mean.count,
        best_observed=None if lowest is None else _observation(history, lowest),
        metrics={
            name: MetricEstimate(estimate=m.value, interval=m.interval()) for name, m in metrics.items()
        },
        feasibility=feasibility(method.task.limits, all_evidence),
        improvement=_improvement(history, confirmation, rows, mean if exact else None)
        if confirmation
        else None,
        guarantee=method.guarantee(point),
        warnings=[NO_NOISE] if mean.interval() == (mean.value, mean.value) else [],
    )


def lowest_row(history: History, limits: dict[str, tuple[float, float]]) -> int | None:
    """The best single run."""
    rows = _eligible(history, limits)
    return int(rows[(history.sign * history.reported[rows]).argmin()]) if rows.size else None


def _eligible(history: History, limits: dict[str, tuple[float, float]]) -> Indices:
    """The runs that met the constraints; of those, the ones that kept the metrics' limits, if any did."""
    eligible = history.completed & history.feasible
    within = eligible.copy()
    for name, (low, high) in limits.items():
        within &= (history.metrics[name] >= low) & (history.metrics[name] <= high)
    return np.flatnonzero(within if within.any() else eligible)


def feasibility(
    limits: dict[str, tuple[float, float]], metric: Callable[[str], Mean | None]
) -> Feasibility | None:
    if not limits:
        return None
    chances = {name: m.chance_between(*limits[name]) if (m := metric(name)) else 0.5 for name in limits}
    probability, weakest = math.prod(chances.values()), min(chances, key=chances.__getitem__)
    if probability >= SURE:
        message = "Going by all the runs near it, this point very likely meets every outcome constraint."
        return Feasibility(probability=probability, verdict="feasible", message=message)
    if probability > 1 - SURE:
        message = f"The runs so far cannot tell whether {weakest!r} meets its limit; more runs would."
        return Feasibility(probability=probability, verdict="uncertain", message=message)
    message = f"No feasible point was found. This one comes nearest, but {weakest!r} misses its limit."
    return Feasibility(probability=probability, verdict="infeasible", message=message)


def _mean(column: Vector, rows: Indices, proportion: bool = False) -> Mean | None:
    sample = column[rows][~np.isnan(column[rows])]
    return Mean.of(sample, proportion) if sample.size else None


def _observation(history: History, row: int) -> Observation:
    return Observation(params=history.params([row])[0], value=history.reported[row])


def _improvement(
    history: History, confirmation: Confirmation, rows: Indices, exact: Mean | None
) -> Improvement | None:
    baseline = confirmation.rows(history, "baseline")
    baseline = baseline[history.completed[baseline]]
    if exact and baseline.size:  # without noise, any run of each point is as good as a pair
        difference = history.values[baseline[0]] - history.sign * exact.value
        return Improvement(estimate=difference, interval=(difference, difference), pairs=len(baseline))
    _, ours, theirs = np.intersect1d(history.seeds[rows], history.seeds[baseline], return_indices=True)
    if not ours.size:
        return None
    gain = Mean.of(history.values[baseline[theirs]] - history.values[rows[ours]])
    # Pairs of indicators that all agree say little; they are not proof of an exact difference.
    interval = None if history.probability and gain.error == 0 else gain.interval()
    return Improvement(estimate=gain.value, interval=interval, pairs=gain.count)


def ranked_rows(history: History, limits: dict[str, tuple[float, float]], most: int = _CANDIDATES) -> Indices:
    """The lowest runs, in order of how well each does together with its neighbours."""
    eligible = _eligible(history, limits)
    if not eligible.size:
        return eligible
    weights = 1 / variances(history)
    if len(eligible) > most:
        cautious = history.values[eligible] + _doubt(weights[eligible])
        eligible = np.sort(eligible[np.argpartition(cautious, most)[:most]])
    pool = np.union1d(eligible, np.arange(0, len(history), -(-len(history) // _NEIGHBOURS)))
    distances = cdist(*(history.space.embed(history.points[rows]) for rows in (eligible, pool)))
    size = ball_size(len(pool) // history.space.dimension + 1)
    nearest = pool[np.argpartition(distances, min(size, len(pool)) - 1, axis=1)[:, :size]]
    local = np.average(history.penalised(nearest), axis=1, weights=weights[nearest])
    # A run's own value counts once more, as far as it is as precise as its neighbours.
    trust = np.minimum(weights[eligible] / weights[nearest].mean(axis=1), 1)
    scores = local + (trust * history.values[eligible] + (1 - trust) * local) / size
    return eligible[np.lexsort((scores + _doubt(weights[nearest].sum(axis=1)), trust < _OUTWEIGHED))]


def _doubt(precisions: Vector) -> Vector:
    """How much lower than the most precise each could seem, if it were the luckiest of them all."""
    return (2 * np.log(len(precisions)) + 1) ** 0.5 * (precisions**-0.5 - precisions.max() ** -0.5)
