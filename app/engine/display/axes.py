"""A parameter as a figure's axis.

A value has a *position* on the figure, which is itself or a choice's place in the list, and a *unit*
coordinate from 0 to 1, in which regions are described.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.engine.common import wording
from app.engine.common.records import Params, Value
from app.engine.definition import Definition
from app.engine.display.marks import JSON, escape, wrap
from app.engine.space import Categorical, Parameter
from app.engine.space.box import Box

Window = tuple[float, float]

_LANE = 0.3  # how far points are spread to either side of their choice
_FEW_LEVELS = 8  # fewer than this each get a tick


def axes_of(definition: Definition) -> dict[str, Axis]:
    """One for each parameter that can vary."""
    return {
        name: (ChoiceAxis if isinstance(parameter, Categorical) else Axis)(name, parameter)
        for name, parameter in definition.space.items()
        if parameter.levels != 1
    }


def labelled(name: str, parameter: Parameter) -> str:
    return f"{name} ({parameter.unit})" if parameter.unit else name


class Axis:
    is_categorical = False

    def __init__(self, name: str, parameter: Parameter) -> None:
        self.name, self.parameter, self._box = name, parameter, Box({name: parameter})
        self.title = labelled(name, parameter)
        self.step, self.is_log = float(self._box.step[0]), bool(self._box.log[0])
        low, high = self._box.numbers(np.array([[0.0], [1.0]]))[:, 0].tolist()
        self.extent: Window = low, high

    def position(self, value: Value) -> float:
        return self.parameter.number(value)

    def scattered(self, params: Params) -> float:
        return self.position(params[self.name])

    def units(self, positions: Sequence[float]) -> list[float]:
        return self._box.points(np.array(positions, float)[:, None])[:, 0].tolist()

    def positions(self, units: Sequence[float]) -> list[float]:
        return self._box.relaxed(np.array(units, float)[:, None])[:, 0].tolist()

    def grid(self, size: int, window: Window | None = None) -> list[Value]:
        """Up to `size` values, evenly spread over a window of positions."""
        start, end = self.units(np.clip(window or self.extent, *self.extent).tolist())
        numbers = np.unique(self._box.numbers(np.linspace(start, end, size)[:, None]))
        return [self.parameter.value(number) for number in numbers.tolist()]

    def describe(self, params: Params) -> str:
        return escape(f"{self.name} = {wording.value(params[self.name])}")

    def spans(self, bounds: Sequence[Any]) -> list[Window]:
        """The stretches of the axis that a region's `bounds` cover."""
        return [(max(bounds[0] - self.step / 2, self.positions([0])[0]), bounds[1] + self.step / 2)]

    def around(self, bounds: Sequence[Any]) -> Window:
        """A window on a region's `bounds`, with some of its surroundings."""
        start, end = self.units(self.spans(bounds)[0])
        margin = max((end - start) / 2, 1e-6)
        low, high = np.clip(self.positions([start - margin, end + margin]), *self.extent).tolist()
        return low, high

    def layout(self, window: Window | None = None) -> JSON:
        start, end = np.log10(window or self.extent).tolist() if self.is_log else window or self.extent
        margin = 0.015 * (end - start) + (0 if self.is_log else self.step / 2)
        layout = {"title": wrap(self.title), "range": [start - margin, end + margin], "type": "linear"}
        if self.is_log:
            decades = {"dtick": math.ceil((end - start) / 6)} if end - start > 2 else {}
            return layout | {"type": "log", "tickformat": "~g"} | decades
        has_few_levels = end - start < _FEW_LEVELS * self.step
        return layout | ({"tick0": self.extent[0], "dtick": self.step} if has_few_levels else {})


class ChoiceAxis(Axis):
    is_categorical = True
    parameter: Categorical

    def scattered(self, params: Params) -> float:
        """Spread across the choice's lane, by an amount that each point keeps from draw to draw."""
        share = zlib.crc32(ascii((self.name, params)).encode()) / 2**31 - 1
        return self.position(params[self.name]) + _LANE * share

    def grid(self, size: int, window: Window | None = None) -> list[Value]:
        return self.parameter.choices if len(self.parameter.choices) <= size else super().grid(size, window)

    def spans(self, bounds: Sequence[Any]) -> list[Window]:
        places = {self.position(choice) for choice in bounds}
        starts, ends = (sorted(at for at in places if at + side not in places) for side in (-1, 1))
        return [(start - 0.47, end + 0.47) for start, end in zip(starts, ends, strict=True)]

    def around(self, bounds: Sequence[Any]) -> Window:
        return self.extent

    def layout(self, window: Window | None = None) -> JSON:
        choices = self.grid(4 * _FEW_LEVELS, window)
        return super().layout(window) | {
            "tickmode": "array",
            "tickvals": [self.position(choice) for choice in choices],
            "ticktext": [wrap(wording.value(choice), 14, lines=3) for choice in choices],
        }
