"""The model of one of a simulator's outputs near a region. Lower is better, and units are of order 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from app.engine.common import constants
from app.engine.common.arrays import Mask, Vector
from app.engine.estimators.mean import Mean
from app.engine.methods.auto.local.damping import Damping
from app.engine.methods.auto.local.extremes import Extremes
from app.engine.methods.auto.local.heights import Heights
from app.engine.methods.auto.local.risk import Risk
from app.engine.methods.auto.local.strays import find_strays, set_aside
from app.engine.surrogates.smoother import Design, Probe, Smoother


class Chance:
    """The log-odds of an event: a failure, or a 0/1 metric."""

    noise = constants.CHANCE_NOISE

    def __init__(self, design: Design, events: Vector, weights: Vector | None) -> None:
        self.smoother = Smoother(design, weights).fit_odds(*design.window.average(events))
        self.mean, self.deviation = self.smoother.mean, self.smoother.deviation

    def scaled(self, chance: float) -> float:
        return float(special.logit(np.clip(chance, constants.RAREST, 1 - constants.RAREST)))

    def predict(self, probe: Probe) -> tuple[Vector, Vector]:
        """The chance itself, and its deviation."""
        odds, doubt = self.mean(probe), self.deviation(probe)
        return special.expit(odds), (special.expit(odds + doubt) - special.expit(odds - doubt)) / 2

    def estimate(self, probe: Probe) -> Mean:
        chance = float(special.expit(self.mean(probe)[0]))
        worth = 1 / (chance * (1 - chance) * self.deviation(probe)[0] ** 2 + 1e-9)
        runs = self.smoother.design.window.runs.sum()
        return Mean(chance, 0.0, max(round(min(worth, runs)), 1), proportion=True)


@dataclass(frozen=True)
class Treatment:
    """What is known of an output before it is fitted.

    Nothing is damped near its `limit`. `errors` are the runs' known standard errors, or NaN. `strays` marks
    the runs that the last fit set aside; if it is None, none ever are.
    """

    noisy: bool = True
    heavy_tails: bool = False
    glitchy: bool = False
    limit: float | None = None
    knee: float = constants.KNEE
    log_width: float | None = None
    errors: Vector | None = None
    strays: Mask | None = None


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
        treatment: Treatment,
        risk_weights: Vector | None = None,
    ) -> None:
        self.design, self.treatment, self.heights = design, treatment, Heights(design.window, values)
        known, errors = ~np.isnan(values), treatment.errors
        self.runs, self.warp = int(known.sum()), None
        if treatment.log_width is not None and errors is None:
            self.warp = self.heights.warp(treatment.log_width)
            values = self.warp.apply(values)
        self.level, self.scale = self.heights.typical(values if errors is None else _sharpest(values, errors))
        scaled = (values - self.level) / self.scale
        plain = scaled if errors is None else np.where(np.isnan(errors), scaled, np.nan)
        self.extremes = Extremes(design, plain, treatment.heavy_tails)
        self.risk: Risk | None = None
        if treatment.heavy_tails and (lucky := self.extremes.found).any() and (known & ~lucky).any():
            self.risk = Risk.of(design, self.extremes, risk_weights, treatment.glitchy)
            if self.risk and self.risk.provoked.sum() < self.runs / 2:
                lucky = lucky | self.risk.provoked
            scaled = np.where(lucky, np.nan, scaled)

        # Under noise, low values are damped too, or the noisiest place would look better than it is.
        pivot = 0.0 if treatment.limit is None else self.scaled(treatment.limit)
        self.undamped = scaled
        self.damping = Damping(min(pivot, 0) if treatment.noisy else -np.inf, max(pivot, 0), treatment.knee)
        self.smoother, self.strays = self._fit(self.damping.apply(scaled), weights)
        self.noise = float(np.hypot(self.smoother.noise, self.risk.noise if self.risk else 0))

    def _fit(self, damped: Vector, weights: Vector | None) -> tuple[Smoother, Mask]:
        """Where there are glitches, a first fit serves only to find the new ones."""
        treatment, cells = self.treatment, self.design.window.average(damped)
        variances = None if treatment.errors is None else (treatment.errors / self.scale) ** 2
        wells = constants.VAST_WELLS if self.warp and self.warp.power < 0 else 0

        def fitted(strays: Mask, learning: bool) -> Smoother:
            return Smoother(self.design, weights, learning).fit(
                *cells, treatment.noisy, set_aside(strays, variances), wells
            )

        if treatment.strays is None or not treatment.noisy:
            return fitted(none := np.zeros(len(damped), bool), learning=True), none
        first = fitted(treatment.strays, learning=not treatment.glitchy)
        strays = find_strays(first, damped, treatment.strays, treatment.glitchy)
        stands = not treatment.glitchy and (strays == treatment.strays).all()
        return first if stands else fitted(strays, learning=True), strays

    def next_knee(self) -> float:
        """Of the knees near this fit's, the one under which the values are likeliest."""
        average = self.design.window.average

        def surprise(damping: Damping) -> float:
            squeeze = average(damping.log_squeeze(self.undamped))[0].sum()
            return self.smoother.surprise(average(damping.apply(self.undamped))[0]) + squeeze

        return min(self.damping.alternatives(), key=surprise).knee

    def scaled(self, value: float) -> float:
        return float((value - self.level) / self.scale)

    def mean(self, probe: Probe) -> Vector:
        typical = self.smoother.mean(probe)
        return typical + self.risk.mean(probe) if self.risk else typical

    def deviation(self, probe: Probe, relative: bool = False) -> Vector:
        typical = self.smoother.deviation(probe, relative)
        return np.hypot(typical, self.risk.deviation(probe, relative)) if self.risk else typical

    def predict(self, probe: Probe, typical: bool = False) -> tuple[Vector, Vector]:
        """The mean and its deviation in the output's own units, with the damping and the warp undone."""
        damped = self.smoother.mean(probe)
        undamped, growth = self.damping.undo(damped)
        mean = self.level + self.scale * (self.mean(probe) - damped + undamped)
        deviation = self.scale * growth * self.deviation(probe)
        if self.warp is None:
            return mean, deviation
        highest = np.nanmax(self.heights.values)
        mean = np.minimum(self.warp.undo(np.clip(mean, -1, self.warp.apply(highest))), highest)
        deviation = deviation * self._stretch(mean)
        if typical:
            return mean, deviation
        (ratio, error), height = self._smearing, self._height(mean)
        return mean + (ratio - 1) * height, np.hypot(ratio * deviation, error * height)

    def unit_at(self, probe: Probe) -> float:
        """What a difference of 1 at a point comes to in the output's own units."""
        if self.warp is None:
            return self.scale
        return self.scale * float(self._stretch(self.predict(probe, typical=True)[0])[0])

    def estimate(self, probe: Probe, typical: bool = False) -> Mean:
        mean, deviation = self.predict(probe, typical)
        return Mean(float(mean[0]), float(deviation[0]), self.runs)

    def _stretch(self, values: Vector) -> Vector:
        """What a warped difference of 1 comes to at these values. A hard warp would make it overflow."""
        assert self.warp is not None
        span = np.nanmax(self.heights.values) - self.warp.floor + self.warp.width
        return np.exp(np.minimum(-self.warp.log_slope(values), np.log(constants.PENALTY * span)))

    def _height(self, values: Vector) -> Vector:
        assert self.warp is not None
        return np.abs(values - self.warp.floor) + self.warp.width

    @cached_property
    def _smearing(self) -> tuple[float, float]:
        """How many times higher the mean lies than the typical value, and the error of that ratio.

        It is Duan's smearing estimate (Journal of the American Statistical Association 78, 1983).
        """
        window, values = self.design.window, self.heights.values
        typical = self.predict(Probe(self.design, window.located, precise=True), typical=True)[0]
        ratios = (self._height(values) / self._height(typical)[window.cell])[~np.isnan(self.undamped)]
        return float(ratios.mean()), float(ratios.std() / len(ratios) ** 0.5)


def _sharpest(values: Vector, errors: Vector) -> Vector:
    """Without the means that are known to be rougher than most."""
    errors = np.where(np.isnan(values), np.nan, np.nan_to_num(errors))
    return np.where(errors <= np.nanquantile(errors, 0.5, method="lower"), values, np.nan)
