"""A race's runs, arranged in rounds. In a round every point runs the same seed, and a noisy one some more."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from app.engine.common.arrays import Indices, Mask, Matrix, Vector

FIRST_STAGE = 8  # rounds that every point runs; fewer could not settle any pair
SINGLE_ROUNDS = 16  # rounds of one run each, from which a point's repeats are decided
MOST_REPEATS = 8  # runs of one point in a round
# Repeats spoil the pairing. They are made only if sharing seeds leaves more than this share of the variance.
UNSHARED = 0.6


@dataclass(frozen=True)
class Runs:
    """The runs that have ended, in any order. Those with the same draw had the same seed.

    A value is NaN if the run failed.
    """

    points: Indices
    draws: Indices
    values: Vector
    metrics: Mapping[str, Vector] = field(default_factory=dict)


class Rounds:
    """Each point's mean in each round, up to its first round that has not ended.

    Later rounds wait for that one, because the runs that end first may be the good ones.
    """

    def __init__(self, count: int, runs: Runs) -> None:
        self._count, self._runs = count, runs
        self.seeds_matter, self._repeats, self.limits = _study_opening(count, runs)
        cells, cell_of = np.unique(runs.draws // MOST_REPEATS * count + runs.points, return_inverse=True)
        rounds, points = np.divmod(cells, count)
        whole = np.flatnonzero(np.bincount(cell_of) >= self._size(points, rounds))
        whole = whole[np.argsort(points[whole], kind="stable")]
        unbroken = rounds[whole] == np.arange(len(whole)) - np.searchsorted(points[whole], points[whole])
        self._cell_of, self._cells = cell_of, whole[unbroken]
        self._points, self._rounds = points[self._cells], rounds[self._cells]
        self.done: Indices = np.bincount(self._points, minlength=count)
        self._starts = self.done.cumsum() - self.done

    def means(self, column: Vector) -> Vector:
        """A column of the runs, as each point's mean in each of its rounds: NaN if they all failed."""
        return group_means(column, self._cell_of)[self._cells]

    def table(self, means: Vector, points: Indices, length: int) -> Matrix:
        """The `means` of these points in their first rounds (points, length), padded with NaN."""
        rounds = np.arange(length)
        places = np.where(rounds < self.done[points, None], self._starts[points, None] + rounds, -1)
        return np.append(means, np.nan)[places]

    def first_stage(self, means: Vector) -> Matrix | None:
        """Every point's `means` in the first stage, or None until all of it has ended."""
        if self.done.min() < FIRST_STAGE:
            return None
        return self.table(means, np.arange(self._count), FIRST_STAGE)

    def alike(self, points: Mask) -> Iterator[tuple[Indices, int]]:
        """These points in groups that fill at least half of a table, each with its length."""
        sizes = np.where(points & (self.done > 0), np.frexp(self.done)[1], 0)
        for size in np.unique(sizes[sizes > 0]):
            group = np.flatnonzero(sizes == size)
            yield group, int(self.done[group].max())

    def failing(self) -> Mask:
        """The points that failed in most of their rounds, not counting rounds in which every point did."""
        failed = np.isnan(self.means(self._runs.values))
        telling = np.isin(self._rounds, self._rounds[~failed])
        tried, failures = (
            np.bincount(self._points[of], minlength=self._count) for of in (telling, telling & failed)
        )
        return failures > np.maximum(tried, FIRST_STAGE) / 2

    def missing(self, points: Indices, rounds: Indices, *under_way: Indices) -> tuple[Indices, Indices]:
        """What these rounds still lack: for each run, its place in `points`, and its draw."""
        places, slots = ranges(np.zeros_like(points), self._size(points, rounds))
        draws = rounds[places] * MOST_REPEATS + slots
        asked = np.append(self._runs.draws, under_way[1]) * self._count + np.append(
            self._runs.points, under_way[0]
        )
        due = ~np.isin(draws * self._count + points[places], asked)
        return places[due], draws[due]

    def _size(self, points: Indices, rounds: Indices) -> Indices:
        return np.where(rounds < SINGLE_ROUNDS, 1, self._repeats[points])


def ranges(starts: Indices, ends: Indices) -> tuple[Indices, Indices]:
    """Every number from each start up to its end: which range it is in, and the number."""
    sizes = np.maximum(ends - starts, 0)
    places = np.repeat(np.arange(len(sizes)), sizes)
    return places, np.arange(len(places)) + (starts - sizes.cumsum() + sizes)[places]


def _study_opening(count: int, runs: Runs) -> tuple[bool, Indices, Vector]:
    """Whether sharing seeds helps; each point's runs in a round; and its most rounds, until those are known.

    Runs in proportion to the standard deviations compare two points at the least cost.
    """
    rounds = runs.draws // MOST_REPEATS
    early = rounds < SINGLE_ROUNDS
    values, ended = np.full((count, SINGLE_ROUNDS), np.nan), np.zeros((count, SINGLE_ROUNDS), bool)
    values[runs.points[early], rounds[early]] = runs.values[early]
    ended[runs.points[early], rounds[early]] = True
    limits = np.where(ended.all(axis=1) & ended[:, :FIRST_STAGE].all(), np.inf, SINGLE_ROUNDS)
    seeds_matter, repeats = True, np.ones(count, np.int64)
    first = values[~np.isnan(values[:, :FIRST_STAGE]).any(axis=1), :FIRST_STAGE]
    if len(first) > 1:
        own = first.var(axis=1, ddof=1)
        unshared = (first - first.mean(axis=0)).var(axis=1, ddof=1).sum() / (len(first) - 1)
        seeds_matter = bool(unshared <= UNSHARED * own.mean())
        if not seeds_matter and np.median(own) > 0:
            ratios = np.nan_to_num(values.std(axis=1, ddof=1)) / np.median(own) ** 0.5
            repeats = np.clip(ratios, 1, MOST_REPEATS).round().astype(np.int64)
    return seeds_matter, repeats, limits


def group_means(column: Vector, groups: Indices, count: int = 0) -> Vector:
    known = ~np.isnan(column)
    totals, sizes = (np.bincount(groups, weights, count) for weights in (np.where(known, column, 0), known))
    return totals / np.where(sizes > 0, sizes, np.nan)
