"""The point that the models call best, within the part of the space where they can be trusted."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from app.engine.common import constants
from app.engine.common.arrays import Mask, Matrix, Vector
from app.engine.methods.auto.local.landscape import Landscape

_STEP = 1e-5


def minimise(landscape: Landscape, starts: Matrix, rng: np.random.Generator) -> Vector:
    """Scans along each axis, which can cross a ridge or change a category, and then follows the gradient."""
    space = landscape.space
    point, variation = _scan(landscape, _best(landscape, starts), rng)
    if space.dimension > 2:
        point, variation = _scan(landscape, point, rng)
    # Rounding the discrete coordinates may leave the continuous ones something to make up for.
    for movable in (~space.nominal, ~space.discrete)[: 1 + (space.discrete & ~space.nominal).any()]:
        if movable.any():
            polished = _polish(landscape, point, movable, variation)
            point = _best(landscape, space.repair(point + np.array([[0], [0.5], [1]]) * (polished - point)))
    return _backed_off(landscape, point)


def _backed_off(landscape: Landscape, point: Vector) -> Vector:
    """A step towards the region's centre, if the point is a leap in the dark: a bound not yet tried, say."""
    space, center = landscape.space, point.copy()
    center[~space.nominal] = landscape.region.center
    points = np.vstack([point, space.repair((point + constants.BACK_OFF * (center - point))[None])])
    probe = landscape.probe(points, precise=True)
    means, deviations = landscape.objective.mean(probe), landscape.objective.deviation(probe)
    leap = deviations[0] > constants.LEAP * deviations[1] and np.diff(means + deviations)[0] < 0
    return points[int(leap and (_table(landscape, points[1:], precise=True)[:, 1:] <= 0).all())]


def _trusted_reach(axes: int) -> float:
    return (1 + constants.TRUST / max(axes, 1) ** 0.5) ** 2


def _table(landscape: Landscape, points: Matrix, precise: bool = False) -> Matrix:
    """Per point, the objective, and then each amount that must not be positive."""
    probe = landscape.probe(points, precise)
    excesses = [limit.excess(probe, limit.margin) for limit in landscape.limits]
    beyond = probe.at.reach - _trusted_reach(len(landscape.region.center))
    return np.column_stack([landscape.objective.mean(probe), *excesses, beyond])


def _merit(landscape: Landscape, points: Matrix, table: Matrix) -> Vector:
    foreign = ~landscape.region.admits(landscape.space, points)
    excesses = np.maximum(table[:, 1:] - constants.EXCUSED, 0)
    faults = [table[:, 0], excesses[:, :-1].sum(axis=1), excesses[:, -1], foreign]
    return constants.PENALTY ** np.arange(len(faults)) @ faults  # each outweighs those before it


def _best(landscape: Landscape, points: Matrix) -> Vector:
    return points[_merit(landscape, points, _table(landscape, points, precise=len(points) < 10)).argmin()]


def _scan(landscape: Landscape, point: Vector, rng: np.random.Generator) -> tuple[Vector, float]:
    """The best of changing one coordinate, or several that each help; and how much the objective varies."""
    space, region, d = landscape.space, landscape.region, landscape.space.dimension
    places = (
        np.arange(constants.SCAN_POINTS)[:, None] + rng.random((constants.SCAN_POINTS, d))
    ) / constants.SCAN_POINTS
    places[:, ~space.nominal] = region.center + constants.TRUST * region.spread * (
        2 * places[:, ~space.nominal] - 1
    )
    lines = np.where(np.eye(d, dtype=bool)[:, None], places, point).reshape(-1, d)
    lines = np.vstack([space.repair(lines), point])
    table = _table(landscape, lines)
    merit = _merit(landscape, lines, table)

    gains = merit[-1] - merit[:-1].reshape(d, constants.SCAN_POINTS)
    moves = np.diagonal(lines[np.arange(d) * constants.SCAN_POINTS + gains.argmax(axis=1)]) - point
    moves, ranks = moves * (gains.max(axis=1) > 0), (-gains.max(axis=1)).argsort().argsort()
    combined = point + np.array(
        [moves, moves * (ranks < d / 2), moves * (ranks < d / 4), moves / 2 * ~space.nominal]
    )
    best = _best(landscape, np.vstack([lines[merit.argmin()], space.repair(combined)]))
    return best, table[:, 0].std() + 1e-12


def _polish(landscape: Landscape, point: Vector, movable: Mask, variation: float) -> Vector:
    """Sequential quadratic programming, with every gradient from one batch of finite differences."""
    space, count = landscape.space, int(movable.sum())
    scale = landscape.region.spread[movable[~space.nominal]]
    bounds = optimize.Bounds(-point[movable] / scale, (1 - point[movable]) / scale)
    nudges = np.vstack([np.zeros(count), _STEP * np.eye(count)])
    exact = np.zeros(len(landscape.limits) + 2, bool)
    if space.constraints:
        exact = np.append(exact, space.condition.residuals(space.numbers(point[None]))[1])
    cache: dict[bytes, tuple[Vector, Matrix]] = {}

    def at(offset: Vector) -> tuple[Vector, Matrix]:
        if (key := offset.tobytes()) not in cache:
            points = np.tile(point, (count + 1, 1))
            points[:, movable] += (_within(offset, bounds) + nudges) * scale
            table = _table(landscape, points, precise=True)
            table[:, 0] /= variation
            if space.constraints:
                numbers = np.where(movable, space.relaxed(points), space.numbers(points))
                table = np.hstack([table, space.condition.residuals(numbers)[0]])
            cache[key] = table[0], (table[1:] - table[0]).T / _STEP
        return cache[key]

    # The constraints come in any units, and some have no slope here: each is scaled by its own, or left out.
    slopes = np.linalg.norm(at(np.zeros(count))[1], axis=1)
    usable = (np.arange(len(slopes)) > 0) & (slopes > 0) & (slopes < 1e20)
    sizes = np.where(np.arange(len(slopes)) < len(landscape.limits) + 2, 1, slopes)

    def constraint(kind: str, rows: Mask) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda offset: -at(offset)[0][rows] / sizes[rows],
            "jac": lambda offset: -at(offset)[1][rows] / sizes[rows, None],
        }

    kinds = {"ineq": usable & ~exact, "eq": usable & exact}
    result = optimize.minimize(
        lambda offset: at(offset)[0][0],
        np.zeros(count),
        jac=lambda offset: at(offset)[1][0].copy(),
        method="SLSQP",
        bounds=bounds,
        constraints=[constraint(kind, rows) for kind, rows in kinds.items() if rows.any()],
        options={
            "maxiter": constants.polish_steps(count, bool(landscape.limits)),
            "ftol": constants.POLISHED,
        },
    )
    polished = point.copy()
    polished[movable] += _within(result.x, bounds) * scale
    return polished


def _within(offset: Vector, bounds: optimize.Bounds) -> Vector:
    """When its subproblem is singular, SLSQP may ask about a point that is infinite or not a number."""
    return np.clip(np.nan_to_num(offset), bounds.lb, bounds.ub)
