"""Runs that miss their neighbours' prediction by far more than the rest do, as often upwards as downwards.

Such glitches cancel in the mean, but a fit that took them for ordinary noise would be blind to all that is
finer. So they are set aside. Misses that fall mostly on one side do move the mean, and are left in.
"""

from __future__ import annotations

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Mask, Vector
from app.engine.surrogates.smoother import Smoother


def set_aside(strays: Mask, variances: Vector | None) -> Vector | None:
    """Each run's known variance, with a stray's so large that it counts for next to nothing."""
    if not strays.any():
        return variances
    return np.where(strays, constants.STRAY_VARIANCE, np.nan if variances is None else variances)


def find_strays(smoother: Smoother, values: Vector, before: Mask, expected: bool) -> Mask:
    """From a fit in which those found `before` were set aside. A run in a shared cell keeps its standing."""
    window = smoother.design.window
    alone = (window.runs[window.cell] == 1) & ~np.isnan(values)
    if not alone.any():
        return before
    variances = smoother.residual_variances[window.cell] - before * constants.STRAY_VARIANCE
    misses = smoother.residuals[window.cell] / np.sqrt(
        np.maximum(variances, 0) + before * smoother.own_noise**2 + 1e-12
    )
    strays = alone & (np.abs(misses) > constants.STRAY_MISS * np.median(np.abs(misses[alone])))
    above, below = (strays & (misses > 0)).sum(), (strays & (misses < 0)).sum()
    balanced = min(above, below) >= max(constants.FEWEST_STRAYS, constants.STRAY_BALANCE * (above + below))
    if not balanced and not (expected and abs(above - below) < constants.ONE_SIDED * (above + below) ** 0.5):
        return np.zeros_like(before)
    return np.where(alone, strays, before)
