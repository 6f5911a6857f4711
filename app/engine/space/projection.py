"""Moves points towards a condition: by Gauss-Newton steps where it has a slope, else level by level."""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Mask, Matrix
from app.engine.space.box import Box
from app.engine.space.conditions import HOPELESS, Condition, violation

MARGIN = 1e-10  # how far inside an inequality a point lands, so that snapping cannot push it out
_STEP = 1e-7
_MOST_ENTRIES = 2_000_000  # bounds the memory of the finite differences


def project(box: Box, condition: Condition, points: Matrix) -> Matrix:
    """Snapped points near `points`, most of which meet the condition. The caller checks which."""
    columns = condition.residuals(box.numbers(points[:1]))[0].shape[1]
    chunk = max(1, _MOST_ENTRIES // (2 * box.dimension * max(columns, box.dimension)))
    return np.vstack([_project(box, condition, points[i : i + chunk]) for i in range(0, len(points), chunk)])


def _project(box: Box, condition: Condition, points: Matrix) -> Matrix:
    points = np.where(box.nominal, box.snap(points), np.clip(points, 0, 1))
    points = box.snap(_descend(box, condition, points, ~box.nominal))
    if box.discrete.any():
        for mend in (_settle, _climb, _settle):
            broken = ~condition.holds(box.numbers(points))
            if broken.any():
                points[broken] = mend(box, condition, points[broken])
    return points


def _settle(box: Box, condition: Condition, points: Matrix) -> Matrix:
    """Lets the continuous coordinates make up for the rounding of the others."""
    return box.snap(_descend(box, condition, points, ~box.discrete))


def _descend(box: Box, condition: Condition, points: Matrix, movable: Mask) -> Matrix:
    """The shortest steps that meet the linearised constraints. One that was broken stays in force."""
    axes = np.flatnonzero(movable)
    if not axes.size:
        return points
    points, rows = points.copy(), np.arange(len(points))
    floor, ceiling = box.points(box.low)[axes], box.snap(np.ones(box.dimension))[axes]
    nudges = np.vstack([np.zeros(box.dimension), _STEP * np.eye(box.dimension)[axes]])
    free = np.ones((len(points), len(axes)), bool)
    binding: Mask = np.zeros((len(points), 1), bool)
    for _ in range(25):
        numbers = box.relaxed(points[rows, None] + nudges)
        numbers[..., ~movable] = box.numbers(points[rows, None])[..., ~movable]
        residuals, exact = (
            part.reshape(len(rows), len(nudges), -1)
            for part in condition.residuals(numbers.reshape(-1, box.dimension))
        )
        residuals, exact = np.clip(residuals, -HOPELESS, HOPELESS), exact[:, 0]
        slopes = (residuals[:, 1:] - residuals[:, :1]).swapaxes(1, 2) / _STEP
        lengths = np.linalg.norm(slopes, axis=2) + 1e-300
        with np.errstate(over="ignore"):
            distances = np.clip(residuals[:, 0] / lengths, -2, 2) + MARGIN * ~exact
        broken = np.where(exact, np.abs(distances) > 1e-13, distances > MARGIN / 2) & (lengths > 1e-300)
        binding = binding | broken | exact
        going = broken.any(axis=1)
        if not going.any():
            break
        normals = slopes / lengths[..., None] * binding[..., None] * free[:, None]
        rows, binding, free, normals = rows[going], binding[going], free[going], normals[going]
        step = np.linalg.pinv(normals, 1e-6) @ (distances[going] * binding)[..., None]
        moved = points[rows[:, None], axes] - step[..., 0]
        free &= (moved >= floor) & (moved <= ceiling)
        points[rows[:, None], axes] = np.clip(moved, floor, ceiling)
    return points


def _climb(box: Box, condition: Condition, points: Matrix) -> Matrix:
    """Changes one discrete parameter at a time, while that lessens the violation."""
    unit = np.eye(box.dimension)
    moves = [unit[axis] * box.step[axis] * sign for axis in np.flatnonzero(box.discrete) for sign in (-1, 1)]
    numbers, rows = box.numbers(points), np.arange(len(points))
    for _ in range(4 * len(moves)):
        tries = numbers[rows, None] + np.vstack([np.zeros(box.dimension), *moves])
        tries = np.where(box.nominal, tries % np.maximum(box.levels, 1), tries)
        flat = box.numbers(box.points(np.clip(tries, box.low, box.high))).reshape(-1, box.dimension)
        scores = np.where(condition.holds(flat), -1, violation(*condition.residuals(flat)))
        choice = scores.reshape(len(rows), -1).argmin(axis=1)
        numbers[rows] = flat.reshape(tries.shape)[np.arange(len(rows)), choice]
        rows = rows[choice > 0]
        if not rows.size:
            break
    return box.points(numbers)
