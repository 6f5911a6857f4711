"""A Gaussian process over the whole cube, for up to about 200 runs. Everything about it is fitted.

The signal is a Matérn 5/2 kernel with a length for each parameter, the same kernel summed axis by axis, a
quadratic, ramps at the bounds, and finer detail round the lowest run. A seed adds an offset and a smooth
shape to the runs that share it. The values are warped first, and the noise may still tilt across the
cube. The settings are those of highest posterior density under `constants.PRIORS`.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from app.engine.common import constants
from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.common.reports import Surrogate
from app.engine.surrogates.neighbours import r_squared
from app.engine.surrogates.warp import Warp

SIGNAL = ("joint", "additive", "quadratic", "ramps", "detail")
KERNELS = (*SIGNAL, "seed_offset", "seed_shape")
WEIGHTS = (*KERNELS, "noise")
_NAMED = (*WEIGHTS, "width", "power")

_JITTER = 1e-9  # of each variance, so that the Gram matrix has a Cholesky factor
_NUDGE = 1e-5  # for the derivatives by the warp's two settings
_DAMPINGS = np.append(0, np.geomspace(0.3, 1e7, 26))[:, None]
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


@dataclass(frozen=True)
class Runs:
    """`errors` are known standard errors, or 0. Runs share a seed where their `seeds` are equal and not 0.

    Values that are means of several runs give an `overlap` instead: the chance that a run behind one and a
    run behind another had the same seed. Its diagonal, about one over each count, also scales the noise.
    """

    points: Matrix
    values: Vector
    seeds: Indices
    errors: Vector
    overlap: Matrix | None = None


@dataclass(frozen=True)
class Posterior:
    """The belief at some points, on the model's own scale. `noise` is the variance of one more run."""

    points: Matrix
    mean: Vector
    variance: Vector
    noise: Vector
    explained: Matrix

    @property
    def deviation(self) -> Vector:
        return np.sqrt(self.variance)

    def at(self, index: int) -> Posterior:
        return Posterior(*(column[[index]] for column in vars(self).values()))


