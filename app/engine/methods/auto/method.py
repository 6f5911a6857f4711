"""The default method's loop. It never waits: each call plans from whatever results are in."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.common import codec, constants
from app.engine.common.arrays import Indices, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.auto import checks
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.auto.moves import MOVES
from app.engine.methods.auto.moves.opening import Opening
from app.engine.methods.auto.ripples import in_a_trough
from app.engine.methods.auto.search import Belief, Move, Search, State
from app.engine.methods.base import FEATURES, Area, Batch, Method, Model, Options, Task
from app.engine.regions.normal import Normal
from app.engine.surrogates.kernels import Frame


class Auto(Method[Options, State]):
    name = "auto"
    summary = (
        "The default. Promising area search that chooses its models by the budget, the space and the noise; "
        "it needs no tuning and never waits for a worker."
    )
    state_type = State
    supports = frozenset(FEATURES)

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, options)
        self._last_belief: tuple[Any, Belief] | None = None

    def initial_state(self) -> State:
        whole, middle = Normal.whole(self.space), np.full(self.space.dimension, 0.5)
        middle[~self.space.nominal] = whole.center
        middle = self.space.repair(middle[None])[0]
        return State(Basin(whole, middle, middle), move="opening")

    def propose(self, wanted: int, most: int) -> Batch:
        self.state, rng = codec.clone(self.state), self.fresh_rng()
        search, suspect = self._search, self.state.suspect
        if suspect and not self.state.heavy_tails and suspect.was_luck(self.task.history):
            search.allow_for_luck(widely=suspect.excess > 0)
        self._follow_a_challenger()
        move = self._next_move(search)
        repeat = None if move.name == "opening" else checks.point_to_repeat(search, rng)
        batch = Batch(np.empty((0, self.space.dimension)), np.empty(0, np.int64))
        if repeat is not None:
            batch = Batch(repeat[None], self.fresh_seeds(1))
        if wanted > len(batch.seeds):
            more = move.propose(min(wanted, most) - len(batch.seeds), rng)
            batch = Batch(np.vstack([batch.points, more.points]), np.append(batch.seeds, more.seeds))
            self.state.move = move.name
        self.converged = not len(batch.seeds) and not self.task.pending
        return Batch(batch.points[:most], batch.seeds[:most])

    def _next_move(self, search: Search) -> Move:
        state, last = self.state, self.state.move
        move = next(move for kind in MOVES.values() if (move := kind(search)).is_due())
        if last == "opening" != move.name and (near := Opening(search).local_leaders()).size:
            self._go_to(self.task.history.points[near[0]], near)
            return self._next_move(search)
        if last == "survey" != move.name and not search.mostly_failing:
            wider = constants.HANDOVER**2 * state.home.region.shape
            state.home.region = replace(state.home.region, shape=wider).bounded(self.space)
        return move

    def _follow_a_challenger(self) -> None:
        """Moves the region to a point that has beaten the models' choice, if they cannot see it."""
        home, history, space = self.state.home, self.task.history, self.space
        if self.state.move not in ("survey", "descent") or not home.estimate:
            return
        if (point := self._proven(home.estimate)) is None:
            return
        if (history.points[home.fitted :] == point).all(axis=1).any():
            return  # the models have yet to see all its runs
        seen = Frame(space, home.region).reach(point[None])[0] < constants.WITHIN_REACH
        if self.state.move == "descent" and seen and home.region.admits(space, point[None])[0]:
            return
        if self.state.move == "survey" and space.distances(point[None], home.best)[0] < constants.SAME_WELL:
            return
        rows = checks.recent(history)
        rows = rows[np.argsort(space.distances(history.points[rows], point), kind="stable")]
        self._go_to(point, rows[: constants.CHALLENGE_RUNS + 2])

    def _go_to(self, point: Vector, near: Indices) -> None:
        """Starts a local search at a point, as wide as the runs `near` it."""
        region = Normal.about(self.space, point, self.task.history.points[near])
        self.state.home, self.state.move = Basin(region, point.copy(), point.copy(), fitted=1), "descent"

    def _proven(self, answer: Mean) -> Vector | None:
        """A challenger that has won. Under heavy tails a few runs prove nothing."""
        if self.state.heavy_tails:
            return None
        rows = checks.challenger(self.task, answer, self.state.home.noise)
        return self.task.history.points[rows[0]] if len(rows) >= constants.CHALLENGE_RUNS else None

    def recommend(self) -> Vector | None:
        if (belief := self._belief()) is None:
            return None
        if (proven := self._challenger_to(belief)) is not None:
            return proven
        return in_a_trough(self.task.history, belief.best) if self._is_drowned(belief) else belief.best

    def _challenger_to(self, belief: Belief) -> Vector | None:
        return self._proven(belief.estimates(belief.best)[0])

    def _is_drowned(self, belief: Belief) -> bool:
        """Whether plain noise has left the search with nothing to close in on."""
        task, state = self.task, self.state
        if not task.history.noisy or task.limits or state.heavy_tails or state.move == "census":
            return False
        if state.home.region.width < constants.STILL_WIDE:
            return False
        return (belief.model().describe().fit["r_squared"] or 0) < constants.TELLING_FIT

    def estimate(self, point: Vector, metric: str | None = None) -> Mean | None:
        history = self.task.history
        # The model of a probability is of a smoothed indicator, and what is reported must be of the true one.
        modelled = not history.probability if metric is None else metric in self.task.limits
        if not modelled or (belief := self._belief()) is None:
            return super().estimate(point, metric)
        column = history.values if metric is None else history.metrics[metric]
        proven = self._challenger_to(belief)
        overruled = proven is not None and (point == proven).all() and (point != belief.best).any()
        if overruled or np.nanmin(column) == np.nanmax(column):
            return super().estimate(point, metric)
        objective, metrics = belief.estimates(point)
        if metric is not None:
            return metrics[metric]
        return replace(objective, error=constants.FLATTERY * objective.error)

    def rare_deviation(self) -> float:
        return self.state.home.rare_deviation

    def area(self) -> Area:
        return self.state.home.region.outline(self.space)

    def model(self) -> Model:
        return belief.model() if (belief := self._belief()) else super().model()

    def metric_model(self, name: str) -> Model:
        return belief.model(name) if (belief := self._belief()) else super().metric_model(name)

    def radius(self) -> float:
        return super().radius() * min(1.0, 12**0.5 * (self.state.home.region.width or 1))

    @property
    def _search(self) -> Search:
        return Search(self.task, self.state, self.fresh_seeds)

    def _belief(self) -> Belief | None:
        task, search = self.task, self._search
        if task.history.completed.sum() < constants.FEWEST_RESULTS:
            return None
        final = task.budget is not None and task.history.spent >= task.budget
        stamp = len(task.history), self.counters.streams, final
        if self._last_belief is None or self._last_belief[0] != stamp:
            # The opening has no models of its own. It borrows the survey's, if they suit.
            move = MOVES["survey" if self.state.move == "opening" else self.state.move]
            self._last_belief = stamp, move(search).belief(final)
        return self._last_belief[1]
