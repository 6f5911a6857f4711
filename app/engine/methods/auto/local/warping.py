"""Whether the next fit should model the logarithm of the objective.

It helps where noise grows with the value. But the objective is the mean, and the mean of logarithms ranks
points as the mean does only if the noise is even on that scale, and hides no rare loss.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from app.engine.common import constants
from app.engine.common.arrays import Matrix, Vector
from app.engine.methods.auto.local.extremes import Extremes
from app.engine.methods.auto.local.outputs import Level
from app.engine.surrogates.warp import Warp


def next_width(fit: Level) -> float | None:
    """The width of the logarithm under which the values are likeliest, if one suits them better than none."""
    window, smoother, heights, raw = fit.design.window, fit.smoother, fit.heights, fit.heights.values
    if fit.treatment.errors is not None:
        return None
    level, spread = heights.typical(raw)
    extremes = (
        Extremes(fit.design, (raw - level) / spread, fit.treatment.heavy_tails) if fit.warp else fit.extremes
    )
    # Extreme values must not make the case for a scale that would hide them, so their neighbours' stand in.
    usual = np.where(extremes.found, np.maximum(raw - spread * extremes.excess, np.nanmin(raw)), raw)
    bulk = np.where(np.isnan(fit.undamped), np.nan, usual)
    if np.isnan(bulk).all():
        return None

    def judged(width: float | None) -> tuple[float, float | None, Vector, float]:
        warp = Warp() if width is None else heights.logarithm(width)
        level, scale = heights.typical(values := warp.apply(bulk) if width else bulk)
        scaled = (values - level) / scale
        squeeze = fit.damping.log_squeeze(scaled) + np.log(scale) - warp.log_slope(bulk)
        cells = window.average(fit.damping.apply(scaled))[0]
        surprise = smoother.surprise(cells) + window.average(squeeze)[0].sum()
        return surprise + constants.WARP_EVIDENCE * (width is not None), width, cells, scale

    _, width, cells, scale = min(map(judged, (None, *constants.LOG_WIDTHS)), key=lambda each: each[0])
    if width is None:
        return None
    seen = smoother.counts > 0
    logs, signal = scale * cells[seen], scale * smoother.signal_in(cells)[seen]
    if extremes.net > 0:
        warp = heights.logarithm(width)
        if (
            np.median((warp.apply(raw) - warp.apply(usual))[extremes.found])
            > constants.APART * (logs - signal).std()
        ):
            return None  # they are no tail of the noise, but losses of another kind
    if signal.std() > constants.STRONG_SIGNAL or logs.std() > constants.WIDE_SPAN:
        return width
    sizes = np.abs(logs - signal) * smoother.counts[seen] ** 0.5
    return width if _is_even(sizes, signal, window.located.scaled[seen]) else None


def _is_even(sizes: Vector, signal: Vector, places: Matrix) -> bool:
    """Whether the residuals' sizes show no trend across the places, but for one that follows the signal."""

    def unexplained(*features: Matrix) -> float:
        table = np.column_stack([np.ones(len(sizes)), signal, *features])
        return float(((sizes - table @ np.linalg.lstsq(table, sizes)[0]) ** 2).sum())

    score = len(sizes) * (1 - unexplained(places) / (unexplained() or 1))
    return not special.chdtrc(max(places.shape[1], 1), score) < constants.UNEVEN
