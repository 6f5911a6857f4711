"""A second opinion on the answer, for ripples that are fainter than the noise.

The search's models each take their likeliest settings, under which such ripples are mere noise, and their
best point is then no better than any other. This one averages over all lengths and strengths of ripple.
"""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.estimators.rank_changes import ranks
from app.engine.history import History
from app.engine.surrogates.process import matern


def in_a_trough(history: History, answer: Vector) -> Vector:
    """The answer, unless the runs show fine ripples and one of them lies clearly lower among those."""
    space, rows = history.space, np.flatnonzero(history.feasible)[-constants.RIPPLE_RUNS :]
    if len(rows) < constants.FEWEST_INNER:
        return answer
    points = np.vstack([history.points[rows], answer])
    places = space.embed(points)
    distances = cdist(places, places[:-1]) / space.dimension**0.5
    # Ranks, so that no single run can make a trough. A failure ranks last.
    scores = special.ndtri((ranks(history.values[rows]) - 0.5) / len(rows))

    fits = [_fits(matern(5**0.5 * distances / length), scores) for length in constants.RIPPLE_LENGTHS]
    evidence, means = zip(*fits, strict=True)
    weights = special.softmax(evidence)
    heights = np.tensordot(weights, means, 2)
    lowest = np.where(history.completed[rows], heights[:-1], np.inf).argmin()
    rippled = weights[: len(fits) // 2].sum() > constants.RIPPLE_BELIEF
    return points[lowest] if rippled and heights[-1] - heights[lowest] > constants.RIPPLE_LEAD else answer


def _fits(kernel: Matrix, values: Vector) -> tuple[Vector, Matrix]:
    """For each strength, the log evidence and the mean at each of the kernel's rows, the runs' first.

    The overall level and the size of the noise are integrated out.
    """
    spectrum, axes = np.linalg.eigh(kernel[: len(values)])
    strengths = np.array(constants.RIPPLE_STRENGTHS)[:, None]
    precisions, ones, turned = 1 / (1 + strengths * spectrum), axes.sum(axis=0), values @ axes
    firmness = precisions @ ones**2
    levels = (precisions @ (ones * turned) / firmness)[:, None]
    residuals = turned - levels * ones
    misfit = (precisions * residuals**2).sum(axis=1) + np.finfo(float).tiny
    evidence = (np.log(precisions).sum(axis=1) - np.log(firmness) - (len(values) - 1) * np.log(misfit)) / 2
    return evidence, levels + strengths * (precisions * residuals) @ axes.T @ kernel.T