class Process:
    """The fit starts from the `settings` of an earlier one, if any, and with `afresh` also from the prior.

    Lower values matter most, so the warp is linear near the lowest. With a `pivot`, such as a limit on the
    output, it is linear near that. Without `refit`, any `settings` are kept as they are.
    """

    def __init__(
        self,
        runs: Runs,
        nominal: Mask,
        settings: Vector | None = None,
        *,
        afresh: bool = False,
        pivot: float | None = None,
        refit: bool = True,
    ) -> None:
        self.runs, self._nominal = runs, nominal
        (count, dimension), lowest = (
            runs.points.shape,
            (runs.values + constants.DOUBTED * runs.errors).argmin(),
        )
        self._floor = float(runs.values[lowest] if pivot is None else pivot)
        heights = np.abs(runs.values - self._floor)
        self._unit = float(np.median(heights) or heights.max() or 1)
        self._gaps = self._gaps_between(runs.points, runs.points)
        self._squares = self._gaps**2
        apart = np.sort(self._squares[:, lowest].sum(axis=0))
        self._focus = runs.points[lowest]
        self._reach = max(apart[min(2 * dimension + 2, count // 2)], _JITTER)
        self._fixed = self._fixed_kernels(runs.points, runs.points, self._squares)
        same_seed = (runs.seeds[:, None] == runs.seeds) & (runs.seeds > 0) | np.eye(count, dtype=bool)
        self._shared = same_seed if runs.overlap is None else runs.overlap

        self._prior, self._spread, self._low, self._high = self._priors(pivot is not None).T
        bowl = [constants.BOWL.get(name, mean) for name, mean in itertools.zip_longest(_NAMED, self._prior)]
        steps = int(np.clip(constants.FIT_WORK // self._gaps.size, *constants.FIT_STEPS))
        starts = [] if settings is None else [(settings, steps * refit)]
        # Later fits take turns with the two fresh starts, since each is the better part of their cost.
        guesses = [self._prior, np.array(bowl)]
        guesses = guesses if settings is None else [guesses[count % 2]] * (afresh and refit)
        starts += [(guess, constants.COLD_FIT * steps) for guess in guesses]
        self.settings: Vector = min((self._fit(*start) for start in starts), key=lambda fit: fit[0])[1]
        if self._solved is not self.settings:
            self._surprise(self.settings)
        self._seen = self.scaled(np.array([runs.values.min(), runs.values.max()]))

    def posterior(self, points: Matrix) -> Posterior:
        cross, weights = self._kernel(points, self.runs.points), self._weights
        explained, mean = cross @ self._inverse_root.T, cross @ self._alpha
        ones = np.ones(len(points))
        quadratic = ((self._centred(points) ** 2).sum(axis=1) + 0.5) ** 2
        own = [ones, ones, quadratic, (self._ramps(points) ** 2).sum(axis=1), self._envelope(points) ** 2]
        prior = constants.PROCESS_LEVEL + weights[: len(SIGNAL)] @ own
        variance = np.maximum(prior - (explained**2).sum(axis=1), _JITTER * prior)
        # Under a warp, noise raises the mean: by half its variance times the curvature of the way back.
        height, noise = np.maximum(self._level + self._scale * mean, 0), self._noise(points)
        in_values = noise * self._shared.diagonal().mean()
        mean += in_values / 2 * self._scale * (1 - self.warp.power) / (1 + self.warp.power * height)
        return Posterior(points, mean, variance, noise, explained)

    def covariance(self, a: Posterior, b: Posterior) -> Matrix:
        return self._kernel(a.points, b.points) - a.explained @ b.explained.T

    def scaled(self, values: Vector | float) -> Vector:
        """Values on the model's own scale."""
        return (self.warp.apply(np.asarray(values)) - self._level) / self._scale

    def unscaled(self, scaled: Matrix) -> Matrix:
        """The way back. It may be steep, so it is not followed far beyond the values seen."""
        scaled = np.clip(scaled, self._seen[0] - constants.BEYOND_SEEN, self._seen[1] + constants.BEYOND_SEEN)
        return self.warp.undo(self._level + self._scale * scaled)

    def predict(self, points: Matrix) -> tuple[Vector, Vector]:
        """The mean and its deviation, in the values' units."""
        belief = self.posterior(points)
        values = self.unscaled(belief.mean[:, None] + belief.deviation[:, None] * _NODES)
        middle = values[:, len(_NODES) // 2]
        return middle, np.sqrt((values - middle[:, None]) ** 2 @ _NODE_WEIGHTS / _NODE_WEIGHTS.sum())

    def noise_at(self, point: Vector) -> float:
        """The deviation of a run on a fresh seed, in the values' units."""
        belief = self.posterior(point[None])
        variance = belief.noise[0] + self._weights[len(SIGNAL) : len(KERNELS)].sum()
        slope = np.exp(self.warp.log_slope(self.predict(point[None])[0]))[0] / self._scale
        return float(variance**0.5 / slope)

    @property
    def r_squared(self) -> float:
        """The share of the warped values' variance that the model explains, each left out in turn."""
        return r_squared(self.scaled(self.runs.values), self.residuals) or 0.0

    def describe(self) -> Surrogate:
        return Surrogate(
            kind="kriging",
            size=len(self.runs.values),
            parameters={
                "runs": len(self.runs.values),
                "lengths": self.lengths.tolist(),
                "weights": dict(zip(WEIGHTS, self._weights.tolist(), strict=True)),
                "warp_power": float(self.warp.power),
            },
            fit={
                "r_squared": self.r_squared,
                "unshared_noise_sd": float(
                    self._noise(self._focus[None])[0] ** 0.5 * self._scale * self.warp.width
                ),
            },
        )

    def _priors(self, pivoted: bool) -> Matrix:
        """The rows of `constants.PRIORS` for the weights, the warp, each length and each tilt."""
        priors, dimension = constants.PRIORS, len(self._nominal)
        table = np.array([priors[name] for name in _NAMED], float)
        # A warp that bent between two values that are tied many times over would make them seem certain.
        finest = np.diff(np.unique(self.runs.values)).min(initial=self._unit) / self._unit
        finest = max(finest, np.median(self.runs.errors) / self._unit)
        table[-2, 2] = max(table[-2, 2], np.log(max(finest, constants.WIDTH_AT_A_LIMIT * pivoted)))
        table[-2, 3] = table[-2, 2:].max()
        length = np.add(priors["length"], [np.log(dimension) / 2, 0, 0, 0])
        return np.vstack([table, np.tile(length, (dimension, 1)), np.tile(priors["tilt"], (dimension, 1))])

    def _gaps_between(self, a: Matrix, b: Matrix) -> Matrix:
        """Shaped (dimension, len(a), len(b)). Any two choices of a category are 1 apart."""
        gaps = np.abs(np.ascontiguousarray(a.T)[:, :, None] - np.ascontiguousarray(b.T)[:, None])
        gaps[self._nominal] = gaps[self._nominal] > 0
        return gaps

    def _centred(self, points: Matrix) -> Matrix:
        return (points[:, ~self._nominal] - 0.5) * (12 / len(self._nominal)) ** 0.5

    def _ramps(self, points: Matrix) -> Matrix:
        ordered = points[:, ~self._nominal]
        return np.exp(-np.hstack([ordered, 1 - ordered]) / constants.RAMP_LENGTH)

    def _envelope(self, points: Matrix) -> Vector:
        return np.exp(-(self._gaps_between(points, self._focus[None])[..., 0] ** 2).sum(axis=0) / self._reach)

    def _noise(self, points: Matrix) -> Vector:
        return self._weights[-1] * np.exp((points - 0.5) @ self._tilts)

    def _fixed_kernels(self, a: Matrix, b: Matrix, squares: Matrix) -> list[Matrix]:
        """Those that do not depend on the lengths: the quadratic, the ramps and the detail."""
        detail = matern(np.sqrt(5 * squares.sum(axis=0) / self._reach))
        return [
            (self._centred(a) @ self._centred(b).T + 0.5) ** 2,
            self._ramps(a) @ self._ramps(b).T,
            detail * np.outer(self._envelope(a), self._envelope(b)),
        ]

    def _kernel(self, a: Matrix, b: Matrix) -> Matrix:
        gaps, rates = self._gaps_between(a, b), 5**0.5 / self.lengths
        squares = gaps**2
        joint = matern(np.sqrt(np.tensordot(rates**2, squares, 1)))
        kernels = [
            joint,
            matern(gaps * rates[:, None, None]).mean(axis=0),
            *self._fixed_kernels(a, b, squares),
        ]
        return constants.PROCESS_LEVEL + np.tensordot(self._weights[: len(SIGNAL)], kernels, 1)

    def _standardise(self, width: float, power: float) -> tuple[Vector, Vector]:
        """Adopts a warp. Returns the warped values, standardised, and the log of each slope."""
        self.warp = Warp(self._floor, self._unit * np.exp(width), power)
        warped = self.warp.apply(self.runs.values)
        self._level, self._scale = float(warped.mean()), float(warped.std()) or 1.0
        slopes = self.warp.log_slope(self.runs.values) + np.log(self._unit / self._scale)
        return (warped - self._level) / self._scale, slopes

    def _fit(self, settings: Vector, steps: int) -> tuple[float, Vector]:
        """Newton's method within the priors' bounds. Returns the least surprise found, and its settings."""
        settings, reach = np.clip(settings, self._low, self._high), constants.LONGEST_FIT_STEP
        surprise, slope, curvature = self._surprise(settings)
        for _ in range(steps):
            free = np.where(slope > 0, settings > self._low, settings < self._high)
            pull, scale = (slope * self._spread)[free], self._spread[free]
            bends, directions = np.linalg.eigh(curvature[np.ix_(free, free)] * np.outer(scale, scale))
            # The least damped step that moves no setting by more than `reach` of its prior's deviations.
            moves = -(pull @ directions / (bends + _DAMPINGS)) @ directions.T
            move = moves[np.argmax(np.abs(moves).max(axis=1, initial=0) <= reach)]
            if -pull @ move < constants.FIT_TOLERANCE:
                break
            tried = settings.copy()
            tried[free] += scale * move
            tried = np.clip(tried, self._low, self._high)
            if (outcome := self._surprise(tried))[0] < surprise:
                settings, (surprise, slope, curvature) = tried, outcome
            else:
                reach = np.abs(move).max() / 3
        return surprise, settings

    def _surprise(self, settings: Vector) -> tuple[float, Vector, Matrix]:
        """Solves under the settings. Returns minus their log posterior density, its slope and its curvature.

        The curvature is the average information (Gilmour, Thompson and Cullis, Biometrics 51, 1995).
        """
        self._solved = settings
        dimension, count, _ = self._gaps.shape
        logs, (width, power), lengths, self._tilts = np.split(
            settings, np.cumsum([len(WEIGHTS), 2, dimension])
        )
        weights, rates = np.exp(logs), 5**0.5 * np.exp(-lengths)
        self._weights, self.lengths = weights, np.exp(lengths)
        nudged = self._standardise(width + _NUDGE, power), self._standardise(width, power + _NUDGE)
        values, slopes = self._standardise(width, power)

        apart = np.sqrt(rates**2 @ self._squares.reshape(dimension, -1)).reshape(count, count)
        joint, joint_slope = _matern_and_slope(apart)
        additive, additive_slope = _matern_and_slope(self._gaps * rates[:, None, None])
        by_seed = self._shared, self._shared * joint
        kernels = np.array([joint, additive.mean(axis=0), *self._fixed, *by_seed]).reshape(len(KERNELS), -1)
        noise = self._noise(self.runs.points) * self._shared.diagonal()
        known = (self.runs.errors / self._unit * np.exp(slopes)) ** 2
        gram = (weights[: len(KERNELS)] @ kernels).reshape(count, count) + constants.PROCESS_LEVEL
        gram.flat[:: count + 1] += noise + known + _JITTER * gram.diagonal()

        root = lapack.dpotrf(gram, lower=1)[0]
        self._inverse_root = lapack.dtrtri(root, lower=1)[0]
        inverse = self._inverse_root.T @ self._inverse_root
        alpha = self._alpha = inverse @ values
        self.residuals = alpha / inverse.diagonal()  # what each value is off by, when left out
        offsets = (settings - self._prior) / self._spread
        surprise = alpha @ values / 2 + np.log(root.diagonal()).sum() - slopes.sum()
        surprise += _strain(offsets)

        # What each setting does to the Gram matrix, or to its diagonal alone. The warp also moves the values.
        on_joint = joint_slope * (weights[0] + weights[len(KERNELS) - 1] * self._shared)
        on_axes = (on_joint + weights[1] / dimension * additive_slope) * rates[:, None, None] ** 2
        moved, bent = (np.array(nudged) - [values, slopes]).swapaxes(0, 1) / _NUDGE
        changes = [
            weights[: len(KERNELS), None, None] * kernels.reshape(-1, count, count),
            np.vstack([noise, 2 * known * bent]),
            on_axes * self._squares,
            noise * (self.runs.points - 0.5).T,
        ]
        pull = (inverse - np.outer(alpha, alpha)) / 2  # the derivative by each entry of the Gram matrix
        slope = np.concatenate(
            [
                np.tensordot(each, pull if each.ndim > 2 else pull.diagonal(), each.ndim - 1)
                for each in changes
            ]
        )
        shifts = np.vstack([each @ alpha if each.ndim > 2 else each * alpha for each in changes]) / 2**0.5
        warp = slice(len(WEIGHTS), len(WEIGHTS) + 2)
        slope[warp] += moved @ alpha - bent.sum(axis=1)
        shifts[warp] -= moved
        shifts = shifts @ self._inverse_root.T
        firmness = (constants.TAILS + 1) / (constants.TAILS + offsets**2) / self._spread**2
        return surprise, slope + firmness * offsets * self._spread, shifts @ shifts.T + np.diag(firmness)


def _strain(offsets: Vector) -> float:
    """Minus the log density of the priors, which are Student's t."""
    return float((constants.TAILS + 1) / 2 * np.log1p(offsets**2 / constants.TAILS).sum())


def matern(r: Matrix) -> Matrix:
    """The correlation at r = √5 distance / length."""
    return (1 + r * (1 + r / 3)) * np.exp(-r)


def _matern_and_slope(r: Matrix) -> tuple[Matrix, Matrix]:
    """The same, and its derivative by log(length) over r squared."""
    third = np.exp(-r) / 3
    slope = (1 + r) * third
    return 3 * slope + r * r * third, slope
