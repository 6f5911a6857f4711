"""Linear and quadratic models through a handful of points near the origin."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector

_NEGLIGIBLE = 1e-10  # designs made of polls are often degenerate


def linear(design: Matrix, values: Vector, points: Matrix) -> Vector:
    """At `points`, the least-squares plane; the flattest one, if the design leaves a choice."""
    middle = design.mean(axis=0)
    slopes = np.linalg.lstsq(design - middle, values - values.mean(), _NEGLIGIBLE)[0]
    return values.mean() + (points - middle) @ slopes


def minimum_frobenius_norm(design: Matrix, values: Vector, points: Matrix) -> Vector:
    """At `points`, the interpolating quadratic with the least Hessian; with too many values, the best fit.

    That Hessian is Σ λᵢ xᵢ xᵢᵀ, so the system has a row for each point, and not for each monomial
    (Conn, Scheinberg and Vicente, Introduction to Derivative-Free Optimization, 2009).
    """

    def terms(at: Matrix) -> Matrix:
        return np.column_stack([(at @ design.T) ** 2 / 2, np.ones(len(at)), at])

    count, rows = len(design), terms(design)
    system = np.zeros((rows.shape[1], rows.shape[1]))
    system[:count], system[:, :count] = rows, rows.T
    targets = np.append(values, np.zeros(len(system) - count))
    return terms(points) @ np.linalg.lstsq(system, targets, _NEGLIGIBLE)[0]
