"""The feasible set: testing points, mending them, and drawing them."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Mask, Matrix
from app.engine.common.errors import InputError
from app.engine.space.box import Box
from app.engine.space.conditions import AllOf
from app.engine.space.expressions import parse
from app.engine.space.hit_and_run import hit_and_run
from app.engine.space.parameters import Parameter
from app.engine.space.polytope import Polytope
from app.engine.space.projection import project

SEARCH_SECONDS = 10  # for a first feasible point, while whoever sent the definition waits


@dataclass(frozen=True)
class _Timed(AllOf):
    """Ends any search that consults it after the deadline."""

    deadline: float

    def seconds_left(self) -> float:
        if (left := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return left

    def residuals(self, numbers: Matrix) -> tuple[Matrix, Mask]:
        self.seconds_left()
        return super().residuals(numbers)


class Space(Box):
    """A box and its constraints. Arrays of points have the shape (n, dimension)."""

    def __init__(self, parameters: Mapping[str, Parameter], constraints: Sequence[str] = ()) -> None:
        super().__init__(parameters)
        self.constraints = list(constraints)
        self.condition = AllOf([])
        for index, text in enumerate(constraints):
            try:
                self.condition.parts.append(parse(text, self))
            except ValueError as error:
                raise InputError(f"constraints.{index}", str(error)) from None

    def contains(self, points: Matrix) -> Mask:
        """Which points lie in the cube and, once snapped, meet the constraints."""
        inside: Any = ((points >= 0) & (points <= 1)).all(axis=1)
        return inside & self.condition.holds(self.numbers(points)) if self.constraints else inside

    def repair(self, points: Matrix) -> Matrix:
        """For each point, a snapped and feasible one nearby: itself, if it is one already."""
        snapped = self.snap(points)
        if not self.constraints or (feasible := self.contains(snapped)).all():
            return snapped
        snapped[~feasible] = project(self, self.condition, points[~feasible])
        if not (feasible := self.contains(snapped)).all():
            refuges = np.vstack([snapped[feasible], self._anchors])
            stranded = snapped[~feasible]
            snapped[~feasible] = self._approach(refuges[cdist(stranded, refuges).argmin(axis=1)], stranded)
        return snapped

    def sample(self, rng: np.random.Generator, count: int) -> Matrix:
        """Feasible points: uniform, unless nonlinear constraints leave under about 1 % of the room."""
        if not self.constraints:
            return self.snap(rng.random((count, self.dimension)))
        found = np.empty((0, self.dimension))
        for tries in (count + 8, 8 * count + 64, min(64 * count + 256, 4096)):
            candidates = self.snap(self._draw(rng, tries))
            found = np.vstack([found, candidates[self.contains(candidates)]])
            if len(found) >= count:
                return found[:count]
            if tries > 64 and not len(found):
                break
        edge = self.repair(self._draw(rng, count + 1))
        # Mended points lie on the boundary. A chord between two of them often runs through the inside.
        chords = self.snap(edge[:-1] + rng.random((count, 1)) * (edge[1:] - edge[:-1]))
        return np.vstack([found, np.where(self.contains(chords)[:, None], chords, edge[:-1])])[:count]

    @property
    def size(self) -> float:
        """How many points the box has: infinite if a parameter is continuous."""
        return math.prod(self.levels.tolist()) if self.discrete.all() else math.inf

    @cached_property
    def every_point(self) -> Matrix:
        """All the feasible points. Look at `size` first."""
        steps = np.array(list(itertools.product(*map(range, self.levels.astype(int)))))
        points = self.points(self.low + steps * self.step)
        return points[self.contains(points)]

    def require_feasible(self) -> None:
        """Within `SEARCH_SECONDS`. What it finds, `_anchors` finds too."""
        deadline, within = time.monotonic() + SEARCH_SECONDS, ""
        try:
            if len(self._scatter()) or any(map(len, self._searches(_Timed(self.condition.parts, deadline)))):
                return
        except TimeoutError:
            within = f" in {SEARCH_SECONDS:g} s"
        problem = f"no point within the bounds was found{within} that meets them all"
        raise InputError("constraints", f"{problem}; loosen one, or widen the bounds")

    @cached_property
    def polytope(self) -> Polytope:
        """The cube cut by the constraints that are linear in its coordinates."""
        rows, exact = self._linear_rows(leave_out=self.log)
        normals, offsets = rows[:, :-1] * self.extent, -(rows[:, :-1] @ self.origin + rows[:, -1])
        return Polytope(normals[~exact], offsets[~exact], normals[exact], offsets[exact])

    def _linear_rows(self, leave_out: Mask) -> tuple[Matrix, Mask]:
        """Rows [a, c] for a·numbers + c <= 0, and which of them are equalities."""
        linear = [
            (affine, comparison.relation == "==")
            for comparison in self.condition.comparisons()
            if (affine := comparison.difference.affine) is not None
            and comparison.relation != "!="
            and affine[:-1].any()
            and not affine[:-1][leave_out].any()
        ]
        rows = np.array([affine for affine, _ in linear]).reshape(-1, self.dimension + 1)
        return rows, np.array([exact for _, exact in linear], bool)

    def _draw(self, rng: np.random.Generator, count: int) -> Matrix:
        """Points that meet the linear constraints before snapping, where those leave any room."""
        if self.polytope.is_cube or self.polytope.center is None:
            return rng.random((count, self.dimension))
        starts = np.tile(self.polytope.center, (count, 1))
        return hit_and_run(self.polytope, starts, rng, 20 + 8 * self.dimension, self.polytope.axes)

    def _approach(self, feasible: Matrix, targets: Matrix) -> Matrix:
        """Goes from feasible points as far towards their targets as a few halvings allow."""
        reached = feasible.copy()
        for share in (0.5, 0.5, 0.25, 0.25, 0.1):
            tries = self.snap(reached + share * (targets - reached))
            reached = np.where(self.contains(tries)[:, None], tries, reached)
        return reached

    @cached_property
    def _anchors(self) -> Matrix:
        """A few feasible points, the same in every process. Without any, the set counts as empty."""
        found = np.empty((0, self.dimension))
        for points in self._searches(_Timed(self.condition.parts, math.inf)):
            found = np.vstack([found, points])
            if len(found) >= 8:
                break
        return (found if len(found) else self._scatter())[:64]

    def _scatter(self) -> Matrix:
        """The feasible ones among a few random points."""
        points = self.snap(np.random.default_rng(0).random((256, self.dimension)))
        return points[self.contains(points)]

    def _searches(self, condition: _Timed) -> Iterator[Matrix]:
        """The feasible points that each of several searches finds."""
        rng = np.random.default_rng(0)
        searches: tuple[Callable[[], Matrix], ...] = (
            lambda: project(self, condition, self._draw(rng, 64)),
            lambda: self._solve_linear_part(rng, condition),
            lambda: self.snap(self._draw(rng, 200_000 // self.dimension**2 + 64)),
            lambda: project(self, condition, self._draw(rng, 4096 // self.dimension)),
        )
        for search in searches:
            points = search()
            yield points[self.contains(points)]

    def _solve_linear_part(self, rng: np.random.Generator, condition: _Timed) -> Matrix:
        """Points that meet the linear constraints exactly, however sparse the levels that do."""
        rows, exact = self._linear_rows(leave_out=np.zeros(self.dimension, bool))
        unit = np.where(self.discrete, self.step, self.high - self.low)
        limits = -(rows[:, :-1] @ self.low + rows[:, -1])
        linear = optimize.LinearConstraint(rows[:, :-1] * unit, np.where(exact, limits, -np.inf), limits)
        top = np.where(self.discrete, self.levels - 1, 1)
        found = np.empty((0, self.dimension))
        for attempt in range(16):
            # Random floors under the parameters make the solutions differ.
            floors = np.floor(top * rng.random(self.dimension) ** 2 / self.dimension * bool(attempt))
            solution = optimize.milp(
                np.zeros(self.dimension),
                integrality=self.discrete,
                bounds=optimize.Bounds(floors, top),
                constraints=linear,
                options={"node_limit": 2000, "time_limit": condition.seconds_left()},
            )
            condition.seconds_left()  # a search that was cut short proves nothing
            if solution.x is not None:
                found = np.vstack([found, np.clip(self.low + solution.x * unit, self.low, self.high)])
            elif not attempt:
                return found
        points = self.snap(self.points(found))
        return np.where(self.contains(points)[:, None], points, project(self, condition, points))
