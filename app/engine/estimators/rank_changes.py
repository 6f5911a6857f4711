"""How much noise disturbs a ranking (Hansen, Niederberger, Guzzella and Koumoutsakos, 2009)."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Vector

THETA = 0.5


def ranks(values: Vector) -> Vector:
    """From 1 up; equal values share the mean of their places."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1) / 2


def uncertainty(first: Vector, again: Vector) -> tuple[float, Vector]:
    """From everyone's estimates, and new ones of the first few: the level s, and scores to rank by.

    s is positive when those few change rank by more than the θ/2 quantile of what pure noise would cause.
    """
    count = len(again)
    old, new = ranks(np.concatenate([first, again, first[count:]])).reshape(2, -1)
    change = (new - old)[:count]
    ends = np.array([new[:count] - (change > 0), old[:count] - (change < 0)])
    by_chance = np.sort(np.abs(np.arange(1, 2 * len(first)) - ends[..., None]))
    limits = by_chance[..., int(THETA / 2 * by_chance.shape[-1])]
    passed = np.maximum(np.abs(change) - 1, 0)  # a point's two values are neighbours at best
    return float(np.mean(2 * passed - limits.sum(axis=0))), old + new
