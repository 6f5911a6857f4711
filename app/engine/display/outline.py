"""The promising region's outline in the plane of two parameters."""

from __future__ import annotations

import itertools

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.common.reports import Region
from app.engine.display.axes import Axis
from app.engine.space import Space

_ELLIPSE_CORNERS = 72
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_WALLS = np.array([[-1, 0], [1, 0], [0, -1], [0, 1]]), np.array([0, 1, 0, 1])


def outline(region: Region, across: Axis, up: Axis, space: Space) -> list[list[float | None]]:
    """Positions across and up. None parts one piece from the next."""
    corners = _corners(region, across, up, space)
    if len(corners):
        x, y = across.positions(corners[:, 0].tolist()), up.positions(corners[:, 1].tolist())
        pieces = [list(zip(x, y, strict=True))]
    else:
        boxes = itertools.product(*(axis.spans(region.bounds[axis.name]) for axis in (across, up)))
        pieces = [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for (x0, x1), (y0, y1) in boxes]
    path = [corner for piece in pieces for corner in (*piece, piece[0], (None, None))]
    return [[corner[side] for corner in path] for side in (0, 1)]


def _corners(region: Region, across: Axis, up: Axis, space: Space) -> Matrix:
    """In unit coordinates. There are none where the region's bounds must do."""
    form, names = region.form, region.form["axes"]
    if any(axis.name not in names or space.nominal[space.names.index(axis.name)] for axis in (across, up)):
        return _SQUARE[:0]
    plane = [names.index(across.name), names.index(up.name)]
    if form["kind"] == "ellipsoid":
        # An ellipsoid's projection has the 2 × 2 block of its shape, whose root maps a circle onto it.
        squares, directions = np.linalg.eigh(np.array(form["shape"])[np.ix_(plane, plane)])
        angles = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        ellipse = np.array(form["center"])[plane] + circle * np.sqrt(np.maximum(squares, 0)) @ directions.T
        return _clipped(ellipse, *_WALLS)
    if form["kind"] == "polytope" and region.center:
        normals = np.array(form["normals"]).reshape(-1, len(names))
        rest = space.encode([region.center])[0][[space.names.index(name) for name in names]]
        rest[plane] = 0
        return _clipped(_SQUARE, normals[:, plane], form["offsets"] - normals @ rest)
    return _SQUARE[:0]


def _clipped(polygon: Matrix, normals: Matrix, offsets: Vector) -> Matrix:
    """The part of a convex polygon where `normals @ corner <= offsets` (Sutherland and Hodgman)."""
    for normal, offset in zip(normals, offsets, strict=True):
        excess, kept = polygon @ normal - offset, []
        for here, there in zip(range(len(polygon)), np.roll(range(len(polygon)), -1), strict=True):
            if excess[here] <= 0:
                kept.append(polygon[here])
            if excess[here] * excess[there] < 0:
                share = excess[here] / (excess[here] - excess[there])
                kept.append(polygon[here] + share * (polygon[there] - polygon[here]))
        polygon = np.array(kept).reshape(-1, 2)
    return polygon
