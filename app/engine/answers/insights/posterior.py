"""The functions that could have given a sample: a Gaussian process made to be drawn from.

The search's models are made to find the lowest point, so they warp the values and neglect the rest of the
space. This one keeps the values' own scale, and is unsure of its own settings too. Its kernel is

    signal · ∏ⱼ (1 − wⱼ + wⱼ kⱼ)

where kⱼ is a Matérn 5/2 correlation along parameter j, or for a category 1 if the choices agree and else 0.
A weight wⱼ near 0 says that the parameter does nothing, and small weights that the parameters act apart.
Settings are drawn by elliptical slice sampling (Murray, Adams and MacKay, AISTATS 2010), and functions by
Matheron's rule on random Fourier features (Wilson and others, ICML 2020).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special
from scipy.spatial.distance import cdist, squareform

from app.engine.answers.insights.sample import Sample
from app.engine.common.arrays import Matrix, Vector
from app.engine.space import Space

# Normal priors as (mean, deviation), for values of variance 1. A setting stays within three deviations.
_SIGNAL = 1.0, 2.0  # the logarithm of a variance
_NOISE = -4.0, 3.5  # likewise, for each kind of noise
_WEIGHT = -1.0, 2.5  # log-odds
_LENGTH = -0.3, 1.0  # the logarithm of a share of the range
_REACH = 3
_LEVEL = 10.0  # the prior variance of the overall level
_JITTER = 1e-10
_FAR = 40  # in lengths over √5; nothing is correlated beyond it
_FIT_STEPS = 60
_PROBES = 2048
_FEATURES = 256


class Posterior:
    """With a `focus`, points far from it may be trusted less, as only its surroundings are of interest."""

    def __init__(self, space: Space, sample: Sample, focus: Vector | None = None) -> None:
        self.space, self.points, self.focus = space, sample.points, focus
        self.level, self.unit = float(sample.means.mean()), sample.spread or 1.0
        self.values = (sample.means - self.level) / self.unit
        self.noises = self._noises(sample)
        self._pairs = np.triu_indices(len(sample), 1)
        self.gaps = np.ascontiguousarray(self.gaps_to(sample.points)[:, None, *self._pairs])
        d = space.dimension
        priors = [_SIGNAL, *[_NOISE] * len(self.noises), *[_WEIGHT] * d, *[_LENGTH] * d]
        self._prior, self._spread = np.array(priors).T
        self._bounds = self._prior - _REACH * self._spread, self._prior + _REACH * self._spread
        likeliest = optimize.minimize(
            self._surprise,
            self._prior,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(*self._bounds),
            options={"maxfun": _FIT_STEPS, "ftol": 1e-5},
        )
        self._settings = likeliest.x

    def predict(self, unseen: Sample) -> tuple[Vector, Vector]:
        """What each mean of another sample should be, and its standard deviation with the noise."""
        fit = Fit(self, self._settings)
        cross = fit.signal * fit.factors(self.gaps_to(unseen.points)).prod(axis=0) + _LEVEL
        solved = linalg.cho_solve(fit.root, cross.T)
        variances = np.maximum(fit.signal + _LEVEL - np.einsum("ij,ji->i", cross, solved), 0)
        noise = fit.noise_weights @ self._noises(unseen).diagonal(axis1=1, axis2=2)
        return self.level + self.unit * self.values @ solved, self.unit * np.sqrt(variances + noise)

    def fits(self, rng: np.random.Generator, count: int) -> Iterator[Fit]:
        """Under settings drawn from their posterior, by slicing ellipses of its Laplace approximation."""
        trust, fit = self._evenness(rng), Fit(self, self._settings)
        half = linalg.solve_triangular(fit.root[0], np.eye(len(self.values)), lower=True)
        whole, paired = fit.slopes()
        slopes = np.array([(half @ each @ half.T).ravel() for each in (*whole, *map(squareform, paired))])
        fishers = slopes @ slopes.T / 2
        root = np.linalg.cholesky(np.linalg.inv(trust * fishers + np.diag(self._spread**-2)))

        def at(white: Vector) -> tuple[Fit, float]:
            """The fit at a draw of the approximation, and the log of the true density over that one."""
            settings = self._settings + root @ white
            fit, offsets = (
                Fit(self, np.clip(settings, *self._bounds)),
                (settings - self._prior) / self._spread,
            )
            return fit, (white @ white - offsets @ offsets) / 2 - trust * fit.misfit

        here = np.zeros(len(root))
        _, height = at(here)
        for _ in range(count):
            level, across = height - rng.exponential(), rng.standard_normal(len(root))
            angle = rng.uniform(0, 2 * np.pi)
            bracket = [angle - 2 * np.pi, angle]
            while (tried := at(there := here * np.cos(angle) + across * np.sin(angle)))[1] < level:
                bracket[bool(angle > 0)] = angle
                angle = rng.uniform(bracket[0], bracket[1])
            here, (fit, height) = there, tried
            yield fit

    def gaps_to(self, points: Matrix) -> Matrix:
        """(d, len(points), n). Two choices of a category are too far apart to be correlated."""
        gaps = np.abs(points.T[:, :, None] - self.points.T[:, None])
        gaps[self.space.nominal] = 1e4 * (gaps[self.space.nominal] > 0)
        return gaps

    def _evenness(self, rng: np.random.Generator) -> float:
        """The points' effective number as a survey of the space, over their number.

        A crowd round the answer shows how the function behaves there. Counted in full, it would make the
        model sure that it behaves so everywhere.
        """
        probes = self.space.embed(self.space.sample(rng, _PROBES))
        nearest = cdist(probes, self.space.embed(self.points)).argmin(axis=1)
        return float(_PROBES**2 / (np.bincount(nearest) ** 2).sum() / len(self.points))

    def _noises(self, sample: Sample) -> Matrix:
        noises = [np.diag(1 / sample.counts), sample.shared]
        if self.focus is not None:
            noises.append(np.diag(self.space.distances(sample.points, self.focus) ** 6))
        return np.array(noises)

    def _surprise(self, settings: Vector) -> tuple[float, Vector]:
        """Minus the settings' log posterior density, and its gradient."""
        fit, offsets = Fit(self, settings), (settings - self._prior) / self._spread
        inverse = linalg.cho_solve(fit.root, np.eye(len(self.values)), check_finite=False)
        pull, (whole, paired) = inverse - np.outer(fit.alpha, fit.alpha), fit.slopes()
        gradient = np.concatenate([np.tensordot(whole, pull) / 2, paired @ pull[self._pairs]])
        return fit.misfit + offsets @ offsets / 2, gradient + offsets / self._spread


