"""The global move: each run goes where one model of the whole space expects most from it."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Matrix
from app.engine.estimators.mean import is_indicator
from app.engine.methods.auto.overview import Overview
from app.engine.methods.auto.search import Belief, Move
from app.engine.methods.base import Batch
from app.engine.regions.normal import Normal


class Survey(Move):
    name = "survey"

    def suits(self) -> bool:
        """Whether the global models can describe this session, at a cost that its length can bear."""
        history, widest = self.history, constants.SURVEY_DIMENSIONS[self.search.is_short]
        if history.probability or self.space.dimension > widest or len(history) > constants.MOST_SURVEYED:
            return False
        return not (len(history) and any(is_indicator(history.metrics[name]) for name in self.task.limits))

    def is_due(self) -> bool:
        """It never comes back once it has handed on. Luck and confined runs need the local models."""
        search, state = self.search, self.state
        if state.move not in ("opening", self.name) or search.made >= self._runs():
            return False
        return self.suits() and not search.mostly_failing and not state.heavy_tails

    def _runs(self) -> float:
        horizon, discrete = self.search.horizon, self.space.discrete.all()
        if self.task.is_exact and not discrete:
            most = min(constants.EXACT_SURVEY_SHARE * horizon, constants.EXACT_SURVEY * self.space.dimension)
            return most * self.search.is_short
        # On a grid, the answer to a limit is one of a few points, and only their own runs can tell which.
        if self.search.is_short or (self.task.limits and discrete and horizon <= constants.GRID_HORIZON):
            return horizon
        # A session with no budget may be ended at any time, so its first runs count as in a short one.
        few = self.task.budget is None or horizon <= constants.SURVEY_HORIZON
        return min(constants.SURVEY_SHARE * horizon, constants.MOST_SURVEY) * few

    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        state, home = self.state, self.state.home
        count = max(
            wanted,
            1
            if self.search.is_short
            else max(constants.SURVEY_BATCH, len(self.history) // constants.RUNS_PER_PICK),
        )
        overview = Overview(
            self.task,
            state.settings,
            home.best,
            rng,
            afresh=self.search.is_short or rng.random() < constants.AFRESH,
        )
        state.settings = overview.settings
        home.best = home.trail = overview.best
        home.estimate, home.metrics = overview.estimates(home.best)
        home.noise, home.fitted = overview.objective.noise_at(home.best), len(self.history)
        if overview.objective.r_squared > constants.TELLING_FIT:
            home.region = Normal.about(self.space, home.best, overview.leaders)
        else:
            home.region = Normal.whole(self.space)
        gaps = rng.binomial(count, self._share_for_gaps(overview))
        points = self._farthest(gaps, rng)
        if gaps < count:
            points = np.vstack([overview.most_promising(count - gaps), points])
        return self.search.on_the_open_seed(points)

    def belief(self, final: bool) -> Belief:
        if not self.suits():
            return super().belief(final)
        rng = np.random.default_rng([self.task.seed, len(self.history), 2])
        return Overview(self.task, self.state.settings, self.state.home.best, rng, afresh=final, final=final)

    def _share_for_gaps(self, overview: Overview) -> float:
        """A model expects only what it has seen. So once its runs pile up, some look elsewhere."""
        search, objective = self.search, overview.objective
        if self.task.limits or search.made > constants.LAST_GAP * search.horizon:
            return 0.0
        belief = objective.posterior(np.vstack([objective.runs.points, overview.best]))
        piled = (belief.mean - belief.mean[-1] < constants.PILE_HEIGHT * belief.noise[-1] ** 0.5).sum()
        return constants.GAP_SHARE * (piled > constants.PILE * (self.space.dimension + 2))

    def _farthest(self, count: int, rng: np.random.Generator) -> Matrix:
        """The middles of the largest gaps between the runs."""
        space = self.space
        if not count:
            return np.empty((0, space.dimension))
        candidates = space.sample(rng, constants.CANDIDATES + count)
        places, known = space.embed(candidates), np.vstack([self.history.points, *self.task.pending.values()])
        # A gap at a bound is only half a gap.
        inner = candidates[:, ~space.discrete]
        gaps = 2 * np.minimum(inner, 1 - inner).min(axis=1, initial=np.inf) * space.dimension**0.5
        gaps, picks = np.minimum(gaps, cdist(places, space.embed(known)).min(axis=1)), []
        for _ in range(count):
            picks.append(gaps.argmax())
            gaps = np.minimum(gaps, np.linalg.norm(places - places[picks[-1]], axis=1))
        return candidates[picks]
