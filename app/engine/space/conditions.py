"""Constraints in evaluable form. Every method here takes numbers of the shape (n, d)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.engine.common.arrays import Mask, Matrix, Vector

# Tolerances, relative to the size of a comparison's terms. An inequality forgives only the last
# bit, so that 0.1 + 0.2 <= 0.3 holds; an equality must also forgive the grid that points lie on.
ROUNDING = 1e-15
EQUALITY = 1e-10
# The residual where there is no slope to follow: a wrong category, or the root of a negative number.
HOPELESS = 1e30

Relation = Literal["<=", "<", "==", "!="]


@dataclass(frozen=True)
class Term:
    """An arithmetic expression.

    `evaluate` gives its value, and the size of what was added up to get it, which bounds its rounding
    error. `affine` holds its d coefficients and then its constant, if it is linear in the numbers.
    """

    evaluate: Callable[[Matrix], tuple[Vector, Vector]]
    affine: Vector | None = None

    @property
    def constant(self) -> float | None:
        return None if self.affine is None or self.affine[:-1].any() else float(self.affine[-1])


@dataclass(frozen=True)
class Comparison:
    """`difference relation 0`. One that is not `smooth` compares categories."""

    difference: Term
    relation: Relation
    smooth: bool = True

    def holds(self, numbers: Matrix) -> Mask:
        return self._judge(numbers)[1]

    def residuals(self, numbers: Matrix) -> tuple[Matrix, Mask]:
        """Columns that should be at most 0, or exactly 0 where the second result is true."""
        value, holds = self._judge(numbers)
        sloped = np.isfinite(value) & self.smooth & (self.relation != "!=")
        residual = np.where(sloped, value, np.where(holds, -HOPELESS, HOPELESS))
        return residual[:, None], (sloped & (self.relation == "=="))[:, None]

    def _judge(self, numbers: Matrix) -> tuple[Vector, Mask]:
        with np.errstate(all="ignore"):
            value, size = self.difference.evaluate(numbers)
            match self.relation:
                case "<=":
                    holds = value <= ROUNDING * size
                case "<":
                    holds = value < -ROUNDING * size
                case "==":
                    holds = np.abs(value) <= EQUALITY * size
                case "!=":
                    holds = np.abs(value) > EQUALITY * size
        return value, holds & np.isfinite(value)


@dataclass(frozen=True)
class AllOf:
    parts: list[Condition]

    def holds(self, numbers: Matrix) -> Mask:
        holds = np.ones(len(numbers), bool)
        for part in self.parts:
            holds &= part.holds(numbers)
        return holds

    def residuals(self, numbers: Matrix) -> tuple[Matrix, Mask]:
        residuals, exact = zip(*(part.residuals(numbers) for part in self.parts), strict=True)
        return np.hstack(residuals), np.hstack(exact)

    def comparisons(self) -> list[Comparison]:
        """Those that must hold everywhere, leaving out any under an `or`."""
        nested = [c for part in self.parts if isinstance(part, AllOf) for c in part.comparisons()]
        return [part for part in self.parts if isinstance(part, Comparison)] + nested


@dataclass(frozen=True)
class AnyOf:
    parts: list[Condition]

    def holds(self, numbers: Matrix) -> Mask:
        return np.any([part.holds(numbers) for part in self.parts], axis=0)

    def residuals(self, numbers: Matrix) -> tuple[Matrix, Mask]:
        """For each point, the residuals of the alternative that it comes nearest to meeting."""
        branches = [part.residuals(numbers) for part in self.parts]
        shape = len(numbers), max(residual.shape[1] for residual, _ in branches)
        residuals, exact = np.full(shape, -HOPELESS), np.zeros(shape, bool)
        nearest = np.argmin([violation(*branch) for branch in branches], axis=0)
        for index, (residual, is_exact) in enumerate(branches):
            rows, width = nearest == index, residual.shape[1]
            residuals[rows, :width], exact[rows, :width] = residual[rows], is_exact[rows]
        return residuals, exact


Condition = Comparison | AllOf | AnyOf


def violation(residuals: Matrix, exact: Mask) -> Vector:
    return np.where(exact, np.abs(residuals), np.maximum(residuals, 0)).sum(axis=1)
