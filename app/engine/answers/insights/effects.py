"""What each parameter does: over the whole space, and near the answer."""

from __future__ import annotations

import numpy as np

from app.engine.answers.insights.posterior import Posterior
from app.engine.answers.insights.records import Move, Moves, Share
from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import LEVEL, Interval
from app.engine.space import Space

STEP = 0.1
"""How far a parameter is moved for its sensitivity, as a share of its range."""

_FITS, _DRAWS = 16, 24  # settings, and functions under each
_PAIRS_IN_ALL, _FEWEST_PAIRS, _MOST_PAIRS = 2048, 16, 512
_MOST_CHOICES = 12


def shares(posterior: Posterior, rng: np.random.Generator) -> list[Share]:
    """Total effects by Jansen's estimator: draw one parameter again, and see how far the function moves.

    Each fit has points of its own, so the intervals include the estimator's error too.
    """
    space, draws = posterior.space, []
    size = 2 ** int(np.log2(np.clip(_PAIRS_IN_ALL / space.dimension, _FEWEST_PAIRS, _MOST_PAIRS)))
    for fit in posterior.fits(rng, _FITS):
        starts, ends = _pairs(space, rng, size)
        allowed = _allowed(space, starts, ends)
        # Where too few moves are feasible, as under an equality, all must do.
        allowed |= allowed.sum(axis=1).min() < _FEWEST_PAIRS / 2
        effects = np.einsum("dnc,dn->dc", fit.changes(starts, ends, rng, _DRAWS) ** 2, allowed)
        effects = effects / allowed.sum(axis=1, keepdims=True) + 1e-300
        draws.append(effects / effects.sum(axis=0))
    found = [
        Share(parameter=name, share=own.mean(), interval=_interval(own))
        for name, own in zip(space.names, np.hstack(draws), strict=True)
    ]
    return sorted(found, key=lambda each: -each.share)


def moves(posterior: Posterior, answer: Vector, rng: np.random.Generator) -> list[Moves]:
    space = posterior.space
    targets = [_targets(space, answer, axis) for axis in range(space.dimension)]
    ends = np.tile(answer, (max(1, *map(len, targets)), 1))
    for axis, own in enumerate(targets):
        ends[: len(own), axis] = own
    starts = np.tile(answer, (len(ends), 1))
    draws = np.dstack([fit.changes(starts, ends, rng, _DRAWS) for fit in posterior.fits(rng, _FITS)])
    allowed, params = _allowed(space, starts, ends), space.decode(ends)
    found = [
        Moves(
            parameter=name,
            moves=[
                Move(
                    to=params[k][name], change=own.mean(), interval=_interval(own), feasible=allowed[axis, k]
                )
                for k, own in enumerate(draws[axis, : len(targets[axis])])
            ],
        )
        for axis, name in enumerate(space.names)
    ]
    return sorted(found, key=lambda each: -max((abs(move.change) for move in each.moves), default=0))


def _pairs(space: Space, rng: np.random.Generator, size: int) -> tuple[Matrix, Matrix]:
    if space.constraints:
        return space.sample(rng, size), space.sample(rng, size)
    from scipy.stats import qmc  # slow to import, and a search never needs it

    starts, ends = np.hsplit(qmc.Sobol(2 * space.dimension, seed=rng).random(size), 2)
    return space.snap(starts), space.snap(ends)


def _allowed(space: Space, starts: Matrix, ends: Matrix) -> Matrix:
    """(d, len(starts)): whether a start is feasible with that one coordinate of its end."""
    moved = np.where(np.eye(space.dimension, dtype=bool)[:, None], ends, starts)
    return space.contains(moved.reshape(-1, space.dimension)).reshape(space.dimension, -1)


def _targets(space: Space, answer: Vector, axis: int) -> Vector:
    """Where one coordinate moves to. A bound may leave only one side."""
    levels = space.levels[axis]
    points = np.tile(answer, (int(min(levels, _MOST_CHOICES)) if space.nominal[axis] else 2, 1))
    if space.nominal[axis]:
        points[:, axis] = (np.arange(len(points)) + 0.5) / levels
    else:
        points[:, axis] += [-STEP, STEP]
        # However coarse the steps, a move is at least one.
        here, step = space.numbers(answer)[axis], space.step[axis]
        numbers = space.numbers(points)
        numbers[:, axis] = min(numbers[0, axis], here - step), max(numbers[1, axis], here + step)
        points = space.points(np.clip(numbers, space.low, space.high))
    targets = space.snap(points)[:, axis]
    return targets[np.abs(targets - answer[axis]) > 1e-9]


def _interval(draws: Vector) -> Interval:
    low, high = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]).tolist()
    return min(low, float(draws.mean())), max(high, float(draws.mean()))
