"""What the runs say of the parameters, whichever method made them, and how far that can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from app.engine.answers.insights import effects
from app.engine.answers.insights.posterior import Posterior
from app.engine.answers.insights.records import Check, Importance, Insight, Sensitivity, Validation
from app.engine.answers.insights.sample import Sample
from app.engine.common.arrays import Vector
from app.engine.common.blas import one_thread
from app.engine.common.errors import InputError, suggest
from app.engine.common.records import Params
from app.engine.common.reports import Z_LEVEL
from app.engine.common.validation import brief
from app.engine.history import History

__all__ = ["Importance", "Insights", "Sensitivity", "Validation"]

FOLDS = 4
_FEWEST_POINTS = 2 * FOLDS

Found = TypeVar("Found", bound=Insight)


class Insights:
    """Of the results so far. It is cheap to make, and may be used on any thread while the session goes on.

    Each answer is of the value or of one `metric`, takes a second or so, and is kept.
    """

    def __init__(self, history: History, answer: Params | None) -> None:
        self._history, self._space, self._answer = history.until(len(history)), history.space, answer
        self._source, self._metrics = history, history.metrics
        self._found: dict[tuple[type, str | None], Any] = {}

    def is_of(self, history: History, answer: Params | None) -> bool:
        return history is self._source and len(history) == len(self._history) and answer == self._answer

    def importance(self, metric: str | None = None) -> Importance:
        def find(sample: Sample, rng: np.random.Generator) -> dict[str, Any]:
            return {"shares": effects.shares(Posterior(self._space, sample), rng)}

        return self._once(Importance, metric, find)

    def sensitivity(self, metric: str | None = None) -> Sensitivity:
        if self._answer is None:
            return Sensitivity(runs=0, points=0, message="There is no recommendation yet.")
        point = self._space.encode([self._answer])[0]

        def find(sample: Sample, rng: np.random.Generator) -> dict[str, Any]:
            moves = effects.moves(Posterior(self._space, sample, point), point, rng)
            return {"params": self._answer, "parameters": moves}

        return self._once(Sensitivity, metric, find, point)

    def validation(self, metric: str | None = None) -> Validation:
        """Each of FOLDS parts is predicted by a model fitted to the others, settings and all."""

        def find(sample: Sample, rng: np.random.Generator) -> dict[str, Any]:
            folds = rng.permutation(len(sample)) % FOLDS
            means, deviations = np.empty((2, len(sample)))
            for unseen in (folds == fold for fold in range(FOLDS)):
                posterior = Posterior(self._space, sample.part(~unseen))
                means[unseen], deviations[unseen] = posterior.predict(sample.part(unseen))
            errors, reach = sample.means - means, Z_LEVEL * deviations
            columns = self._history.params(sample.rows), sample.counts, sample.means, means, reach
            return {
                "checks": [
                    Check(
                        params=params, runs=runs, observed=seen, predicted=mean, interval=(mean - r, mean + r)
                    )
                    for params, runs, seen, mean, r in zip(*columns, strict=True)
                ],
                "r_squared": 1 - np.mean((errors / sample.spread) ** 2),
                "coverage": np.mean(np.abs(errors) <= reach),
            }

        return self._once(Validation, metric, find)

    @one_thread
    def _once(
        self,
        kind: type[Found],
        metric: str | None,
        find: Callable[[Sample, np.random.Generator], dict[str, Any]],
        focus: Vector | None = None,
    ) -> Found:
        if (kind, metric) not in self._found:
            sample = Sample.of(self._history, self._column(metric), focus)
            fields: dict[str, Any] = {"runs": sample.counts.sum(), "points": len(sample)}
            if len(sample) < min(_FEWEST_POINTS, max(np.prod(self._space.levels) or np.inf, 2)):
                fields["message"] = "Too few different points have been run to tell."
            elif not sample.spread:
                fields["message"] = "Every point has given the same result."
            else:
                # A fixed seed, so that the figures move only when the results do.
                fields |= find(sample, np.random.default_rng(0))
            self._found[kind, metric] = kind(**fields)
        return self._found[kind, metric].model_copy(deep=True)

    def _column(self, metric: str | None) -> Vector:
        if metric is None:
            return self._history.sign * self._history.values
        if metric not in self._metrics:
            raise InputError(
                "metric", f"no run has reported {brief(metric)}; {suggest(metric, self._metrics)}"
            )
        return self._metrics[metric]
