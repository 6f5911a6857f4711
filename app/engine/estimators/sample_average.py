"""Averages of replications, some of which may have failed, and the smoothed indicator."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Mask, Matrix, Vector


def mostly_completed(samples: Matrix) -> Mask:
    """For each row, whether at least half of its runs gave a value. Failures are NaN."""
    return 2 * np.isnan(samples).sum(axis=-1) <= samples.shape[-1]


def row_means(samples: Matrix, otherwise: float) -> Vector:
    """The mean of each row's values, or `otherwise` where most of its runs failed."""
    if not np.isnan(samples).any():
        return samples.sum(axis=-1) / samples.shape[-1]
    counts = np.maximum((~np.isnan(samples)).sum(axis=-1), 1)
    return np.where(mostly_completed(samples), np.nansum(samples, axis=-1) / counts, otherwise)


def paired_differences(samples: Matrix, reference: Vector) -> Vector:
    """How far each row's mean is above the reference's, on the seeds where both gave a value.

    It is infinite for a row that mostly failed, or shares no such seed with the reference.
    """
    differences = samples - reference
    pairs = (~np.isnan(differences)).sum(axis=1)
    means = np.nansum(differences, axis=1) / np.maximum(pairs, 1)
    return np.where(mostly_completed(samples) & (pairs > 0), means, np.inf)


def smoothed_indicator(margins: Matrix, width: float) -> Matrix:
    """Ψ(z, ε) of Ma's thesis: 0 up to z = −ε, 1 from z = 0, and twice differentiable throughout."""
    share = np.clip(margins, -width, 0) / width + 1
    return np.where(margins >= 0, 1.0, share - np.sin(2 * np.pi * share) / (2 * np.pi))
