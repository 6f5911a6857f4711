"""Folds all of space onto the unit cube, so that a sampler need know nothing of bounds.

Each face is a mirror. Within `margin` of it the fold is a parabola, which turns a minimum that lies on
the face into a smooth one. Further in, a coordinate is left as it is.
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector


def fold(free: Matrix, margin: Vector) -> Matrix:
    width = 1 + 2 * margin
    mirrored = width - np.abs((free + margin) % (2 * width) - width) - margin
    low, high = np.maximum(margin - mirrored, 0), np.maximum(mirrored - 1 + margin, 0)
    return mirrored + (low**2 - high**2) / np.maximum(4 * margin, 1e-300)


def unfold(points: Matrix, margin: Vector) -> Matrix:
    """The nearest free points that fold onto these."""
    low, high = np.minimum(points, margin), np.minimum(1 - points, margin)
    return points - (low**0.5 - margin**0.5) ** 2 + (high**0.5 - margin**0.5) ** 2
