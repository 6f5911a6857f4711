"""What the finish sees in a trust region: which runs to make next, and how to move it."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.methods.auto.trust import TrustRegion
from app.engine.methods.base import Task
from app.engine.surrogates.closeup import Closeup


class View:
    """A trust region's close-up model, and some draws from the region as the model ranks them."""

    def __init__(self, task: Task, free: Mask, region: TrustRegion, rng: np.random.Generator) -> None:
        self.task, self.free, self.region, self.rng = task, free, region, rng
        self._whiten = np.linalg.inv(region.root).T
        self.rows = self._nearest_rows()
        history = self.task.history
        values, self._runs = history.values[self.rows], self._white(history.points[self.rows])
        worst = np.nanmax(values) if not np.isnan(values).all() else history.worst[-1]
        self._values = np.where(np.isnan(values), worst, values)  # a failure counts as the worst run near it
        self.model = Closeup(self._runs, self._values, region.settings, rng)

    def picks(self, count: int) -> Matrix:
        """Every other run is the model's minimiser. The rest are the most hopeful draws, which inform it."""
        axes = len(self.region.center)
        half = self.rng.standard_normal((constants.TRUST_DRAWS // 2 + count, axes))
        self._draws = np.vstack([half, -half])
        drawn = self._draws / axes**0.5
        white = self._white(points := self._placed(drawn))
        mean, deviation = self.model.predict(white if self.task.space.constraints else drawn)
        self._spread = float(np.ptp(np.quantile(mean, constants.TYPICAL_RANGE)))
        # A draw that had to be mended ranks lower, or the region would leave the feasible set.
        outside = np.linalg.norm(white - drawn, axis=1)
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
