"""An `Optimizer` kept in step with an Optuna study, for as long as the study's space stays the same."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import random
import statistics
from collections.abc import Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

import client
from app.embedded.optuna_space import draw, from_engine, to_engine, to_parameter
from app.engine import InputError, Optimizer, Paused, Trial
from client._records import JSON, read_best, read_front

Space = dict[str, BaseDistribution]

FLATTERED = "Some runs of the answer were pruned. The estimate rests on the others, and so may flatter it."


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """Met when at most 0. Optuna has had them since version 5."""
    return getattr(trial, "constraints", {})


class Search:
    """The study's storage is the truth: a new search, in this process or another, catches up from it."""

    def __init__(self, space: Space, constraints: Sequence[str], settings: JSON) -> None:
        self.space, self._constraints = space, constraints
        self._sign = -1 if settings.get("direction") == "maximize" else 1
        self._objectives = [each["metric"] for each in settings.get("objectives", ())]
        self._optimizer = Optimizer(
            {
                **settings,
                "space": {name: to_parameter(each) for name, each in space.items()},
                "outcome_constraints": [{"metric": name, "at_most": 0} for name in constraints],
            }
        )
        self._budget, self._spent = settings["budget"], 0
        self._rng = random.Random(settings["seed"])
        self.runs: dict[int, Trial] = {}  # by the number of Optuna's trial
        self._known: set[int] = set()

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        for trial in trials:
            if trial.number not in self._known and trial.state.is_finished():
                self._known.add(trial.number)
                self._take(trial, self._value(trial, trials))

    def _value(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> float:
        """A pruned trial's last report may be on another scale. All we know is that it was not a good one."""
        if trial.state == TrialState.COMPLETE:
            return trial.values[0]
        if trial.state == TrialState.FAIL or self._objectives or trial.value is None:
            return math.nan
        completed = [
            each.value for each in trials if each.state == TrialState.COMPLETE and each.value is not None
        ]
        run = self.runs.get(trial.number)
        if not completed or (run and run.source != "search"):  # an interval must rest on real values
            return math.nan
        return self._sign * max(self._sign * trial.value, self._sign * statistics.median(completed))

    def _take(self, trial: FrozenTrial, value: float) -> None:
        metrics = {name: constraints_of(trial).get(name, math.nan) for name in self._constraints}
        metrics |= zip(self._objectives, trial.values or itertools.repeat(math.nan), strict=False)
        if run := self.runs.get(trial.number):
            self._optimizer.tell(run, value, metrics=metrics)
            self._spent -= not all(map(math.isfinite, [value, *metrics.values()]))
            return
        # A failure or a point outside today's ranges has nothing to add.
        with contextlib.suppress(InputError):
            self._optimizer.observe(self._point(trial), value, metrics=metrics)

    def _point(self, trial: FrozenTrial) -> JSON:
        """A parameter that a trial never asked for had no effect on it, so any value is the truth."""
        point = {}
        for name, distribution in self.space.items():
            if name in trial.params:
                point[name] = to_engine(distribution, trial.params[name])
            else:
                point[name] = to_engine(distribution, draw(distribution, self._rng.getrandbits(32)))
        return point

    def propose(self, number: int, left: int | None) -> JSON:
        """The parameters for a trial, which with those after it makes `left`."""
        if number not in self.runs:
            # Optuna counts every trial, and our budget only this search's that do not fail.
            if left is not None and self._spent + left != self._budget:
                self._budget = self._spent + left
                self._optimizer.set_budget(self._budget)
            try:
                asked = self._optimizer.ask()
            except Paused:  # Optuna's user decides when to give up
                asked = self._optimizer.ask()
            if not asked:  # it is waiting for results, and one more run of the answer is never wasted
                return self.leading()
            self.runs[number] = asked[0]
            self._spent += 1
        return self._params(self.runs[number].params)

    def leading(self) -> JSON:
        return self._params(self._optimizer.best().params or {})

    def best(self, trials: Sequence[FrozenTrial]) -> client.Best:
        best = read_best(self._optimizer.best().model_dump(mode="json"))
        return dataclasses.replace(
            self._translated(best, trials),
            best_observed=self._translated(best.best_observed, trials),
            warnings=best.warnings + [FLATTERED] * self._lost_to_pruning(trials),
        )

    def front(self, trials: Sequence[FrozenTrial]) -> client.Front:
        front = read_front(self._optimizer.front().model_dump(mode="json"))
        return dataclasses.replace(front, points=[self._translated(each, trials) for each in front.points])

    def _translated(self, record: Any, trials: Sequence[FrozenTrial]) -> Any:
        """The record with its `params`, if it has any, in the study's terms."""
        if record is None or record.params is None:
            return record
        return dataclasses.replace(record, params=self._as_run(record.params, trials))

    def _lost_to_pruning(self, trials: Sequence[FrozenTrial]) -> bool:
        pruned = (self.runs.get(trial.number) for trial in trials if trial.state == TrialState.PRUNED)
        return any(run and run.source != "search" for run in pruned)

    def _as_run(self, point: JSON, trials: Sequence[FrozenTrial]) -> JSON:
        """What a trial at this point asked for and got, which is less where parameters are conditional."""
        params = self._params(point)
        completed = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        for trial in reversed(completed):
            run = self.runs.get(trial.number)
            shared = trial.params.keys() & params.keys()
            if run.params == point if run else all(trial.params[name] == params[name] for name in shared):
                return dict(trial.params)
        constants = {name: each for trial in completed[-1:] for name, each in trial.params.items()}
        return constants | params

    def _params(self, point: JSON) -> JSON:
        return {name: from_engine(self.space[name], value) for name, value in point.items()}
