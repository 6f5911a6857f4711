"""The answer to a quantile or a CVaR: a recommendation whose figures are of that measure."""

from __future__ import annotations

import numpy as np

from app.engine.answers import recommendation
from app.engine.answers.confirmation import Confirmation
from app.engine.common.arrays import Vector
from app.engine.common.records import Source
from app.engine.common.reports import Best, Interval, MetricEstimate
from app.engine.estimators.tail import Tail
from app.engine.history import History
from app.engine.methods.tail.method import TailSearch


def report(method: TailSearch, confirmation: Confirmation | None) -> Best:
    best, history, tail = recommendation.report(method, confirmation), method.task.history, method.tail
    if best.params is None or method.task.is_exact:
        return best
    start_kept = [warning for warning in best.warnings if warning == recommendation.START_KEPT]
    runs = _values(history, confirmation, "baseline" if start_kept else "confirmation")
    point = method.space.encode([best.params])[0]
    if ends := tail.interval(runs, feared=method.worst_near(point)):
        value, best.basis, best.observations = tail.of(runs), "confirmed", len(runs)
    else:
        pooled = method.estimate(point)
        assert pooled is not None
        value, ends, best.basis, best.observations = pooled.value, pooled.interval(), "model", pooled.count
    best.estimate, best.interval = history.sign * value, _signed(ends, history.sign)
    best.warnings = start_kept + _shortages(method, confirmation)
    return best


def measured(
    tail: Tail, sign: float, level: float, values: Vector, less: Vector | None = None
) -> MetricEstimate:
    """The measure of one point's values, or how it differs from another's, in the user's direction."""
    value = tail.of(values) - (0 if less is None else tail.of(less))
    ends = tail.interval(values, level) if less is None else tail.difference(values, less, level)
    return MetricEstimate(estimate=sign * value + 0.0, interval=_signed(ends, sign))


def _signed(ends: Interval | None, sign: float) -> Interval | None:
    """An interval of values that are to be minimised, in the user's direction."""
    return ends if ends is None or sign > 0 else (-ends[1] + 0.0, -ends[0] + 0.0)


def _values(history: History, confirmation: Confirmation | None, source: Source) -> Vector:
    values = history.values[confirmation.rows(history, source)] if confirmation else np.empty(0)
    return values[~np.isnan(values)]


def _shortages(method: TailSearch, confirmation: Confirmation | None) -> list[str]:
    history, tail, warnings = method.task.history, method.tail, []
    runs, needed = int(history.completed.sum()), tail.fair_budget(history.space.dimension)
    if runs < needed:
        warnings.append(
            f"A tail of {tail.level:g} needs at least {needed:,} runs for a good answer. Of the {runs:,} "
            f"so far, only about {runs * (1 - tail.level):.0f} have reached it."
        )
    if confirmation and 0 < (fresh := confirmation.runs - confirmation.pairs) < tail.fewest_runs():
        warnings.append(
            f"To confirm a tail of {tail.level:g} takes at least {tail.fewest_runs():,} fresh runs, "
            f"and only {fresh:,} were kept for it."
        )
    return warnings
