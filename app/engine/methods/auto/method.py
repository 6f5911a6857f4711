"""The default method's loop. It never waits: each call plans from whatever results are in."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.engine.common import codec
from app.engine.common.arrays import Matrix, Vector
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.methods.auto import sampling
from app.engine.methods.auto.descent import Descent
from app.engine.methods.auto.landscape import Landscape
from app.engine.methods.auto.scouting import Scouting
from app.engine.methods.auto.standing import Standing
from app.engine.methods.base import FEATURES, Area, Batch, Method, Model, Options, Task
from app.engine.regions.normal import Normal

GENERATIONS = 55  # how many a budget is divided into, within the limits on a generation's size
OPENING_SHARE = 0.08
FEWEST_RESULTS = 3  # for a model
# A model flatters the point that it picks: its own 95 % intervals there hold about 80 % of the time.
FLATTERY = 1.6


@dataclass
class State:
    home: Descent
    scouting: Scouting = field(default_factory=Scouting)
    heavy_tails: bool = False
    suspects_rerun: int = 0


class Auto(Method[Options, State]):
    name = "auto"
    summary = (
        "The default. Promising area search with common random numbers and a smoothing kriging model; "
        "it needs no tuning and never waits for a worker."
    )
    state_type = State
    supports = frozenset(FEATURES)

    def __init__(self, task: Task, options: Options) -> None:
        super().__init__(task, options)
        self._last_standing: tuple[Any, Standing] | None = None

    def initial_state(self) -> State:
        whole, middle = Normal.whole(self.space), np.full(self.space.dimension, 0.5)
        middle[~self.space.nominal] = whole.center
        middle = self.space.repair(middle[None])[0]
        return State(Descent(whole, middle, middle))

    def propose(self, wanted: int, most: int) -> Batch:
        self.state, rng = codec.clone(self.state), self.fresh_rng()
        state, task = self.state, self.task
        completed = int(task.history.completed.sum())
        due = self._opening - completed - len(task.pending)
        if due > 0 or completed < max(self._opening // 2, FEWEST_RESULTS):
            batch = self._seeded(sampling.opening(task, state.home.best, rng, min(max(wanted, due), most)))
        elif state.scouting.is_due(state.home, task):
            batch = self._scout(wanted, rng)
            state.scouting.note(batch)
        else:
            batch = self._generation(state.home, wanted, rng)
        return Batch(batch.points[:most], batch.seeds[:most])

    def _generation(self, descent: Descent, wanted: int, rng: np.random.Generator) -> Batch:
        state, task, first_new, size = self.state, self.task, descent.fitted, self._generation_size
        landscape = Landscape(task, descent.region, descent.tuning, state.heavy_tails)
        if not state.heavy_tails and landscape.objective.extremes.luck_seen:
            # The region has closed in on typical values, but the best mean may lie anywhere.
            state.heavy_tails, state.scouting = True, Scouting()
            state.home = Descent(Normal.whole(self.space), state.home.best, state.home.best)
            return self._generation(state.home, wanted, rng)

        area = descent.advance(landscape, task, rng, size)
        if descent.noise_bound and descent.stalled > 3 * size:  # fitting as often would add nothing
            size *= 2
        # A few runs more would not change a model of many.
        size = max(size, len(landscape.window.rows) // 200)
        count = max(-(-max(wanted, size) // descent.replications), min(size, self.space.dimension + 2))
        points = sampling.generation(task, descent, landscape, area, rng, count)
        if task.is_exact:
            points = sampling.unvisited(task, points, rng)
        if (row := self._row_to_rerun(landscape, first_new)) is not None:
            points[0] = task.history.points[row]
        batch = self._seeded(points, descent.replications)
        event = risk.to_replay if (risk := landscape.objective.risk) else None
        if event is not None and (seed := task.history.seeds[landscape.window.rows[event]]):
            batch.seeds[: min(len(points) // 2, size)] = seed
        return batch

    def _scout(self, wanted: int, rng: np.random.Generator) -> Batch:
        state, scouting = self.state, self.state.scouting
        if scouting.scout is None:
            points = scouting.set_out(state.home, self.task, rng, max(wanted, self._generation_size))
            return self._seeded(sampling.unvisited(self.task, points, rng) if self.task.is_exact else points)
        batch = self._generation(scouting.scout, wanted, rng)
        if state.scouting is scouting:
            state.home = scouting.judge(state.home, self.task)
        return batch

    def _row_to_rerun(self, landscape: Landscape, first_new: int) -> int | None:
        """A run to repeat on a new seed: to test an extreme value, or whether there is any noise."""
        state, history = self.state, self.task.history
        suspect = None if state.heavy_tails else landscape.objective.extremes.untested
        if suspect is not None and state.suspects_rerun < 2 + len(history) // 50:
            row = int(landscape.window.rows[suspect])
            state.suspects_rerun += 1
        elif history.noisy is None and first_new < len(history) < 20 * self._generation_size + 200:
            row = first_new + int(history.penalised(slice(first_new, None)).argmin())
        elif history.noisy is False and len(history) > 2 * history.last_repeat:
            # Noise may be absent only where the repeats were made. If so, the lowest run is a lucky one.
            row = int(history.penalised().argmin())
        else:
            return None
        under_way = any((history.points[row] == point).all() for point in self.task.pending.values())
        return row if history.feasible[row] and not under_way else None

    def _seeded(self, points: Matrix, replications: int = 1) -> Batch:
        """Groups of points share a seed. A group is no larger than it need be: many seeds average better."""
        # Pairs cancel an offset, and keep showing whether seeds matter. A simplex spans a smooth effect.
        simplex = self.space.dimension + 1
        sizes = {"none": 2, "offset": 2, "smooth": simplex, "rough": simplex + 3}
        size = sizes[self.state.home.seed_effect]
        if any(is_indicator(self.task.history.metrics[name]) for name in self.task.limits):
            size = 1  # the model of a chance takes its runs to be independent
        groups = np.array_split(points, max(1, round(len(points) / size))) * replications
        seeds = np.repeat(self.fresh_seeds(len(groups)), [len(group) for group in groups])
        return Batch(np.vstack(groups), seeds)

    @property
    def _horizon(self) -> int:
        """The runs to plan for. With no budget, it recedes as they are made."""
        return self.task.budget or max(100 * self.space.dimension, 2 * len(self.task.history))

    @property
    def _opening(self) -> int:
        size = max(2 * self.space.dimension + 2, int(OPENING_SHARE * self._horizon), 8)
        return min(size, 200, self._horizon // 2)

    @property
    def _generation_size(self) -> int:
        return int(np.clip(max(self._horizon // GENERATIONS, self.space.dimension // 2), 4, 48))

    def recommend(self) -> Vector | None:
        standing = self._standing()
        return None if standing is None else standing.home.best

    def estimate(self, point: Vector, metric: str | None = None) -> Mean | None:
        # The model of a probability is of a smoothed indicator, and what is reported must be of the true one.
        modelled = not self.task.history.probability if metric is None else metric in self.task.limits
        if not modelled or (standing := self._standing()) is None:
            return super().estimate(point, metric)
        objective, metrics = standing.estimates(point)
        return replace(objective, error=FLATTERY * objective.error) if metric is None else metrics[metric]

    def rare_deviation(self) -> float:
        return self.state.home.rare_deviation

    def area(self) -> Area:
        return self.state.home.region.outline(self.space)

    def model(self) -> Model:
        return self._standing() or super().model()

    def radius(self) -> float:
        return super().radius() * min(1.0, 12**0.5 * (self.state.home.region.width or 1))

    def _standing(self) -> Standing | None:
        task = self.task
        if task.history.completed.sum() < FEWEST_RESULTS:
            return None
        final = task.budget is not None and task.history.spent >= task.budget
        stamp = len(task.history), self.counters.streams, final
        if self._last_standing is None or self._last_standing[0] != stamp:
            self._last_standing = stamp, Standing(task, self.state.home, self.state.heavy_tails, final)
        return self._last_standing[1]
