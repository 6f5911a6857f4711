"""New candidates from the leaders, by the moves of differential evolution and by random steps."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix
from app.engine.methods.survey import constants
from app.engine.space import Space


def offspring(space: Space, leaders: Matrix, rng: np.random.Generator, count: int) -> Matrix:
    """Feasible points. Each differs from a leader in some of its parameters, or is a stranger."""
    strangers = space.sample(rng, int(constants.STRANGERS * count))
    shape = count - len(strangers), space.dimension
    parents, mates = leaders[rng.integers(len(leaders), size=(2, shape[0]))]

    def sizes(low: float, high: float) -> Matrix:
        return np.exp(rng.uniform(np.log(low), np.log(high), (shape[0], 1)))

    # A step that is shorter than one level of an integer would be rounded away.
    steps = rng.standard_normal(shape) * np.maximum(sizes(*constants.STEPS), _half_levels(space))
    strides = (mates - parents) * sizes(*constants.STRIDES)
    by_mate = (rng.random((shape[0], 1)) < 0.5) & (mates != parents).any(axis=1, keepdims=True)
    moved = parents + np.where(by_mate, strides, steps)
    moved = np.where(space.nominal, np.where(by_mate, mates, rng.random(shape)), moved)
    # Each child changes a share of its parameters, and at least one.
    lots = rng.random(shape)
    changed = lots <= np.maximum(rng.random((shape[0], 1)), lots.min(axis=1, keepdims=True))
    return np.vstack([space.repair(np.where(changed, moved, parents).clip(0, 1)), strangers])


def spread_out(space: Space, rng: np.random.Generator, count: int) -> Matrix:
    """A Latin hypercube, with a feasible point in the place of each that is not."""
    strata = rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
    points = space.snap((strata + rng.random(strata.shape)) / count)
    return np.where(space.contains(points)[:, None], points, space.sample(rng, count))


def _half_levels(space: Space) -> Matrix:
    return space.discrete * 0.5 / np.maximum(space.levels, 1)
