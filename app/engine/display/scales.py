"""Scales that stay readable when a few values are enormous, as a simulator's worst runs often are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.engine.common import wording
from app.engine.display.marks import JSON
from app.engine.display.palette import Palette

_BANDS = 12
_NARROWING = 1.7  # the power of the quantiles at which bands begin
_FENCE = 3  # in distances from the best value to the worse quartile


def padded(values: Sequence[float], share: float = 0.08) -> list[float]:
    low, high = min(values), max(values)
    margin = share * (high - low or abs(high) or 1)
    return [low - margin, high + margin]


def focused(values: Sequence[float], kept: Sequence[float], sign: int) -> list[float] | None:
    """A range with all of `kept` and the good `values`, but no far outlier; None if there is none."""
    if len(values) < 10:
        return None
    costs, kept_costs = sign * np.array(values), [sign * value for value in kept]
    best = min([float(costs.min()), *kept_costs])
    fence = max([best + _FENCE * (float(np.quantile(costs, 0.75)) - best), *kept_costs])
    return None if fence == best or costs.max() <= fence else padded([sign * best, sign * fence], 0.05)


class Shades:
    """Colour by rank among `values`, in bands that narrow towards the good end, where the reader looks."""

    def __init__(self, values: Sequence[float], sign: int, colours: Palette) -> None:
        shares = np.linspace(0, 1, _BANDS + 1) ** _NARROWING
        knots = np.unique(np.quantile(values or [0.0], shares if sign > 0 else 1 - shares))
        self._knots = knots if len(knots) > 1 else np.append(knots, knots[0] + (abs(knots[0]) or 1))
        self.top = len(self._knots) - 1
        ramp = [colours.best, colours.better, colours.worse, colours.worst][::sign]
        self.scale = [[index / (len(ramp) - 1), colour] for index, colour in enumerate(ramp)]

    def levels(self, values: Sequence[float | None]) -> list[Any]:
        """From 0 at the lowest value to `top` at the highest."""
        levels = np.interp(np.array(values, float), self._knots, np.arange(self.top + 1)).round(3)
        return [
            None if value is None else level for value, level in zip(values, levels.tolist(), strict=True)
        ]

    @property
    def bar(self) -> JSON:
        """Labelled in values, not in levels."""
        ticks = [level for level in range(self.top + 1) if level % 2 or self.top < 4]
        digits = min(15, 3 + max(0, round(-math.log10(np.ptp(self._knots) / np.abs(self._knots).max()))))
        labels = [wording.number(float(self._knots[level]), digits) for level in ticks]
        return {
            "tickvals": ticks,
            "ticktext": labels,
            "thickness": 10,
            "outlinewidth": 0,
            "xpad": 4,
            "ypad": 0,
        }
