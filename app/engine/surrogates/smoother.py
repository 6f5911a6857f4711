"""Kriging that smooths: a weighted sum of fixed kernels, with terms for noise and for what a seed adds.

The weights maximise the marginal likelihood by MacKay's fixed point (Neural Computation 4, 1992): each is
multiplied by the variation seen along its kernel over the variation expected there. Started from the last
fit's weights, two steps are enough, which is what makes a fit cheap. Terms that the data do not need,
such as those of a seed that the simulator ignores, fall away. A few are held up by floors, since a term
that has fallen away takes many fits to come back, and the search meanwhile acts as if it were not there.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg import lapack

from app.engine.common import constants
from app.engine.common.arrays import Mask, Matrix, Vector
from app.engine.surrogates import kernels
from app.engine.surrogates.kernels import Located
from app.engine.surrogates.window import Window

SIGNAL = kernels.JOINT + kernels.ADDITIVE
SMOOTH = ("linear", "squares", "quadratic", "bowl", "broad", "fine", "categories", "waves_1", "ramps")
ROUGH = ("fine", "grain", "waves_3", "waves_4", "waves_5")
SEED = ("seed_offset", "seed_slope", "seed_broad", "seed_waves")
RUN_NOISE = ("noise", "noise_by_residuals")
MISFIT = ("misfit_by_level", "misfit_by_distance", "misfit_by_blur")
# A ball's mean value lies above the value at its mean point by about the curvature times its blur.
NAMES = (*SIGNAL, *SEED, "ball_bias", *RUN_NOISE, *MISFIT)

_DENSE = NAMES.index("noise")  # the kernels from here on are diagonal
_CEILINGS = np.array(
    [constants.MOST_MISFIT if name == "misfit_by_level" else constants.MOST_WEIGHT for name in NAMES]
)


class Design:
    """What the models of all the outputs on one window have in common."""

    def __init__(self, window: Window, smooth: bool = False) -> None:
        self.smooth = smooth
        self.window, self.size, at = window, len(window), window.located
        self.single = at.astype(np.float32)
        self.waves, bands = kernels.waves(self.single), kernels.bands(at.scaled.shape[1])
        self.band_sizes = np.array([band.stop - band.start for band in bands])
        additive = [(w := self.waves[:, band]) @ w.T / max(w.shape[1] / 2, 1) for band in bands]
        signal = dict(zip(SIGNAL, [*kernels.joint(at, at), *additive], strict=True))
        by_seed = [1, signal["linear"], signal["broad"], np.average(additive[:2], 0, constants.SEED_WAVES)]
        nuisance = [*(window.shared_seeds * kernel for kernel in by_seed), np.outer(window.blur, window.blur)]
        self.stack = np.array([*signal.values(), *nuisance], float).reshape(_DENSE, -1)
        # Each kernel's mean variance, which is 0 for one that does not apply.
        self.presence = self.stack[: len(SIGNAL), :: self.size + 1].mean(axis=1)

        distances = kernels.squared_distances(self.single, self.single)
        np.fill_diagonal(distances, np.inf)
        count = min(max(constants.FEWEST_NEIGHBOURS, round(self.size**0.5 / 2)), max(self.size - 1, 1))
        self.neighbours = np.argpartition(distances, count - 1, axis=1)[:, :count]

    def forget_kernels(self) -> None:
        """Frees most of the memory, once every output has been fitted."""
        del self.stack

    def around(self, values: Vector, counts: Vector) -> Vector:
        """For each cell, the mean of the other cells nearest to it."""
        present = (counts > 0)[self.neighbours]
        return (values[self.neighbours] * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)


class Probe:
    """Points at which to predict. Single precision is several times faster, and enough to rank them."""

    def __init__(self, design: Design, at: Located, precise: bool) -> None:
        self.at = at if precise else at.astype(np.float32)
        self.precision: Any = self.at.white.dtype
        self.joint = kernels.joint(self.at, design.window.located if precise else design.single)
        self.waves = kernels.waves(self.at)


class Smoother:
    """One output's model. Its values should be of order 1. A cell with a count of 0 is ignored."""

    def __init__(self, design: Design, weights: Vector | None, learning: bool = True) -> None:
        self.design = design
        self.noise = self.own_noise = self._bowl = 0.0
        self.steps = constants.COLD_STEPS if weights is None else constants.WARM_STEPS * learning
        if weights is None:
            weights = np.where(self._terms(*SMOOTH, *SEED, *RUN_NOISE), *constants.FIRST_WEIGHTS)
        is_signal = self._terms(*SIGNAL)
        floor = (
            constants.REVIVAL
            * (weights[is_signal] @ np.minimum(design.presence, 1))
            * np.where(is_signal, 1, constants.NOISE_REVIVAL)
        )
        # What looks like noise may be the seed's doing, which would go unseen once its terms were gone.
        by_seed = (
            constants.SEED_REVIVAL
            * weights[self._terms(*RUN_NOISE)].sum()
            * self._terms("seed_offset", "seed_broad")
        )
        self.weights = self.next_weights = np.maximum(weights, np.maximum(floor, by_seed))

    def fit(
        self, values: Vector, counts: Vector, noisy: bool, known: Vector | None = None, wells: float = 0
    ) -> Smoother:
        """`known` is each run's variance, or NaN where that is to be learnt.

        Narrow `wells` are presumed to add at least that share of the noise's variance, whatever the evidence.
        """
        design, window = self.design, self.design.window
        self.values, self.counts = values, counts
        # In many dimensions, noise can drown all signal. The best guess is then that the region's centre is
        # its best place, since that is nearest to wherever the optimum may be.
        even, uneven = self.weights[self._terms(*RUN_NOISE)]
        variance = (even + uneven + self._seed_noise() ** 2) * noisy
        axes = max(window.located.white.shape[1], 1)
        self._bowl = constants.blind_bowl(axes) * min(variance**0.5, 1)
        floor = self._shape_floor(axes, variance / counts.sum())
        floor += wells * variance * self._terms("fine")
        values = values - self._bowl * window.located.reach
        signal, noise = SMOOTH if design.smooth else SIGNAL, SEED + RUN_NOISE if noisy else ()
        in_use = self._terms(*signal, *noise, "ball_bias", *MISFIT)
        # Cells in a neighbourhood far above the best, or far from the region, may be trusted less.
        own = 1 / (design.neighbours.shape[1] + 1)
        balls = own * values + (1 - own) * design.around(values, counts)
        heights = np.maximum(balls - np.quantile(balls[counts > 0], constants.TYPICAL_QUANTILES[0]), 0)
        share, outside = 1 / np.maximum(counts, 1), np.maximum(window.located.reach - 1, 0)
        ignored = np.where(counts > 0, 0, 1e9)
        if known is not None:
            variances, measured = window.average(known)
            ignored = ignored + variances * measured * share**2
            share = share * np.maximum(1 - measured * share, 1e-9)
        diagonals = np.array([share, share, heights**2, outside**2, window.blur])

        # Where the noise varies is learnt from residuals, so the first pass must take it to be even.
        for step in range(-1 if not self.steps or (noisy and uneven > 2 * even) else 0, self.steps):
            self.next_weights = np.maximum(self.next_weights, floor)
            self._solve(values, diagonals, ignored, in_use, learn=step >= 0)
            if noisy and step < self.steps - 1:
                diagonals[1] = share * self._noise_map(counts)
        even, uneven = self.weights[self._terms(*RUN_NOISE)]
        self.own_noise = float(even + uneven * np.median(diagonals[1] / share)) ** 0.5
        self.noise = float(np.hypot(self.own_noise, self._seed_noise()))
        return self

    def fit_odds(self, shares: Vector, counts: Vector) -> Smoother:
        """Models an event's log-odds from its share of each cell's runs, by reweighted least squares."""
        odds = np.full(self.design.size, special.logit((shares @ counts + 0.5) / (counts.sum() + 1)))
        # A few events cannot prove that the odds vary, but they are likely to: these kernels stay in.
        floor = sum(weight * self._terms(name) for name, weight in constants.ODDS_FLOORS.items())
        in_use, diagonals = self._terms(*SMOOTH), np.zeros((len(NAMES) - _DENSE, len(odds)))
        for step in range(-constants.ODDS_STEPS, self.steps):
            chance = special.expit(np.clip(odds, -constants.MOST_ODDS, constants.MOST_ODDS))
            information = chance * (1 - chance)
            working = odds + (shares - chance) / information
            self.next_weights = np.maximum(self.next_weights, floor)
            self._solve(working, diagonals, 1 / (information * counts + 1e-9), in_use, learn=step >= 0)
            odds += np.clip(
                working - self._alpha * self._diagonal - odds, -constants.ODDS_STRIDE, constants.ODDS_STRIDE
            )
        return self

    def surprise(self, values: Vector) -> float:
        """Minus the log-likelihood of other values for the cells, at their best scale, up to a constant."""
        white = self._inverse_root @ (values - self._bowl * self.design.window.located.reach)
        return float((self.counts > 0).sum() / 2 * np.log(white @ white + 1e-300))

    def mean(self, probe: Probe) -> Vector:
        alpha = self._alpha.astype(probe.precision)
        joint = self._believed[: len(probe.joint)] @ [kernel @ alpha for kernel in probe.joint]
        additive = probe.waves @ self._wave_amplitudes.astype(probe.precision)
        return constants.LOCAL_LEVEL * self._alpha.sum() + self._bowl * probe.at.reach + joint + additive

    def deviation(self, probe: Probe, relative: bool = False) -> Vector:
        """The standard deviation of `mean`; if `relative`, of its difference from that at the last point."""
        weights = self.weights[: len(probe.joint)]
        weighted = probe.waves * self._spectrum(self.weights).astype(probe.precision)
        cross = weighted @ self.design.waves.T + constants.LOCAL_LEVEL
        for weight, kernel in zip(weights.tolist(), probe.joint, strict=True):
            cross += weight * kernel
        prior = weights @ kernels.joint_variances(probe.at) + np.einsum("ij,ij->i", weighted, probe.waves)
        if relative:
            with_last = (
                weights @ np.hstack(kernels.joint(probe.at, probe.at.last())).T + weighted @ probe.waves[-1]
            )
            cross, prior = cross - cross[-1], prior + prior[-1] - 2 * with_last
        else:
            prior += constants.LOCAL_LEVEL
        explained = cross @ self._inverse_root.T.astype(probe.precision)
        return np.sqrt(np.maximum(prior - np.einsum("ij,ij->i", explained, explained, dtype=float), 1e-12))

    def signal_in(self, values: Vector) -> Vector:
        """Other values for the cells, without noise and seeds. It needs the design's kernels."""
        bowl, half = self._bowl * self.design.window.located.reach, self._inverse_root
        signal = (self.weights[: len(SIGNAL)] @ self.design.stack[: len(SIGNAL)]).reshape(len(values), -1)
        return (signal + constants.LOCAL_LEVEL) @ (half.T @ (half @ (values - bowl))) + bowl

    @property
    def shared_noise(self) -> float:
        """The deviation of all that a seed adds."""
        return float(self.weights[self._terms(*SEED)].sum()) ** 0.5

    def _shape_floor(self, axes: int, variance_of_mean: float) -> Vector:
        """The least weights that let the model place and shape the bowl otherwise than the region does.

        The region was centred and shaped on these very runs, so they always seem to agree with it. Left
        to the likelihood, the slope's weight falls to nothing, and the centre sticks wherever it is.
        """
        curvature = self.weights[self._terms("bowl", "quadratic", "squares")].sum() + self._bowl**2
        slope = (
            constants.SLOPE_FLOOR[0] * curvature / axes + constants.SLOPE_FLOOR[1] * axes * variance_of_mean
        )
        shape = constants.SHAPE_FLOOR * self.weights[NAMES.index("bowl")] / axes
        return slope * self._terms("linear") + shape * self._terms("quadratic")

    def _noise_map(self, counts: Vector) -> Vector:
        """How noisy each cell is, relative to the mean: by its neighbours' residuals, and by their trend."""
        squares = self.residuals**2 * counts + 1e-30
        squares /= squares.mean()
        at = self.design.window.located
        features = (
            np.column_stack([np.ones(len(counts)), np.clip(at.scaled, -constants.TRUST, constants.TRUST)])
            * (counts > 0)[:, None]
        )
        ridge = features.T @ features + constants.NOISE_TREND_RIDGE * np.eye(features.shape[1])
        trend = np.exp(features @ np.linalg.solve(ridge, features.T @ np.log(squares + 1e-3)))
        trend *= np.mean(squares / trend)
        local = trend * (1 + self.design.around(squares / trend, counts)) / 2
        return local / local.mean()

    def _seed_noise(self) -> float:
        """What a shared seed adds to a comparison within the region; what it adds to both sides cancels."""
        return float(self.weights[self._terms(*SEED)] @ constants.SEED_UNCANCELLED) ** 0.5

    @staticmethod
    def _terms(*names: str) -> Mask:
        return np.array([name in names for name in NAMES])

    def _spectrum(self, weights: Vector) -> Vector:
        sizes = self.design.band_sizes
        return np.repeat(weights[len(kernels.JOINT) : len(SIGNAL)] / np.maximum(sizes / 2, 1), sizes)

    @cached_property
    def _wave_amplitudes(self) -> Vector:
        return self._spectrum(self._believed) * (self._alpha @ self.design.waves)

    @cached_property
    def _believed(self) -> Vector:
        """The weights for `mean`. A rough term far weaker than the noise only digs pits at lucky runs."""
        credit = self.weights**2 / (
            self.weights**2 + (constants.ROUGH_CREDIT * self.own_noise**2) ** 2 + 1e-30
        )
        return self.weights * np.where(self._terms(*ROUGH), credit, 1)

    def _solve(
        self, values: Vector, diagonals: Matrix, known_noise: Vector, in_use: Mask, learn: bool
    ) -> None:
        """Solves under the next weights. To `learn` is to step the fixed point for the ones after."""
        size, stack = self.design.size, self.design.stack
        weights = self.weights = np.maximum(self.next_weights, 1e-8) * in_use
        gram = (weights[:_DENSE] @ stack).reshape(size, size) + constants.LOCAL_LEVEL
        variances = np.diag(gram).copy()
        additive = (weights[: len(SIGNAL)] * self.design.presence)[len(kernels.JOINT) :].sum()
        rounding = 1e-7 + 3e-6 * additive  # those kernels are computed in single precision
        for jitter in (1e-9, 1e-6, 1e-3, 1):
            self._diagonal = weights[_DENSE:] @ diagonals + known_noise + rounding + jitter * variances
            np.fill_diagonal(gram, variances + self._diagonal)
            root, failed = lapack.dpotrf(gram.T, lower=1)
            if not failed:
                break
        half = self._inverse_root = lapack.dtrtri(root, lower=1, overwrite_c=1)[0]
        alpha = self._alpha = half.T @ (half @ values)
        precisions = np.einsum("ij,ij->j", half, half)
        self.residual_variances = 1 / precisions
        self.residuals = alpha / precisions  # what each cell's value is off by, when left out
        if learn:
            seen = np.append(
                (stack.reshape(-1, size) @ alpha).reshape(-1, size) @ alpha, diagonals @ alpha**2
            )
            expected = np.append(stack @ (half.T @ half).ravel(), diagonals @ precisions)
            ratio = (np.maximum(seen, 0) + 1e-12) / (np.maximum(expected, 0) + 1e-12)
            self.next_weights = np.minimum(weights * ratio**constants.FIXED_POINT_PACE, _CEILINGS)
