"""A soft promising region: a normal distribution over the ordered axes, and odds on each category."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Mask, Matrix, Vector
from app.engine.regions.ellipsoid import Ellipsoid
from app.engine.space import Space


@dataclass
class Normal:
    """`center` (m,) and `shape` (m, m) are the mean and covariance over the m ordered axes."""

    center: Vector
    shape: Matrix
    odds: list[Vector]

    @classmethod
    def whole(cls, space: Space) -> Normal:
        """The one that covers the feasible set."""
        odds = [np.full(int(count), 1 / count) for count in space.levels[space.nominal]]
        count = int((~space.nominal).sum())
        if not space.constraints:
            return cls(np.full(count, 0.5), np.eye(count) / 12, odds)
        points = space.sample(np.random.default_rng(0), constants.WHOLE_SAMPLE)[:, ~space.nominal]
        return cls(
            points.mean(axis=0), _bounded(space, _blend(_covariance(points), constants.WHOLE_BLEND)), odds
        )

    @classmethod
    def at(cls, space: Space, point: Vector, spread: float) -> Normal:
        """A round one that keeps to the point's categories."""
        center = point[~space.nominal]
        nominal = zip(point[space.nominal], space.levels[space.nominal], strict=True)
        odds = [np.eye(1, int(count), int(place * count))[0] for place, count in nominal]
        return cls(center, _bounded(space, spread**2 * np.eye(len(center))), odds)

    @classmethod
    def about(cls, space: Space, point: Vector, others: Matrix) -> Normal:
        """Centred on a point, and as wide as `others` lie round it. Every category stays in play."""
        offsets = (others - point)[:, ~space.nominal]
        variances = np.mean(offsets**2, axis=0) + constants.LEAST_ABOUT**2
        # A few points cannot tell one axis from another, so each is drawn towards their common width.
        own = len(others) / (len(others) + offsets.shape[1])
        variances = variances**own * np.exp(np.log(variances).sum() / max(len(variances), 1)) ** (1 - own)
        odds = [
            (
                np.bincount((others[:, axis] * count).astype(int), minlength=int(count)) / len(others)
                + 1 / count
            )
            / 2
            for axis, count in zip(np.flatnonzero(space.nominal), space.levels[space.nominal], strict=True)
        ]
        return cls(point[~space.nominal], np.diag(variances), odds).bounded(space)

    def bounded(self, space: Space) -> Normal:
        return Normal(self.center, _bounded(space, self.shape), self.odds)

    @property
    def spread(self) -> Vector:
        return np.sqrt(np.diag(self.shape))

    @property
    def width(self) -> float:
        return float(np.exp(np.log(self.spread).mean())) if len(self.center) else 0.0

    @property
    def root(self) -> Matrix:
        """R with R R' = shape. Unlike Cholesky's, it does not depend on the order of the axes."""
        spread = self.spread
        return spread[:, None] * _square_root(self.shape / np.outer(spread, spread))

    def outline(self, space: Space) -> Outline:
        """The ellipsoid that holds about four draws in five."""
        count = len(self.center)
        return Outline(Ellipsoid(self.center, (count + (1.5 * count) ** 0.5) * self.shape), space)

    def admits(self, space: Space, points: Matrix) -> Mask:
        """Which points have only categories that are in play."""
        admitted = np.ones(len(points), bool)
        for axis, odds in zip(np.flatnonzero(space.nominal), self.odds, strict=True):
            admitted &= odds[(points[:, axis] * len(odds)).astype(int)] > 0
        return admitted

    def sample(self, space: Space, rng: np.random.Generator, count: int, toward: Vector) -> Matrix:
        """Points of the cube, not yet snapped, from a wider copy that leans `toward` a point."""
        center = self.center + constants.LEAN * (toward[~space.nominal] - self.center)
        # Choosing among the draws narrows one axis much, or many axes a little; widening offsets that.
        widening = 1 + constants.WIDENING / max(len(center), 2) ** 0.5
        draws = widening * rng.standard_normal((-(-count // 2), len(center))) @ self.root.T
        ordered = center + np.vstack([draws, -draws])[:count]
        inside = np.clip(ordered, 0, 1)
        points = np.empty((count, space.dimension))
        # Optima often lie on or near a bound: some draws beyond it stop there, the rest fold half way back.
        folds = rng.random(ordered.shape) > constants.AT_A_BOUND / max(len(center), 2)
        points[:, ~space.nominal] = np.clip(inside - folds * (ordered - inside) / 2, 0, 1)
        for axis, odds in zip(np.flatnonzero(space.nominal), self.odds, strict=True):
            points[:, axis] = (rng.choice(len(odds), count, p=odds) + 0.5) / len(odds)
        return points

    def moved_to(self, space: Space, points: Matrix, pace: float, sharpen: float) -> Normal:
        """Centred on `points`, and a share `pace` of the way to their spread.

        Where they are narrower than the region, the narrowing is raised to the power `sharpen`.
        """
        ordered, root = points[:, ~space.nominal], self.root
        white = np.linalg.solve(root, (ordered - self.center).T).T
        shift = white.mean(axis=0)
        variances, directions = np.linalg.eigh(_blend(_covariance(white), constants.BLEND))
        variances = np.minimum(variances, np.abs(variances) ** sharpen)
        # Stretching along the move keeps the region from closing on a slope before it reaches the bottom.
        spread = (directions * variances) @ directions.T + constants.MOVE_STRETCH * np.outer(shift, shift)
        shape = (1 - pace) * self.shape + pace * root @ spread @ root.T

        odds, doubt = [], constants.DOUBT / (len(self.odds) + 1)
        for axis, before in zip(np.flatnonzero(space.nominal), self.odds, strict=True):
            chosen = (points[:, axis] * len(before)).astype(int)
            shares = np.bincount(chosen, minlength=len(before)) / len(points)
            in_play = (before > 0) / (before > 0).sum()
            odds.append((1 - pace) * before + pace * ((1 - doubt) * shares + doubt * in_play))
        return Normal(ordered.mean(axis=0), _bounded(space, shape), odds)

    def fitted_to(self, space: Space, points: Matrix, values: Vector, pace: float) -> Normal:
        """Of the same volume, but nearer in shape to the values' contours, as far as those are ellipsoids."""
        root, (rows, columns) = self.root, np.triu_indices(len(self.center))
        white = np.linalg.solve(root, (points[:, ~space.nominal] - self.center).T).T
        table = np.hstack([white[:, rows] * white[:, columns], white])
        table, values = table - table.mean(axis=0), values - values.mean()
        terms = np.linalg.solve(table.T @ table + np.eye(table.shape[1]), table.T @ values)
        curvature = np.zeros_like(root)
        curvature[rows, columns] = terms[: len(rows)]
        bends, directions = np.linalg.eigh(curvature + curvature.T)
        if bends[-1] <= 0:
            return self
        # A slope says nothing of the shape, so the fit is judged on what is left without it.
        curved = (table[:, : len(rows)] @ terms[: len(rows)]).var()
        fit = curved / (curved + (values - table @ terms).var())
        logs = np.log(np.maximum(bends / bends[-1], 1 / constants.RESHAPE_RANGE))
        stretch = (directions * np.exp(pace * fit**4 * (logs.mean() - logs))) @ directions.T
        return Normal(self.center, _bounded(space, root @ stretch @ root.T), self.odds)


@dataclass(frozen=True)
class Outline:
    """An ellipsoid over the ordered axes, with every category in play."""

    ellipsoid: Ellipsoid
    space: Space

    def bounds(self) -> tuple[Vector, Vector]:
        low, high = np.zeros(self.space.dimension), np.ones(self.space.dimension)
        low[~self.space.nominal], high[~self.space.nominal] = self.ellipsoid.bounds()
        return low, high

    def form(self) -> dict[str, Any]:
        axes = [
            name for name, nominal in zip(self.space.names, self.space.nominal, strict=True) if not nominal
        ]
        return self.ellipsoid.form() | {"axes": axes} if axes else {"kind": "box"}


def _covariance(points: Matrix) -> Matrix:
    offsets = points - points.mean(axis=0)
    return offsets.T @ offsets / max(len(points) - 1, 1)


def _square_root(shape: Matrix) -> Matrix:
    variances, directions = np.linalg.eigh(shape)
    return (directions * np.maximum(variances, 1e-12) ** 0.5) @ directions.T


def _blend(shape: Matrix, share: float) -> Matrix:
    """Weakens the correlations, which a small sample exaggerates."""
    return (1 - share) * shape + share * np.diag(np.diag(shape))


def _bounded(space: Space, shape: Matrix) -> Matrix:
    variances = np.maximum(np.diag(shape), constants.NARROWEST)
    scale = np.sqrt(np.minimum(variances, constants.WIDEST) / variances)
    shape = (shape + shape.T) / 2 * np.outer(scale, scale)
    levels = space.levels[~space.nominal]
    floor = np.where(levels > 0, (constants.LEVEL_SPREAD / np.maximum(levels, 1)) ** 2, constants.NARROWEST)
    np.fill_diagonal(shape, np.maximum(np.diag(shape) * (1 + 1e-6), floor))
    return shape
