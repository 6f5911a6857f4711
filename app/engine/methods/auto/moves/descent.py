"""The local move: one generation in the promising region, or in a scout's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.engine.common import constants
from app.engine.methods.auto.local import sampling
from app.engine.methods.auto.local.basin import Basin
from app.engine.methods.auto.local.landscape import Landscape
from app.engine.methods.auto.search import Move
from app.engine.methods.base import Batch


class Descent(Move):
    name = "descent"

    def is_due(self) -> bool:
        return True

    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        state, task = self.state, self.task
        if not state.scouting.is_due(state.home, task):
            return self._generation(state.home, wanted, rng)
        scouting = state.scouting
        if scouting.scout is None:
            points = scouting.set_out(state.home, task, rng, max(wanted, self.search.generation_size))
            batch = self.search.seeded(sampling.unvisited(task, points, rng) if task.is_exact else points)
        else:
            batch = self._generation(scouting.scout, wanted, rng)
            if state.scouting is scouting:
                state.home = scouting.judge(state.home, task)
        state.scouting.note(batch)
        return batch

    def _generation(self, basin: Basin, wanted: int, rng: np.random.Generator) -> Batch:
        state, task, size = self.state, self.task, self.search.generation_size
        landscape = Landscape(task, basin.region, basin.tuning, state.heavy_tails)
        if (landscape.tuning.log_width is None) != (basin.tuning.log_width is None):
            # What was extreme on the old scale may be ordinary on the new one.
            landscape = Landscape(
                task, basin.region, replace(landscape.tuning, weights={}), state.heavy_tails
            )
        if not state.heavy_tails and landscape.objective.extremes.luck_seen:
            widely = bool(landscape.objective.extremes.net) and not landscape.tuning.glitchy
            self.search.allow_for_luck(widely)
            return self._generation(state.home if widely else basin, wanted, rng)

        area = basin.advance(landscape, task, rng, size)
        if basin.noise_bound and basin.stalled > constants.STALLED_GENERATIONS * size:
            size *= 2  # fitting as often would add nothing
        size = max(size, len(landscape.window.rows) // constants.RUNS_PER_NEW_RUN)
        count = max(-(-max(wanted, size) // basin.replications), min(size, self.space.dimension + 2))
        points = sampling.generation(task, basin, landscape, area, rng, count)
        if task.is_exact:
            points = sampling.unvisited(task, points, rng)
        if (row := self._suspect(landscape)) is not None:
            points[0] = task.history.points[row]
        batch = self.search.seeded(points, basin.replications)
        event = risk.to_replay if (risk := landscape.objective.risk) else None
        if event is not None and (seed := task.history.seeds[landscape.window.rows[event]]):
            batch.seeds[: min(len(points) // 2, size)] = seed
        return batch

    def _suspect(self, landscape: Landscape) -> int | None:
        """A run with an extreme value, to repeat on a new seed: is it a wall, or luck?"""
        state, task = self.state, self.task
        suspect = None if state.heavy_tails else landscape.objective.extremes.untested
        if suspect is None or state.suspects_rerun >= self.search.reruns_allowed:
            return None
        state.suspects_rerun += 1
        row = int(landscape.window.rows[suspect])
        return row if self.history.feasible[row] and not task.is_pending(self.history.points[row]) else None
