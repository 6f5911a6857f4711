"""Shrinkball as a sampler for Optuna."""

from __future__ import annotations

import copy
import dataclasses
import json
import random
import secrets
import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

try:
    import optuna
except ModuleNotFoundError:
    raise ModuleNotFoundError("OptunaSampler needs Optuna: `pip install optuna`", name="optuna") from None
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

import client
from app.embedded.optuna_branches import Fork, Race
from app.embedded.optuna_search import Search, Space, constraints_of
from app.embedded.optuna_space import draw, hull, nearest
from app.engine.definition import MOST_OUTCOME_CONSTRAINTS, Definition
from client._records import JSON, read_best

ANSWER = "shrinkball_best"


class OptunaSampler(optuna.samplers.BaseSampler):
    """`budget` is the number of trials that the study will have, the last few of which confirm the answer.

    `best(study)` is that answer, where `study.best_trial` is the luckiest run. `seed_of(trial)` gives the
    seed for common random numbers.
    """

    def __init__(
        self, budget: int | None = None, *, seed: int | None = None, method: str = "auto", **options: Any
    ) -> None:
        self._budget, self._seed = budget, secrets.randbits(32) if seed is None else seed
        self._settings = {"method": method, "options": options}
        # Or a mistake would show only in the second trial, as that trial's failure.
        Definition.parse(self._settings | {"budget": budget, "space": {"x": client.Float(0, 1)}})
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.RLock()
        self._study: object = None
        self._search: Search | Race | None = None
        self._shape: object = None  # what the search was made for
        self._own: set[int] = set()  # the numbers of the trials that this sampler has seen start
        self._proposed: dict[int, JSON] = {}

    def __getstate__(self) -> JSON:
        return {name: vars(self)[name] for name in ("_budget", "_seed", "_settings")}

    def __setstate__(self, state: JSON) -> None:
        vars(self).update(state)
        self._forget()

    def best(self, study: optuna.Study) -> client.Best:
        """The parameters with the best estimated mean, that estimate and its interval."""
        with self._lock:
            trials = self._trials(study)
            stored = study.user_attrs.get(ANSWER)
            if self._search is None and stored and stored["trials"] == len(trials):
                return read_best(stored)
            return self._best(study, trials)

    def front(self, study: optuna.Study) -> client.Front:
        """With several directions, the best trade-offs by their means. `best` is the front's knee."""
        with self._lock:
            trials = self._trials(study)
            if not isinstance(search := self._latest(study, trials), Search):
                raise ValueError("a front needs several directions, and a finished trial with a parameter")
            return search.front(trials)

    def seed_of(self, trial: optuna.Trial) -> int:
        """What to seed the simulator with. Trials share a seed when the search wants to compare them."""
        _ = trial.relative_params  # has the trial's point chosen, if it is not yet
        with self._lock:
            run = self._search and self._search.runs.get(trial.number)
        return run.seed if run else self._derived_seed("run", trial.number)

    def before_trial(self, study: optuna.Study, trial: FrozenTrial) -> None:
        with self._lock:
            self._follow(study)
            self._own.add(trial.number)

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> Space:
        with self._lock:
            return self._space(self._trials(study))

    def sample_relative(self, study: optuna.Study, trial: FrozenTrial, search_space: Space) -> JSON:
        with self._lock:
            trials = self._trials(study)
            if not search_space:
                return {}
            search = self._current(study, trials, search_space, trial.number)
            if "fixed_params" in trial.system_attrs:  # enqueued, perhaps in part
                return search.leading()
            # A study that goes on past its budget is taken to have as much again.
            left = self._budget and self._budget - trial.number % self._budget
            return self._proposed.setdefault(trial.number, search.propose(trial.number, left))

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """For a parameter that is new, or whose range in this trial leaves out the value proposed."""
        proposed = self._proposed.get(trial.number, {})
        if param_name in proposed and not isinstance(param_distribution, CategoricalDistribution):
            return nearest(param_distribution, proposed[param_name])
        return draw(param_distribution, self._derived_seed(param_name, trial.number))

    def after_trial(
        self, study: optuna.Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Leave the answer in the study, for its dashboard, once the budget is spent."""
        with self._lock:
            self._proposed.pop(trial.number, None)
            if not self._budget or not self._search:
                return
            ended = copy.copy(trial)  # the storage does not have its result yet
            ended.state, ended.values = state, values
            trials = [ended if each.number == trial.number else each for each in self._trials(study)]
            if len(trials) % self._budget == 0:
                answer = dataclasses.asdict(self._best(study, trials)) | {"trials": len(trials)}
                study._storage.set_study_user_attr(
                    study._study_id, ANSWER, json.loads(json.dumps(answer, default=repr))
                )

    def _follow(self, study: optuna.Study) -> None:
        """One sampler may serve several studies in turn."""
        if self._study != (key := (id(study._storage), study._study_id, study.study_name)):
            self._study, self._search, self._own, self._proposed = key, None, set(), {}

    def _trials(self, study: optuna.Study) -> list[FrozenTrial]:
        self._follow(study)
        # From the storage, since under Hyperband the study shows a sampler only one bracket's.
        return study._storage.get_all_trials(study._study_id, deepcopy=False)

    def _space(self, trials: Sequence[FrozenTrial]) -> Space:
        """Every parameter that any trial has had. The ranges of our own trials replace those from before."""
        latest, own = {}, defaultdict(list)
        for trial in trials:
            if trial.state.is_finished():
                latest.update(trial.distributions)
                for name, each in trial.distributions.items() if trial.number in self._own else ():
                    own[name].append(each)
        space = {name: hull(own[name] or [each]) for name, each in latest.items()}
        return {name: each for name, each in space.items() if not each.single()}

    def _current(
        self, study: optuna.Study, trials: Sequence[FrozenTrial], space: Space, number: int
    ) -> Search | Race:
        completed = (trial for trial in trials if trial.state == TrialState.COMPLETE)
        constraints = sorted({name for trial in completed for name in constraints_of(trial)})
        if len(constraints) > MOST_OUTCOME_CONSTRAINTS:
            raise ValueError(f"OptunaSampler takes at most {MOST_OUTCOME_CONSTRAINTS} constraints")
        fork = Fork.find(space, trials, self._budget or 0) if len(study.directions) == 1 else None
        if not self._search or self._shape != (space, constraints, fork):
            settings = {
                **_goal(study),
                "budget": self._budget and self._budget - number % self._budget,
                # Processes that share a study and a seed must not all propose the same points.
                "seed": self._derived_seed("search", number),
            }
            parts = space, constraints, self._settings | settings
            self._search = Race(*parts, fork, self._budget) if fork and self._budget else Search(*parts)
            self._shape = space, constraints, fork
        self._search.catch_up(trials)
        return self._search

    def _best(self, study: optuna.Study, trials: Sequence[FrozenTrial]) -> client.Best:
        return search.best(trials) if (search := self._latest(study, trials)) else client.Best()

    def _latest(self, study: optuna.Study, trials: Sequence[FrozenTrial]) -> Search | Race | None:
        space = self._search.space if self._search else self._space(trials)
        return self._current(study, trials, space, len(trials)) if space else None

    def _derived_seed(self, purpose: str, number: int) -> int:
        return random.Random(f"{self._seed} {purpose} {number}").randrange(1, 2**31)


def _goal(study: optuna.Study) -> JSON:
    directions = [each.name.lower() for each in study.directions]
    if len(directions) == 1:
        return {"direction": directions[0]}
    names = study.metric_names or [f"values_{i}" for i in range(len(directions))]
    return {"objectives": [{"metric": a, "direction": b} for a, b in zip(names, directions, strict=True)]}
