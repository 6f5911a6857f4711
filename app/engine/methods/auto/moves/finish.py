"""The exact move: a quadratic trust-region search on the continuous parameters, then more from elsewhere."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Mask, Vector
from app.engine.methods.auto.local import sampling
from app.engine.methods.auto.local.scouting import isolated_point
from app.engine.methods.auto.search import Move
from app.engine.methods.auto.trust import TrustRegion
from app.engine.methods.auto.view import View
from app.engine.methods.base import Batch
from app.engine.regions.normal import Normal


class Finish(Move):
    name = "finish"

    def is_due(self) -> bool:
        """It keeps the discrete parameters as they are, so with any of those it comes last, and once."""
        search, axes, home = self.search, int(self._free.sum()), self.state.trust.home
        if not self.task.is_exact or not 0 < axes <= constants.FINISH_DIMENSIONS or self._lowest is None:
            return False
        if self.state.trust.given_up:
            return False
        if self._free.all():  # with many axes, it would settle their ripples before the broad shape is known
            early = search.made <= constants.LATE_FINISH * search.horizon and self.state.move != self.name
            return axes <= constants.ROUGH_DIMENSIONS or not early
        settled = home and home.radii[0] < constants.FINE and home.lowest <= self.history.values[self._lowest]
        return not settled and search.made > constants.MIXED_FINISH * search.horizon

    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        region = self._region(rng)
        view = View(self.task, self._free, region, rng)
        fewest = min(self.search.horizon // constants.RUNS_PER_TRUST_PICK, len(region.center))
        points = view.picks(max(wanted, fewest))
        view.advance(self.search.horizon - self.search.made)
        self._publish()
        self.state.trust.given_up = self._is_too_rough(region)
        return self.search.on_the_open_seed(sampling.unvisited(self.task, points, rng))

    @cached_property
    def _free(self) -> Mask:
        space = self.space
        return ~space.nominal & (~space.discrete | (space.levels > constants.MANY_LEVELS))

    @cached_property
    def _lowest(self) -> int | None:
        rows = np.flatnonzero(self.history.completed & self.history.feasible)
        return int(rows[self.history.values[rows].argmin()]) if rows.size else None

    def _region(self, rng: np.random.Generator) -> TrustRegion:
        """The home's until it has settled, then one scout's after another, and last the home's again."""
        trust, search, axes = self.state.trust, self.search, int(self._free.sum())
        assert self._lowest is not None
        lowest = self.history.points[self._lowest]
        if trust.home is None or self.state.move != self.name or self._was_outdone(trust.home):
            spread = self.state.home.region.spread[self._free[~self.space.nominal]]
            if trust.home and self.state.move == self.name:
                spread = np.full(axes, constants.SCOUT_WIDTH)
            trust.home, trust.scout = self._at(lowest, spread.clip(max=constants.FIRST_RADIUS)), None
        home, scout = trust.home, trust.scout
        if scout and scout.lowest < home.lowest:
            trust.visited.append(home.anchor)
            home, scout = scout, None
        elif scout and self._is_over(scout, home):
            trust.visited.append(scout.anchor)
            scout = None
        home = self._back_at_its_anchor(home) or home
        trust.home, trust.scout, trust.visited = home, scout, trust.visited[-constants.REMEMBERED :]

        ending = search.horizon - search.made < constants.POLISH * axes or not self._free.all()
        ending |= self.task.budget is None and len(trust.visited) > constants.SCOUTS_BEFORE_POLISH
        if not self._has_settled(home, fully=ending):
            return home
        if scout is None:
            start, gap = isolated_point(self.task, np.array([home.anchor, *trust.visited]), rng)
            trust.visited.append(start)
            radius = min(constants.SCOUT_RADIUS * gap / axes**0.5, constants.FIRST_RADIUS)
            scout = trust.scout = self._at(start, np.full(axes, radius))
        return scout

    def _back_at_its_anchor(self, home: TrustRegion) -> TrustRegion | None:
        """A region can drift off a well that is too narrow for its model. Once it settles, it starts anew."""
        anchor, axes = home.anchor[self._free], len(home.center)
        adrift = np.linalg.norm(home.center - anchor) > constants.ADRIFT * max(
            home.radii[0], constants.COARSE
        )
        if not adrift or not self._has_settled(home, fully=False):
            return None
        gaps = np.linalg.norm(self.history.points[:, self._free] - anchor, axis=1)
        radius = (
            min(constants.WELL_RADIUS * gaps[gaps > 0].min(initial=1), constants.FIRST_RADIUS) / axes**0.5
        )
        again = self._at(home.anchor, np.full(axes, radius))
        again.lowest = home.lowest
        return None if self._has_settled(again, fully=False) else again

    def _was_outdone(self, home: TrustRegion) -> bool:
        """Whether the lowest point is a new one that the user brought."""
        assert self._lowest is not None
        return self._lowest >= home.fitted and not self.history.from_source("search")[self._lowest]

    def _is_too_rough(self, region: TrustRegion) -> bool:
        """With many axes, ripples that a close-up cannot predict are left to models that sum over them."""
        axes = len(region.center)
        tried = len(self.history) > region.begun + constants.FAIR_TRIAL * axes
        return axes > constants.ROUGH_DIMENSIONS and tried and region.miss > constants.USELESS_MISS

    def _at(self, point: Vector, spread: Vector) -> TrustRegion:
        root = np.diag(spread) * len(spread) ** 0.5
        now = len(self.history)
        return TrustRegion(point, point[self._free], root, np.zeros(len(spread)), fitted=now, begun=now)

    def _has_settled(self, region: TrustRegion, fully: bool) -> bool:
        """`fully` is to the last digits. Otherwise it is enough to know how low its bottom is."""
        levels, radius = self.space.levels[self._free], constants.FINE if fully else constants.COARSE
        grid = 1 / levels.max() if levels.all() else 0
        return bool(region.radii[0] < max(radius, grid) or region.spread == 0)

    def _is_over(self, scout: TrustRegion, home: TrustRegion) -> bool:
        """Whether a scout has settled, cannot make up its arrears, or has come to where another ended."""
        hopeless = scout.lowest - home.lowest > constants.HOPELESS * scout.spread
        merged = self.space.distances(home.anchor[None], scout.anchor)[0] < scout.radii[0]
        return bool(self._has_settled(scout, fully=False) or hopeless or merged)

    def _publish(self) -> None:
        """Makes the promising region that of the best trust region."""
        home, region = self.state.home, self.state.trust.home
        assert region is not None
        ordered = ~self.space.nominal
        free, shape, center = self._free[ordered], np.diag(home.region.spread**2), region.anchor[ordered]
        shape[np.ix_(free, free)], center[free] = region.root @ region.root.T / free.sum(), region.center
        home.region = Normal(center, shape, home.region.odds).bounded(self.space)
        home.best = home.trail = region.anchor
        home.estimate = None
