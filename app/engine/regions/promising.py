"""The promising area of SOPS and SPAS: what is nearer to a centre than to any sampled point, widened by δ.

The papers write d(x, x*) ≤ d(x, y + 2δu) for each sampled y, where u = (y − x*) / ‖y − x*‖. That is the
half-space u·(x − x*) ≤ ‖y − x*‖ / 2 + δ, so the area is a polytope, and it holds the δ-ball round x*.

Two extensions serve spaces that the papers do not treat. A cut across a discrete parameter is widened by
half a step, which keeps the next level within reach. Unordered categories take no part in the cuts.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize

from app.engine.common.arrays import Mask, Matrix, Vector
from app.engine.regions.ruler import Ruler
from app.engine.space.hit_and_run import hit_and_run

Smooth = Callable[[Vector], tuple[float, Vector]]
"""A function's value and gradient at a point."""

_SLSQP = {"maxiter": 50}
_LEVEL = 1e-13  # a slope that changes the value by a smaller share than this is rounding error
_SPARE_WALKS = 4  # for each point wanted, where constraints may turn some away
_KEEP_CHOICE = 0.5  # the chance that a category is copied from the centre and not drawn afresh


class PromisingArea:
    """Round a feasible `center`, cut by the `sampled` points (n, d). `delta` is in the ruler's units."""

    def __init__(self, ruler: Ruler, center: Vector, sampled: Matrix, delta: float) -> None:
        self.ruler, self.space, self.center = ruler, ruler.space, center
        offsets = (sampled - center) * ruler.scale * ruler.ordered
        lengths = np.linalg.norm(offsets, axis=1)
        offsets, lengths = offsets[lengths > 0], lengths[lengths > 0]
        normals = offsets / lengths[:, None] * ruler.scale
        margins = np.maximum(delta, np.max(np.abs(normals) * ruler.steps / 2, axis=1))
        self.polytope = self.space.polytope.cut(normals, normals @ center + lengths / 2 + margins)

    def holds(self, points: Matrix) -> Mask:
        return (points @ self.polytope.normals.T <= self.polytope.offsets).all(axis=1) & self.space.contains(
            points
        )

    def sample(self, rng: np.random.Generator, count: int) -> Matrix:
        """Feasible points, nearly uniform in the area."""
        space = self.space
        points = self._walk(rng, count * _SPARE_WALKS if space.constraints else count)
        choices = np.where(rng.random(points.shape) < _KEEP_CHOICE, self.center, rng.random(points.shape))
        points = np.where(space.nominal, choices, points)
        feasible_first = np.argsort(~space.contains(points), kind="stable")
        return space.repair(points[feasible_first[:count]])

    def descend(self, function: Smooth, start: Vector, reach: Vector | None = None) -> Vector:
        """A local minimiser in the area, within `reach` of `start` along each axis. Categories stay put."""
        normals, offsets = self.polytope.faces
        slack = np.maximum(offsets - normals @ start, 0)
        if reach is not None:  # the last faces are the cube's
            slack[-2 * len(start) :] = np.minimum(slack[-2 * len(start) :], np.tile(reach, 2))
        # SLSQP's first step and its tolerance assume that the area and the slope are of size 1.
        size = float(np.sort(slack)[: 4 * len(start)].mean())
        axes = size * self.polytope.tangents * self.ruler.ordered[:, None]
        level, slope = function(start)
        if not (unit := np.linalg.norm(slope @ axes)) > _LEVEL * abs(level):
            return start

        def scaled(step: Vector) -> tuple[float, Vector]:
            value, gradient = function(start + axes @ step)
            return (value - level) / unit, gradient @ axes / unit

        rates, room = normals @ axes / size, slack / size
        inside = {"type": "ineq", "fun": lambda step: room - rates @ step, "jac": lambda _: -rates}
        found = optimize.minimize(
            scaled, np.zeros(axes.shape[1]), jac=True, method="SLSQP", constraints=inside, options=_SLSQP
        )
        return start + axes @ found.x if found.fun < 0 and (rates @ found.x <= room + 1e-6).all() else start

    def _walk(self, rng: np.random.Generator, count: int) -> Matrix:
        whole = self.space.polytope
        if whole.center is None:  # the linear constraints leave no room to walk in
            return self._halfway_out(self.space.sample(rng, count))
        # A walk is slow to leave a corner, and the centre often lies in one.
        points = self._halfway_out(np.tile(whole.center, (count, 1)))
        # A large area has the shape of the feasible set, and a small one is round.
        for axes in (whole.axes, whole.tangents):
            points = hit_and_run(self.polytope, points, rng, 8 + 4 * self.space.dimension, axes)
        return points

    def _halfway_out(self, targets: Matrix) -> Matrix:
        """From the centre towards each target: half of the way to the area's edge, or all the way there."""
        slack = np.maximum(self.polytope.offsets - self.polytope.normals @ self.center, 1e-12)
        closing = np.max((targets - self.center) @ self.polytope.normals.T / slack, axis=1, initial=0)
        return self.center + (targets - self.center) / np.maximum(2 * closing, 1)[:, None]
