"""The recommendation: which point, how good, and how sure."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.answers.confirmation import Confirmation
from app.engine.answers.feasibility import assess
from app.engine.common.arrays import Indices, Vector
from app.engine.common.records import Params
from app.engine.common.reports import (
    NO_NOISE,
    Best,
    Improvement,
    Observation,
)
from app.engine.estimators.mean import Mean
from app.engine.estimators.support import Support
from app.engine.estimators.tail import Tail
from app.engine.estimators.weights import mean_of, variances
from app.engine.history import History
from app.engine.methods.base import Method
from app.engine.surrogates.neighbours import ball_size

START_KEPT = (
    "On fresh runs, the point that the search chose did worse than the start. So the start is the answer."
)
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
    history, exact = method.task.history, method.task.is_exact
    lowest, support, warnings = lowest_row(history, method.task.limits), Support(history), []
    params, rows, improvement = None, np.empty(0, int), None
    if confirmation is None:
        params = choose(method)
    else:
        params, rows = confirmation.params, _completed(history, confirmation.rows(history))
    if exact and lowest is not None and (not rows.size or history.values[lowest] < history.values[rows[0]]):
        params, rows = history.params([lowest])[0], rows[:0]
    if params is None:
        return Best()

    point = method.space.encode([params])[0]
    confirmed = confirmation is not None and len(rows) >= confirmation.enough
    if confirmation is not None:
        baseline = _completed(history, confirmation.rows(history, "baseline"))
        if method.task.tail and not exact:
            improvement = _tail_improvement(method.task.tail, history.values[rows], history.values[baseline])
        else:
            improvement = _improvement(history, support, rows, baseline, lowest if exact else None)
        if confirmed and _start_is_better(method, improvement, baseline):
            params, point, rows = history.params(baseline[:1])[0], history.points[baseline[0]], baseline
            improvement, warnings = None, [START_KEPT]

    if confirmed:
        mean = mean_of(history, rows)
        mean = replace(mean, error=max(mean.error, method.rare_deviation() / mean.count**0.5))
    elif exact and lowest is not None:
        mean = Mean(float(history.values[lowest]), 0.0, 1)
    else:
        modelled = method.estimate(point)
        assert modelled is not None
        mean = modelled
    mean = replace(mean.times(history.sign), proportion=history.probability)
    mean = support.tempered(mean, point, history.sign * history.values[rows] if confirmed else None)
    metrics, feasibility = assess(method, point, rows if confirmed else rows[:0])
    interval = support.interval(mean)
    return Best(
        params=params,
        estimate=mean.value,
        interval=interval,
        basis="confirmed" if confirmed else "model",
        observations=mean.count,
        best_observed=None if lowest is None else _observation(history, lowest),
        metrics=metrics,
        feasibility=feasibility,
        improvement=improvement,
        guarantee=method.guarantee(point),
        warnings=warnings + [NO_NOISE] * (interval == (mean.value, mean.value)),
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


def _completed(history: History, rows: Indices) -> Indices:
    return rows[~np.isnan(history.values[rows])]


def _observation(history: History, row: int) -> Observation:
    return Observation(params=history.params([row])[0], value=history.reported[row])


def _improvement(
    history: History, support: Support, rows: Indices, baseline: Indices, exact_row: int | None
) -> Improvement | None:
    if exact_row is not None and baseline.size:  # without noise, any run of each point is as good as a pair
        difference = history.values[baseline[0]] - history.values[exact_row]
        return Improvement(estimate=difference, interval=(difference, difference), pairs=len(baseline))
    _, ours, theirs = np.intersect1d(history.seeds[rows], history.seeds[baseline], return_indices=True)
    if not ours.size:
        return None
    gain = Mean.of(history.values[baseline[theirs]] - history.values[rows[ours]])
    # Pairs of indicators that all agree say little; they are not proof of an exact difference.
    if history.probability and gain.error == 0:
        return Improvement(estimate=gain.value, interval=None, pairs=gain.count)
    gain = support.widened(gain, history.points[rows[0]], history.sign * history.values[rows[ours]])
    return Improvement(estimate=gain.value, interval=gain.interval(), pairs=gain.count)


def _tail_improvement(tail: Tail, ours: Vector, starts: Vector) -> Improvement | None:
    if (interval := tail.difference(starts, ours)) is None:
        return None
    gain, pairs = tail.of(starts) - tail.of(ours), min(len(ours), len(starts))
    return Improvement(estimate=gain, interval=interval, pairs=pairs)


def _start_is_better(method: Method[Any, Any], improvement: Improvement | None, baseline: Indices) -> bool:
    """Whether fresh runs have shown the answer's mean to be worse than that of a start within the limits."""
    if method.task.tail or not improvement or not improvement.interval or improvement.interval[1] >= 0:
        return False
    _, standing = assess(method, method.task.history.points[baseline[0]], baseline)
    return standing is None or standing.verdict == "feasible"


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
