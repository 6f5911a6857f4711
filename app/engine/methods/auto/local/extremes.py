"""Values far from those of their neighbours, and whether they are a wall or luck.

A wall, where the output really is very high, repeats when its point is run again. Luck does not.
"""

from __future__ import annotations

import numpy as np

from app.engine.common import constants
from app.engine.common.arrays import Mask, Vector
from app.engine.surrogates.smoother import Design


class Extremes:
    """Of a window's runs, from their values in units of the typical spread.

    `found` marks the extremes. `excess` is each value less its neighbours', or NaN high up a wall.
    """

    def __init__(self, design: Design, values: Vector, heavy_tails: bool) -> None:
        self._design, self._values = design, values
        usual = self._usual(values)
        found = _in_the_valley(np.abs(values - usual), usual)
        if heavy_tails and found.any():
            # A seed that was replayed may have struck a run's neighbours too, and would pass for a wall.
            suspect = np.isin(design.window.streams, design.window.streams[found])
            usual = np.where(suspect, self._usual(np.where(suspect, np.nan, values)), usual)
            found = _like_those_in_the_valley(np.abs(values - usual), usual)
        self.excess, self.found = np.where(usual < constants.EXTREME, values - usual, np.nan), found

    @property
    def luck_seen(self) -> bool:
        """Whether one has failed to repeat."""
        places = self._design.window.places
        lowest, highest = np.full((2, places.max() + 1), np.nan)
        np.fmin.at(lowest, places, self._values)
        np.fmax.at(highest, places, self._values)
        return bool(
            (
                self.found & ((highest - lowest)[places] > (1 - constants.UNREPEATED) * np.abs(self.excess))
            ).any()
        )

    @property
    def net(self) -> float:
        """Their mean, or 0 if they may cancel."""
        return mean_if_one_sided(self.excess[self.found])

    @property
    def two_sided(self) -> bool:
        signs = np.sign(self.excess[self.found])
        return bool(min((signs > 0).sum(), (signs < 0).sum()) >= constants.FEWEST_STRAYS)

    @property
    def untested(self) -> int | None:
        """The greatest one whose point has been run only once."""
        places = self._design.window.places
        runs = np.flatnonzero(self.found & (np.bincount(places)[places] == 1))
        return int(runs[np.abs(self.excess[runs]).argmax()]) if runs.size else None

    def _usual(self, values: Vector) -> Vector:
        """For each run, the median of the cells nearest to its own. One with no value counts as typical."""
        window = self._design.window
        means, _ = window.average(np.clip(values, -constants.EXTREME, constants.EXTREME))
        return np.median(means[self._design.neighbours], axis=1)[window.cell]


def _in_the_valley(sizes: Vector, usual: Vector) -> Mask:
    return (sizes > constants.EXTREME) & (usual < constants.VALLEY)


def _like_those_in_the_valley(sizes: Vector, usual: Vector) -> Mask:
    """The extremes in the valley, and any of their size on its sides, which would otherwise seem safe."""
    found = _in_the_valley(sizes, usual)
    if not found.any():
        return found
    alike = (sizes > max(constants.EXTREME, np.median(sizes[found]) / 2)) & (sizes < 2 * sizes[found].max())
    return found | (alike & (usual < constants.EXTREME))


def mean_if_one_sided(extremes: Vector, glitchy: bool = False) -> float:
    """Their mean, or 0 if gains and losses may cancel. A gain needs more proof: luck must not win."""
    losses, chance = np.sign(extremes).sum(), len(extremes) ** 0.5
    proven = abs(losses) >= constants.ONE_SIDED * chance
    presumed = not glitchy and losses >= min(len(extremes), constants.MOSTLY_LOSSES * chance)
    return float(extremes.mean()) if len(extremes) and (proven or presumed) else 0.0
