"""A response surface round the origin: m(s) = c + g·s + ½ s·Hs, fitted by least squares."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from app.engine.common.arrays import Matrix, Vector

_MOST_CROSSED = 20  # with more coordinates, H is diagonal: its other terms would be thousands


class Quadratic:
    """Fits the values (n,) at the steps (n, d). Unless it is `curved`, H is 0."""

    def __init__(self, steps: Matrix, values: Vector, curved: bool) -> None:
        d = steps.shape[1]
        terms = np.triu(np.ones((d, d))) if d <= _MOST_CROSSED else np.eye(d)
        i, j = np.nonzero(curved * terms)
        columns = np.hstack([steps, steps[:, i] * steps[:, j]])
        fitted = linalg.lstsq(columns - columns.mean(axis=0), values - values.mean(), cond=1e-6)[0]
        upper = np.zeros((d, d))
        upper[i, j] = fitted[d:]
        self.gradient, self.hessian = fitted[:d], upper + upper.T

    def reduction(self, step: Vector) -> float:
        """m(0) − m(step)."""
        return -float(self.gradient @ step + step @ self.hessian @ step / 2)

    def cauchy_step(self) -> Vector:
        """The lowest point of the unit ball in the direction of steepest descent."""
        slope = np.linalg.norm(self.gradient)
        if not slope:
            return self.gradient
        downhill = -self.gradient / slope
        return downhill * slope / max(downhill @ self.hessian @ downhill, slope)
