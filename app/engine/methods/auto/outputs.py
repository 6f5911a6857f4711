"""The model of one of a simulator's outputs near a region. Lower is better, and units are of order 1."""

from __future__ import annotations

import numpy as np
from scipy import special

from app.engine.common.arrays import Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.damping import KNEE, Damping
from app.engine.methods.auto.extremes import Extremes
from app.engine.methods.auto.risk import Risk
from app.engine.surrogates.smoother import Design, Probe, Smoother


class Chance:
    """The log-odds of an event: a failure, or a 0/1 metric."""

    noise = 1.0  # runs say most about a rare event where its log-odds are within about this of the target

    def __init__(self, design: Design, events: Vector, weights: Vector | None) -> None:
        self.smoother = Smoother(design, weights).fit_odds(*design.window.average(events))
        self.mean, self.deviation = self.smoother.mean, self.smoother.deviation

    def scaled(self, chance: float) -> float:
        return float(special.logit(np.clip(chance, 1e-3, 1 - 1e-3)))

    def estimate(self, probe: Probe) -> Mean:
        chance = float(special.expit(self.mean(probe)[0]))
        worth = 1 / (chance * (1 - chance) * self.deviation(probe)[0] ** 2 + 1e-9)
        runs = self.smoother.design.window.runs.sum()
        return Mean(chance, 0.0, max(round(min(worth, runs)), 1), proportion=True)


class Level:
    """The mean of a number.

    A wall is damped: it must not wreck the fit, and it is bad enough either way. Luck must count in full, or
    a risky point would win on its typical run. So once luck has been seen (`heavy_tails`), the mean is the
    typical value plus the `risk`.
    """

    def __init__(
        self,
        design: Design,
        values: Vector,
        weights: Vector | None,
        *,
        noisy: bool = True,
        heavy_tails: bool = False,
        risk_weights: Vector | None = None,
        limit: float | None = None,
        knee: float = KNEE,
    ) -> None:
        """Nothing is damped near the output's `limit`, if it has one."""
        window, known = design.window, ~np.isnan(values)
        self.runs = int(known.sum())
        self.level, self.scale = _typical(values[known], window.located.reach[window.cell][known])
        scaled = (values - self.level) / self.scale
        self.extremes = Extremes(design, scaled, heavy_tails)
        self.risk: Risk | None = None
        if heavy_tails and (lucky := self.extremes.found).any() and (known & ~lucky).any():
            self.risk = Risk.of(design, self.extremes, risk_weights)
            if self.risk and self.risk.provoked.sum() < self.runs / 2:
                lucky = lucky | self.risk.provoked
            scaled = np.where(lucky, np.nan, scaled)

        # Under noise, low values are damped too, or the noisiest place would look better than it is.
        pivot = 0.0 if limit is None else self.scaled(limit)
        self._undamped = scaled
        self._damping = Damping(min(pivot, 0) if noisy else -np.inf, max(pivot, 0), knee)
        self.smoother = Smoother(design, weights).fit(*window.average(self._damping.apply(scaled)), noisy)
        self.noise = float(np.hypot(self.smoother.noise, self.risk.noise if self.risk else 0))

    def next_knee(self) -> float:
        """Of the knees near this fit's, the one under which the values are likeliest."""
        average = self.smoother.design.window.average

        def surprise(damping: Damping) -> float:
            squeeze = average(damping.log_squeeze(self._undamped))[0].sum()
            return self.smoother.surprise(average(damping.apply(self._undamped))[0]) + squeeze

        return min(self._damping.alternatives(), key=surprise).knee

    def scaled(self, value: float) -> float:
        return float((value - self.level) / self.scale)

    def mean(self, probe: Probe) -> Vector:
        typical = self.smoother.mean(probe)
        return typical + self.risk.mean(probe) if self.risk else typical

    def deviation(self, probe: Probe, relative: bool = False) -> Vector:
        typical = self.smoother.deviation(probe, relative)
        return np.hypot(typical, self.risk.deviation(probe, relative)) if self.risk else typical

    def predict(self, probe: Probe) -> tuple[Vector, Vector]:
        """The mean and its deviation in the output's own units, with the damping undone."""
        damped = self.smoother.mean(probe)
        typical, growth = self._damping.undo(damped)
        mean = self.mean(probe) - damped + typical
        return self.level + self.scale * mean, self.scale * growth * self.deviation(probe)

    def estimate(self, probe: Probe) -> Mean:
        mean, deviation = self.predict(probe)
        return Mean(float(mean[0]), float(deviation[0]), self.runs)


def _typical(values: Vector, reach: Vector) -> tuple[float, float]:
    """The level and the spread of the values in the inner half of the window, whatever their upper tail."""
    inner = values[np.argsort(reach, kind="stable")[: max(10, len(values) // 2)]]
    low, level, high = np.quantile(inner, [0.1, 0.5, 0.6])
    spread = high - low or np.ptp(inner) / 2 or np.ptp(values) / 2 or 1
    return float(level), float(max(spread, 1e-12 * np.ptp(inner), 1e-14 * abs(level)))
