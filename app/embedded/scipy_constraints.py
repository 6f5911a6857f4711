"""SciPy's constraints in a definition's terms. Every run meets a linear one, and the answer any other."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from app.engine.common.arrays import Matrix, Vector
from app.engine.definition import MOST_OUTCOME_CONSTRAINTS
from app.engine.space.conditions import EQUALITY

# A function counts as linear if a plane fits it this closely, relative to its size, at as many points as
# the plane needs and this many more. Half are corners, where a kink is most likely to show.
FLATNESS = 1e-11
SPARE_PROBES = 20

# The violation that is forgiven, as by SciPy's `trust-constr`, for a constraint whose terms are about 1.
TOLERANCE = 1e-8
# A constraint that gives the same at one point this many times has no noise.
REPEATS = 20


@dataclass
class _Constraint:
    function: Callable[[Vector], Any]
    low: Any
    high: Any
    keep_feasible: Any = False
    matrix: Matrix | None = None

    def __call__(self, x: Vector) -> Vector:
        return np.asarray(self.function(x.copy()), float).ravel()


def _read(given: Any) -> _Constraint:
    if isinstance(given, LinearConstraint):
        matrix = given.A.toarray() if hasattr(given.A, "toarray") else np.asarray(given.A, float)
        return _Constraint(matrix.dot, given.lb, given.ub, matrix=matrix)
    if isinstance(given, NonlinearConstraint):
        return _Constraint(given.fun, given.lb, given.ub, given.keep_feasible)
    if not isinstance(given, Mapping) or "fun" not in given:
        raise TypeError(f"a constraint is a LinearConstraint, a NonlinearConstraint or a dict, not {given!r}")
    if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
        raise ValueError(f"a constraint's type is 'eq' or 'ineq', not {given.get('type')!r}")
    return _Constraint(lambda x: given["fun"](x, *given.get("args", ())), 0, 0 if kind == "eq" else np.inf)


class Constraints:
    """`expressions` are the linear ones. Each other limit is a metric, an excess that must not be above 0."""

    def __init__(self, given: Any, names: Sequence[str], low: Vector, high: Vector, whole: Vector) -> None:
        self.expressions: list[str] = []
        self._all = [_read(each) for each in (given if isinstance(given, list | tuple) else [given])]
        self._curved: list[tuple[_Constraint, Vector]] = []
        self._count, self._tolerance = 0, TOLERANCE
        shares = np.random.default_rng(0).random((len(names) + 1 + SPARE_PROBES, len(names)))
        shares[-SPARE_PROBES // 2 :] = shares[-SPARE_PROBES // 2 :].round()
        probes = low + shares * (high - low)
        probes = np.where(whole, probes.round(), probes)
        for constraint in self._all:
            slopes, offsets, flat = _plane(constraint, probes)
            self._tolerance = max(self._tolerance, EQUALITY * (np.abs(slopes) @ np.abs(probes).T).max())
            floor, ceiling, _ = np.broadcast_arrays(constraint.low, constraint.high, offsets)
            for row in np.flatnonzero(flat):
                self.expressions += _written(
                    names, slopes[row], *(np.r_[floor[row], ceiling[row]] - offsets[row])
                )
            if (~flat & (floor == ceiling)).any():
                raise ValueError("an equality must be linear; solve it for one variable, or allow it a range")
            sides = np.r_[~flat & np.isfinite(floor), ~flat & np.isfinite(ceiling)]
            if sides.any():
                self._curved.append((constraint, sides))
                self._count += sides.sum()

    @property
    def limits(self) -> list[dict[str, Any]]:
        count = min(self._count, MOST_OUTCOME_CONSTRAINTS)
        return [{"metric": f"excess{i}", "at_most": 0} for i in range(count)]

    def measure(self, x: Vector) -> tuple[dict[str, float], bool]:
        """The metrics at `x`, and whether the function may be run there."""
        excesses, allowed = np.empty(0), True
        for constraint, sides in self._curved:
            excess = _excess(constraint, x)
            kept = np.tile(np.broadcast_to(constraint.keep_feasible, len(sides) // 2), 2)
            allowed &= not (excess[kept & sides] > 0).any()
            excesses = np.r_[excesses, excess[sides]]
        # More than a session takes share metrics, each the worst of its group.
        groups = np.array_split(excesses, len(self.limits)) if self._curved else []
        return {
            limit["metric"]: group.max() for limit, group in zip(self.limits, groups, strict=True)
        }, allowed

    def violation(self, x: Vector) -> float:
        return float(np.max([_excess(constraint, x).max() for constraint in self._all], initial=0))

    def are_met(self, x: Vector, on_average: bool) -> bool:
        """`on_average` is the search's opinion. Without noise, the constraints themselves know better."""
        violation = self.violation(x)
        if (violation <= self._tolerance) == on_average:
            return on_average
        first = [constraint(x) for constraint in self._all]
        repeats = (zip(self._all, first, strict=True) for _ in range(REPEATS))
        exact = all(np.array_equal(constraint(x), values) for each in repeats for constraint, values in each)
        return bool(violation <= self._tolerance) if exact else on_average


def _excess(constraint: _Constraint, x: Vector) -> Vector:
    """By how much each value is below its floor, and then by how much each is above its ceiling."""
    values = constraint(x)
    return np.r_[constraint.low - values, values - constraint.high]


def _plane(constraint: _Constraint, probes: Matrix) -> tuple[Matrix, Vector, Vector]:
    """For each of its values, the slopes and offset of the nearest plane, and whether that is exact."""
    if (matrix := constraint.matrix) is not None:
        return matrix, np.zeros(len(matrix)), np.ones(len(matrix), bool)
    with np.errstate(all="ignore"):
        values = np.array([constraint(x) for x in probes])
    finite = np.isfinite(values).all(0)
    values = np.where(finite, values, 0)
    centre, spread = probes.mean(0), np.ptp(probes, axis=0)
    spread[spread == 0] = np.inf
    slopes = np.linalg.lstsq((probes - centre) / spread, values - values.mean(0), rcond=None)[0].T / spread
    noise = FLATNESS * np.abs(values).max(0)
    # Rounding gives back the coefficients as they were written, which integers need to meet an equality.
    slopes = _rounded(np.where(np.abs(slopes) * np.ptp(probes, axis=0) > noise[:, None], slopes, 0))
    offsets = (values - probes @ slopes.T).mean(0)
    offsets = _rounded(np.where(np.abs(offsets) > noise, offsets, 0))
    errors = np.abs(probes @ slopes.T + offsets - values).max(0)
    # One that never varies may still do so where no probe fell.
    return slopes, offsets, finite & (errors <= noise) & slopes.any(1)


_rounded = np.vectorize(lambda number: float(f"{number:.13g}"))


def _written(names: Sequence[str], slopes: Vector, floor: float, ceiling: float) -> Iterator[str]:
    terms = " + ".join(f"{slope}*{name}" for name, slope in zip(names, slopes, strict=True) if slope)
    terms = terms or f"0*{names[0]}"
    if floor == ceiling:
        yield f"{terms} == {floor}"
        return
    if np.isfinite(floor):
        yield f"{terms} >= {floor}"
    if np.isfinite(ceiling):
        yield f"{terms} <= {ceiling}"
