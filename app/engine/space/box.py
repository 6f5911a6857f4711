"""The unit cube, and the way between it and users' parameters.

A *point* has one coordinate in [0, 1] per parameter that can vary. A parameter with m levels puts
level i at (i + 0.5) / m, so each level owns an equal share. *Numbers* are the same points in the
parameters' own units, with a choice as its place in the list.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.common.arrays import Matrix
from app.engine.common.records import Params
from app.engine.space.parameters import Categorical, Parameter

# Coordinates are multiples of 1 / GRID. A point then survives the trip to the simulator and back
# bit for bit, whatever the parameters' units.
GRID = 2.0**40


class Box:
    """The space without its constraints. Arrays of points have the shape (..., dimension)."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.parameters = dict(parameters)
        self.names = [name for name, p in parameters.items() if p.levels != 1] or list(parameters)[:1]
        self.axes = [parameters[name] for name in self.names]
        self.dimension = len(self.axes)
        self.defaults = {name: p.value(_range(p)[0]) for name, p in parameters.items()}

        self.levels = np.array([axis.levels for axis in self.axes], float)
        self.discrete = self.levels > 0
        self.nominal = np.array([isinstance(a, Categorical) and not a.ordered for a in self.axes])
        self.low, self.high, self.step, log = np.array([_range(axis) for axis in self.axes], float).T
        self.log = log > 0
        self._logs, self._grids = np.flatnonzero(self.log), np.flatnonzero(self.discrete)

        top = np.where(self.discrete, self.low + (self.levels - 1) * self.step, self.high)
        bottom = self.low - self.step / 2
        bottom = np.where(self.log, np.maximum(bottom, self.low / 2), bottom)
        self.origin = self._warp(bottom)
        self.extent = self._warp(top + self.step / 2) - self.origin
        self.extent[self.extent == 0] = 1

    def relaxed(self, points: Matrix) -> Matrix:
        """Numbers, as if every parameter were continuous and unbounded."""
        numbers = self.origin + points * self.extent
        if self._logs.size:
            numbers[..., self._logs] = np.exp(numbers[..., self._logs])
        return numbers

    def numbers(self, points: Matrix) -> Matrix:
        """The nearest numbers that the parameters can take."""
        numbers = np.minimum(np.maximum(self.relaxed(points), self.low), self.high)
        if self._logs.size:  # exp(log(x)) is not quite x, and a bound should come out as it went in
            numbers = np.where(points <= 0, self.low, np.where(points >= 1, self.high, numbers))
        if (grids := self._grids).size:
            low, step = self.low[grids], self.step[grids]
            steps = np.minimum(np.rint((numbers[..., grids] - low) / step), self.levels[grids] - 1)
            numbers[..., grids] = low + steps * step
        return numbers

    def points(self, numbers: Matrix) -> Matrix:
        return np.rint((self._warp(numbers) - self.origin) / self.extent * GRID) / GRID + 0.0

    def snap(self, points: Matrix) -> Matrix:
        """The nearest points that the parameters can take."""
        return self.points(self.numbers(points))

    def to_params(self, numbers: Matrix) -> list[Params]:
        return [
            self.defaults
            | {name: axis.value(x) for name, axis, x in zip(self.names, self.axes, row, strict=True)}
            for row in numbers.tolist()
        ]

    def to_numbers(self, params: Sequence[Params]) -> Matrix:
        axes = list(zip(self.names, self.axes, strict=True))
        rows = [[axis.number(each[name]) for name, axis in axes] for each in params]
        return np.array(rows, float).reshape(-1, self.dimension)

    def decode(self, points: Matrix) -> list[Params]:
        return self.to_params(self.numbers(points))

    def encode(self, params: Sequence[Params]) -> Matrix:
        return self.points(self.to_numbers(params))

    def embed(self, points: Matrix) -> Matrix:
        """Coordinates for measuring distance: any two choices of an unordered category are 1 apart."""
        if not self.nominal.any():
            return points
        corners = [
            (np.floor(points[..., [axis]] * self.levels[axis]) == np.arange(self.levels[axis])) * 0.5**0.5
            for axis in np.flatnonzero(self.nominal)
        ]
        return np.concatenate([points[..., ~self.nominal], *corners], axis=-1)

    def distances(self, points: Matrix, to: Matrix) -> Matrix:
        """The distance in `embed`'s coordinates from each of `points` to the one point `to`."""
        offsets = points - to
        offsets[:, self.nominal] = offsets[:, self.nominal] != 0
        return np.sqrt(np.einsum("ij,ij->i", offsets, offsets))

    def _warp(self, numbers: Matrix) -> Matrix:
        if not self._logs.size:
            return numbers
        warped = numbers.copy()
        warped[..., self._logs] = np.log(warped[..., self._logs])
        return warped


def _range(parameter: Parameter) -> tuple[float, float, float, bool]:
    """The lowest number, the highest, the step (0 in a continuum), and whether the scale is logarithmic."""
    if isinstance(parameter, Categorical):
        return 0, parameter.levels - 1, 1, False
    return parameter.low, parameter.high, parameter.step or parameter.levels, parameter.log
