"""The normal distribution N(m, σ²C) of CMA-ES, and how a ranked sample of it reshapes it.

The symbols, rates and weights are those of Hansen, "The CMA Evolution Strategy: A Tutorial" (2016).
The worse half of a sample has negative weights: the active update of Jastrebski and Arnold (2006).
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from app.engine.common.arrays import Matrix, Vector

_WORST_CONDITION = 1e14


class Rates:
    """The weights and learning rates for λ = `size` points of n coordinates."""

    def __init__(self, n: int, size: int) -> None:
        raw = np.log((size + 1) / 2 / np.arange(1, size + 1))
        better, worse = raw[: size // 2], raw[size // 2 :]
        self.mu_eff = mu_eff = better.sum() ** 2 / (better @ better)
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
        self.d_sigma = 1 + 2 * max(0, np.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self.c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
        self.c_mu = min(1 - self.c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        negative_mass = min(
            1 + self.c_1 / self.c_mu,
            1 + 2 * worse.sum() ** 2 / (worse @ worse) / (mu_eff + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),  # keeps C positive definite
        )
        self.weights = np.append(better / better.sum(), -negative_mass * worse / worse.sum())
        self.usual_length = n**0.5 * (1 - 1 / (4 * n) + 1 / (21 * n**2))


_rates = functools.lru_cache(64)(Rates)


@dataclass
class AdaptedNormal:
    """`p_sigma` and `p_c` are the evolution paths: fading sums of the mean's steps."""

    mean: Vector
    sigma: float
    covariance: Matrix
    p_sigma: Vector
    p_c: Vector
    generation: int = 0

    @classmethod
    def round(cls, mean: Vector, sigma: float) -> AdaptedNormal:
        return cls(mean, sigma, np.eye(len(mean)), np.zeros(len(mean)), np.zeros(len(mean)))

    @property
    def deviations(self) -> Vector:
        """The standard deviation of each coordinate."""
        return self.sigma * np.sqrt(self.covariance.diagonal())

    def root(self) -> Matrix:
        """C^½. The symmetric root does not depend on which eigenvectors LAPACK picks."""
        variances, axes = np.linalg.eigh(self.covariance)
        lengths = np.sqrt(np.maximum(variances, variances[-1] / _WORST_CONDITION))
        return axes * lengths @ axes.T

    def update(self, z: Matrix, y: Matrix) -> None:
        """Learns from the sample m + σy, where y = C^½ z. Rows are in order, the best first."""
        size, n = z.shape
        r = _rates(n, size)
        parents = np.maximum(r.weights, 0)
        self.mean = self.mean + self.sigma * parents @ y
        self.generation += 1

        self.p_sigma = _fade(self.p_sigma, r.c_sigma, r.mu_eff**0.5 * parents @ z)
        length = np.linalg.norm(self.p_sigma) / r.usual_length
        self.sigma *= np.exp(min(r.c_sigma / r.d_sigma * (length - 1), 1))

        # While σ is growing fast, the path would stretch C as well, and for the same reason.
        steady = length / np.sqrt(1 - (1 - r.c_sigma) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        self.p_c = _fade(self.p_c, r.c_c, steady * r.mu_eff**0.5 * parents @ y)
        weights = r.weights * np.where(r.weights < 0, n / np.sum(z**2, axis=1), 1)
        kept = 1 - r.c_1 * (1 - (not steady) * r.c_c * (2 - r.c_c)) - r.c_mu * r.weights.sum()
        learnt = r.c_1 * np.outer(self.p_c, self.p_c) + r.c_mu * (weights * y.T) @ y
        self.covariance = kept * self.covariance + (learnt + learnt.T) / 2

    def confine(self, lowest: Vector, highest: float) -> None:
        """Rescales each coordinate whose standard deviation is outside these limits."""
        factors = np.clip(self.deviations, lowest, highest) / self.deviations
        # The overall size goes to σ, so that it and C cannot drift apart without end.
        size = np.sqrt(np.max(factors**2 * self.covariance.diagonal()))
        factors /= size
        self.sigma, self.p_c = self.sigma * size, self.p_c * factors
        self.covariance = self.covariance * np.outer(factors, factors)


def _fade(path: Vector, rate: float, step: Vector) -> Vector:
    return (1 - rate) * path + np.sqrt(rate * (2 - rate)) * step
