"""Methods written as their papers are: one iteration, from top to bottom.

    def iterate(self, state):
        points = self.space.sample(self.rng, 10)
        values = yield from self.evaluate(points)
        state.best = points[values.argmin()]

What is stored is the state at the iteration's start. To resume, the iteration runs again, and each
`evaluate` finds its results in the history by point and seed. A replay that asks for other points,
as under another build of NumPy, finds none and so simply runs them.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Generator
from typing import Any, TypeVar

import numpy as np

from app.engine.common import codec
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.history import History, Key, key_of
from app.engine.methods.base import Batch, Method, OptionsT, StateT
from app.engine.samplers.opening import opening_points

T = TypeVar("T")
Step = Generator[Batch, Indices, T]
"""A part of an iteration. It yields runs, is sent their rows in the history, and returns a T."""

# A method whose iterations keep asking only for runs already made has nowhere left to go.
MOST_IDLE_ITERATIONS = 500


class Stepwise(Method[OptionsT, StateT]):
    """An iteration may read only its state, `options`, `rng`, `seen` and what `evaluate` returns.

    It changes the state in place, and sets `converged` to end the search.
    """

    rng: np.random.Generator

    @abstractmethod
    def iterate(self, state: StateT) -> Step[None]: ...

    @property
    def seen(self) -> History:
        """The history up to the last result waited for, which is the same however often it is replayed."""
        return self.task.history.until(self._seen)

    def first_point(self) -> Vector:
        """The user's start point, or the best one known, or a random point."""
        return opening_points(self.seen, self.task.start, 1, self.rng)[0]

    def run(self, points: Matrix, seeds: Indices | None = None) -> Step[Indices]:
        """Runs the nearest feasible points, by default on fresh seeds, and returns their rows in `seen`.

        A point that has been run on that seed already is not run again.
        """
        seeds = self.fresh_seeds(len(points)) if seeds is None else seeds
        return (yield Batch(self.space.repair(points), seeds))

    def evaluate(self, points: Matrix, seeds: Indices | None = None) -> Step[Vector]:
        """As `run`, but returns the values. A failure counts as the worst value seen."""
        rows = yield from self.run(points, seeds)
        return self.seen.penalised(rows)

    def begin(self) -> None:
        self._seen = len(self.task.history)
        self.rng = np.random.default_rng([self.task.seed, self._seen, 1])  # apart from every later stream
        super().begin()
        self._open_iteration()

    def propose(self, wanted: int, most: int) -> Batch:
        self.catch_up()
        history, pending = self.task.history, self.task.pending
        due = {key: i for i, key in enumerate(self._keys) if key not in pending and history.row(key) is None}
        chosen = list(due.values())[:most]
        return Batch(self._batch.points[chosen], self._batch.seeds[chosen])

    def catch_up(self) -> None:
        """Runs the method as far as the results allow. When that happens makes no difference to it."""
        idle = 0
        while not self.converged:
            history = self.task.history
            while self._answered < len(self._keys) and history.row(self._keys[self._answered]) is not None:
                self._answered += 1
            if self._answered < len(self._keys):
                return
            rows = np.array([history.row(key) for key in self._keys], np.int64)
            if (reach := int(rows.max(initial=-1)) + 1) > self._seen:
                self._seen, idle = reach, 0
            if self._keys and self._all_failed:  # nothing to compare yet: try somewhere else
                self.state = self.initial_state()
                self._open_iteration()
            elif not self._resume(rows):
                idle += 1
                self.converged |= idle > MOST_IDLE_ITERATIONS
                self._open_iteration()

    def dump(self) -> dict[str, Any]:
        self.catch_up()
        return codec.encode(self._opening)

    def load(self, stored: dict[str, Any]) -> None:
        super().load(stored)
        self._seen, self.converged = stored["seen"], stored["converged"]
        self._open_iteration()

    @property
    def _all_failed(self) -> bool:
        return self._seen > 0 and bool(np.isnan(self.task.history.worst[self._seen - 1]))

    def _open_iteration(self) -> None:
        self._opening: dict[str, Any] = {"counters": self.counters, "state": self.state}
        self._opening |= {"seen": self._seen, "converged": self.converged}
        self.counters, self.state = codec.clone(self.counters), codec.clone(self.state)
        self.rng = self.fresh_rng()
        self._iteration, self._started = self.iterate(self.state), False
        self._await(Batch(np.empty((0, self.space.dimension)), np.empty(0, np.int64)))

    def _resume(self, rows: Indices) -> bool:
        """Gives the iteration its results; false if that ends it."""
        try:
            self._await(self._iteration.send(rows) if self._started else next(self._iteration))
        except StopIteration:
            return False
        self._started = True
        return True

    def _await(self, batch: Batch) -> None:
        self._batch, self._answered = batch, 0
        self._keys: list[Key] = []
        if len(batch.seeds):
            self._keys = list(map(key_of, self.space.snap(batch.points), batch.seeds))
