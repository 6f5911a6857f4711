"""The exact move: a quadratic trust-region search on the continuous parameters, then more from elsewhere."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.methods.auto.local import sampling
from app.engine.methods.auto.local.scouting import isolated_point
from app.engine.methods.auto.search import Move
from app.engine.methods.auto.trust import TrustRegion
from app.engine.methods.base import Batch
from app.engine.regions.normal import Normal
from app.engine.surrogates.closeup import Closeup


class Finish(Move):
    name = "finish"

    def is_due(self) -> bool:
        """It keeps the discrete parameters as they are, so with any of those it comes last, and once."""
        search, axes, home = self.search, int(self._free.sum()), self.state.trust.home
        if not self.task.is_exact or not 0 < axes <= constants.FINISH_DIMENSIONS or self._lowest is None:
            return False
        if self.state.trust.given_up:
            return False
        if self._free.all() and self.state.move == self.name:
            return True
        if self._free.all():  # with many axes, it would settle their ripples before the broad shape is known
            return axes <= constants.ROUGH_DIMENSIONS or search.made > constants.LATE_FINISH * search.horizon
        settled = home and home.radii[0] < constants.FINE and home.lowest <= self.history.values[self._lowest]
        return not settled and search.made > constants.MIXED_FINISH * search.horizon

    def propose(self, wanted: int, rng: np.random.Generator) -> Batch:
        region = self._region(rng)
        view = _View(self, region, rng)
        points = view.picks(
            max(wanted, min(self.search.horizon // constants.RUNS_PER_TRUST_PICK, len(region.center)))
        )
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
        if trust.home is None or self.state.move != self.name:
            spread = self.state.home.region.spread[self._free[~self.space.nominal]]
            trust.home, trust.scout = self._at(lowest, spread.clip(max=constants.FIRST_RADIUS)), None
        home, scout = trust.home, trust.scout
        if scout and scout.lowest < home.lowest:
            trust.visited.append(home.anchor)
            home, scout = scout, None
        elif scout and self._is_over(scout, home):
            trust.visited.append(scout.anchor)
            scout = None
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

    def _is_too_rough(self, region: TrustRegion) -> bool:
        """With many axes, ripples that a close-up cannot predict are left to models that sum over them."""
        axes = len(region.center)
        tried = len(self.history) > region.begun + constants.FAIR_TRIAL * axes
        return axes > constants.ROUGH_DIMENSIONS and tried and region.miss > constants.USELESS_MISS

    def _at(self, point: Vector, spread: Vector) -> TrustRegion:
        root = np.diag(spread) * len(spread) ** 0.5
        return TrustRegion(
            point, point[self._free], root, np.zeros(len(spread)), len(self.history), begun=len(self.history)
        )

    def _has_settled(self, region: TrustRegion, fully: bool) -> bool:
        """`fully` is to the last digits. Otherwise it is enough to know how low its bottom is."""
        levels, radius = self.space.levels[self._free], constants.FINE if fully else constants.COARSE
        return bool(
            region.radii[0] < max(radius, 1 / levels.max() if levels.all() else 0) or region.spread == 0
        )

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


class _View:
    """A trust region's close-up model, and some draws from the region as the model ranks them."""

    def __init__(self, move: Finish, region: TrustRegion, rng: np.random.Generator) -> None:
        self.task, self.free, self.region, self.rng = move.task, move._free, region, rng
        self._whiten = np.linalg.inv(region.root).T
        self.rows = self._nearest_rows()
        history = self.task.history
        values, self._runs = history.values[self.rows], self._white(history.points[self.rows])
        values = np.where(
            np.isnan(values),
            np.nanmax(values) if history.completed[self.rows].any() else history.worst[-1],
            values,
        )
        self.model = Closeup(self._runs, values, region.settings, rng)
        self._values = values

    def picks(self, count: int) -> Matrix:
        """Every other run is the model's minimiser. The rest are the most hopeful draws, which inform it."""
        axes = len(self.region.center)
        half = self.rng.standard_normal((constants.TRUST_DRAWS // 2 + count, axes))
        self._draws = np.vstack([half, -half])
        points = self._placed(self._draws / axes**0.5)
        white = self._white(points)
        mean, deviation = self.model.predict(
            white if self.task.space.constraints else self._draws / axes**0.5
        )
        self._spread = float(np.ptp(np.quantile(mean, constants.TYPICAL_RANGE)))
        # A draw that had to be mended ranks lower, or the region would leave the feasible set.
        outside = np.linalg.norm(white - self._draws / axes**0.5, axis=1)
        mean += np.minimum(constants.OUTSIDE * outside, 1) * np.maximum(np.median(mean) - mean, 0)
        mean += constants.OUTSIDE * np.minimum(outside, 1) * mean.std()
        self._order = np.argsort(mean, kind="stable")
        picks = points[np.argsort(mean - constants.TRUST_HOPE * deviation, kind="stable")[:count]]
        if count > 1 or (len(self.task.history) + len(self.task.pending)) % 2 == 0:
            point = self._minimiser(np.vstack([self._runs[-2 * axes :], white[self._order[0]]]))
            known = self._white(np.vstack([self.task.history.points[self.rows], *self.task.pending.values()]))
            if cdist(self._white(point[None]), known).min() > constants.LEAST_STEP:
                picks[-1] = point
        return picks[::-1]

    def advance(self, runs_left: int) -> None:
        region, history = self.region, self.task.history
        new = np.flatnonzero(self.rows >= region.fitted)
        region.note(np.abs(self.model.residuals[new]) / (self._spread or 1))
        inside = (self._runs**2).sum(axis=1) <= constants.TRUST_REACH**2
        inside[-len(region.center) - 1 :] = True
        usable = np.flatnonzero(inside & history.completed[self.rows] & history.feasible[self.rows])
        if usable.size and self._values[best := usable[self._values[usable].argmin()]] < region.lowest:
            region.anchor, region.lowest = history.points[self.rows[best]].copy(), float(self._values[best])
        region.spread = float(np.ptp(self._values[-constants.SPREAD_RUNS * (len(region.center) + 1) :]))
        region.move(self._draws[self._order], len(history) - region.fitted, runs_left)
        region.settings, region.fitted = self.model.settings, len(history)

    def _nearest_rows(self) -> Indices:
        """The runs that the model sees, farthest first. They agree with the anchor on the other axes."""
        history, fixed = self.task.history, ~self.free
        rows = np.arange(max(len(history) - constants.MOST_SEARCHED, 0), len(history))
        if (alike := (history.points[rows][:, fixed] == self.region.anchor[fixed]).all(axis=1)).any():
            rows = rows[alike]
        reach = (self._white(history.points[rows]) ** 2).sum(axis=1)
        return rows[np.argsort(-reach, kind="stable")[-constants.CLOSEUP_RUNS :]]

    def _white(self, points: Matrix) -> Matrix:
        return (points[:, self.free] - self.region.center) @ self._whiten

    def _placed(self, white: Matrix) -> Matrix:
        points = np.tile(self.region.anchor, (len(white), 1))
        points[:, self.free] = np.clip(self.region.center + white @ self.region.root.T, 0, 1)
        return self.task.space.repair(points)

    def _minimiser(self, starts: Matrix) -> Vector:
        white = starts[self.model.mean(starts).argmin()]
        for _ in range(constants.NEWTON_STEPS):
            tries = np.vstack([self._white(self._placed(white + self.model.newton_steps(white))), white])
            tries = tries[(tries**2).sum(axis=1) <= max(constants.TRUST_REACH**2, (tries[-1] ** 2).sum())]
            white = tries[self.model.mean(tries).argmin()]
        return self._placed(white[None])[0]