@dataclass(frozen=True)
class _Waves:
    """Random features: the cosine of `phases` plus one angle for each parameter."""

    phases: Vector
    frequencies: Matrix
    by_choice: dict[int, Matrix]

    def angles(self, points: Matrix) -> Matrix:
        """(d, len(points), features)."""
        angles = points.T[:, :, None] * self.frequencies[:, None]
        for axis, table in self.by_choice.items():
            angles[axis] = table[(points[:, axis] * len(table)).astype(int)]
        return angles


class Fit:
    """The process under one choice of settings. `misfit` is minus their log-likelihood."""

    def __init__(self, posterior: Posterior, settings: Vector) -> None:
        self._posterior, kinds = posterior, len(posterior.noises)
        self.signal, self.noise_weights = np.exp(settings[0]), np.exp(settings[1 : 1 + kinds])
        odds, lengths = settings[1 + kinds :].reshape(2, -1, 1, 1)
        self._weights, self._rates = special.expit(odds), 5**0.5 / np.exp(lengths)
        self._factors = self.factors(posterior.gaps)[:, 0]
        self._products = self.signal * self._factors.prod(axis=0)
        self._kernel = squareform(self._products) + self.signal * np.eye(len(posterior.values))
        self._noise = np.tensordot(self.noise_weights, posterior.noises, 1)
        self._noise += _JITTER * (self.signal + _LEVEL) * np.eye(len(self._noise))
        self.root = linalg.cho_factor(self._kernel + _LEVEL + self._noise, lower=True, check_finite=False)
        self.alpha = linalg.cho_solve(self.root, posterior.values, check_finite=False)
        self.misfit = self.alpha @ posterior.values / 2 + np.log(self.root[0].diagonal()).sum()

    def factors(self, gaps: Matrix) -> Matrix:
        r = np.minimum(gaps * self._rates, _FAR)
        return 1 - self._weights + self._weights * (1 + r * (1 + r / 3)) * np.exp(-r)

    def slopes(self) -> tuple[Matrix, Matrix]:
        """The covariances' derivatives: by each variance as a matrix, and by the rest for each pair."""
        weights, others = self._weights[:, 0], self._products / self._factors
        r = np.minimum(self._posterior.gaps * self._rates, _FAR)[:, 0]
        by_noise = self.noise_weights[:, None, None] * self._posterior.noises
        by_weight = others * (self._factors - 1) * (1 - weights)
        by_length = others * (r * r * (1 + r) * np.exp(-r)) * (weights / 3)
        return np.concatenate([self._kernel[None], by_noise]), np.concatenate([by_weight, by_length])

    def changes(self, starts: Matrix, ends: Matrix, rng: np.random.Generator, count: int) -> Matrix:
        """(d, len(starts), count): how drawn functions change as one coordinate goes from start to end."""
        posterior, waves = self._posterior, self._waves(rng)
        amplitudes = rng.normal(0, (2 * self.signal / _FEATURES) ** 0.5, (_FEATURES, count))
        prior = np.cos(waves.phases + waves.angles(posterior.points).sum(axis=0)) @ amplitudes
        prior += np.linalg.cholesky(self._noise) @ rng.standard_normal(prior.shape)
        prior += rng.normal(0, _LEVEL**0.5, count)
        alpha = linalg.cho_solve(self.root, posterior.values[:, None] - prior, check_finite=False)

        before, after = waves.angles(starts), waves.angles(ends)
        total = waves.phases + before.sum(axis=0)
        of_prior = (np.cos(total + after - before) - np.cos(total)) @ amplitudes
        before, after = self.factors(posterior.gaps_to(starts)), self.factors(posterior.gaps_to(ends))
        of_update = (self.signal * before.prod(axis=0) * (after / before - 1)) @ alpha
        return posterior.unit * (of_prior + of_update)

    def _waves(self, rng: np.random.Generator) -> _Waves:
        """A Matérn 5/2 kernel's frequencies follow Student's law with five degrees of freedom."""
        space = self._posterior.space
        in_use = rng.random((space.dimension, _FEATURES)) < self._weights[:, 0]
        frequencies = in_use * rng.standard_t(5, in_use.shape) * self._rates[:, 0] / 5**0.5
        by_choice = {
            axis: in_use[axis] * rng.uniform(0, 2 * np.pi, (int(space.levels[axis]), _FEATURES))
            for axis in np.flatnonzero(space.nominal).tolist()
        }
        return _Waves(rng.uniform(0, 2 * np.pi, _FEATURES), frequencies, by_choice)
