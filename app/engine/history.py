"""Every result of a session, in the order it arrived, as columns."""

from __future__ import annotations

import typing
from collections.abc import Sequence

import numpy as np

from app.engine.common.arrays import Indices, Mask, Matrix, Vector
from app.engine.common.records import Params, Result, Source
from app.engine.space import Space

Key = tuple[int, int]

MOST_METRICS = 64
_LARGEST_VALUE = 1e100  # beyond it, the moments of a sample overflow
_SOURCES = typing.get_args(Source)


def key_of(point: Vector, seed: int) -> Key:
    """What identifies a run within this process."""
    return hash(point.tobytes()), int(seed)


class History:
    """Append-only. `values` are always to be minimised: `sign` turns them back into the user's."""

    def __init__(
        self, space: Space, maximize: bool = False, probability: bool = False, metrics: Sequence[str] = ()
    ) -> None:
        self.space, self.sign, self.probability = space, -1.0 if maximize else 1.0, probability
        point = (space.dimension,)
        self._count = 0
        self._columns: dict[str, Matrix] = {
            "points": np.empty((0, *point)),
            "numbers": np.empty((0, *point)),
            "seeds": np.empty(0, np.int64),
            "sources": np.empty(0, np.int8),
            "feasible": np.empty(0, bool),
            "reported": np.empty(0),
            "values": np.empty(0),
            "errors": np.empty(0),
            "worst": np.empty(0),
        }
        self._metrics = {name: np.empty(0) for name in metrics}
        self._rows: dict[Key, int] = {}
        self._first_visits: dict[int, int] = {}
        self._repeats_agreeing = self._repeats_differing = 0
        self._repeat_squares = 0.0
        self._repeated: set[int] = set()
        self._has_errors = False
        self.last_repeat = 0  # the row at which a point was last run again

    def __len__(self) -> int:
        return self._count

    @property
    def points(self) -> Matrix:
        return self._columns["points"][: self._count]

    @property
    def seeds(self) -> Indices:
        """0 for an imported result whose seed is unknown."""
        return self._columns["seeds"][: self._count]

    @property
    def values(self) -> Vector:
        """NaN where the run failed. Under a probability objective, the indicator of margin >= 0."""
        return self._columns["values"][: self._count]

    @property
    def reported(self) -> Vector:
        """What the simulator said. Under a probability objective, the margin."""
        return self._columns["reported"][: self._count]

    @property
    def errors(self) -> Vector:
        """The known standard error of a value that is itself a mean; NaN for a single run."""
        return self._columns["errors"][: self._count]

    @property
    def worst(self) -> Vector:
        """The highest value up to and including each row; NaN before the first success."""
        return self._columns["worst"][: self._count]

    @property
    def feasible(self) -> Mask:
        """Imported results may break the constraints."""
        return self._columns["feasible"][: self._count]

    @property
    def completed(self) -> Mask:
        return ~np.isnan(self.values)

    @property
    def metrics(self) -> dict[str, Vector]:
        """NaN where a result lacks the metric."""
        return {name: column[: self._count] for name, column in self._metrics.items()}

    @property
    def nbytes(self) -> int:
        arrays = sum(column.nbytes for column in (*self._columns.values(), *self._metrics.values()))
        return arrays + 180 * len(self._rows) + 120 * len(self._first_visits)

    @property
    def spent(self) -> int:
        """The runs that count against a budget: not failures, imports or those of a comparison."""
        return int((self.completed & ~self.from_source("imported") & ~self.from_source("comparison")).sum())

    def from_source(self, source: Source) -> Mask:
        return self._columns["sources"][: self._count] == _SOURCES.index(source)

    def penalised(self, rows: Indices | slice = slice(None)) -> Vector:
        """Values in which a failure counts as the worst value seen."""
        values = self.values[rows]
        return np.where(np.isnan(values), self.worst[-1], values)

    def params(self, rows: Indices | Sequence[int]) -> list[Params]:
        """Exactly as they were run."""
        return self.space.to_params(self._columns["numbers"][rows])

    def row(self, key: Key) -> int | None:
        return self._rows.get(key)

    def has_visited(self, point: Vector) -> bool:
        """Whether one of the session's own runs has completed at this point."""
        return key_of(point, 0)[0] in self._first_visits

    def until(self, count: int) -> History:
        """The columns as they were after `count` results."""
        past = object.__new__(History)
        past.__dict__.update(self.__dict__, _count=count)
        return past

    @property
    def repeats(self) -> int:
        """How many of the session's own runs were at a point that it had run before."""
        return self._repeats_agreeing + self._repeats_differing

    @property
    def repeat_noise(self) -> float:
        """The deviation of a run, going by those repeats alone; infinite before one has differed."""
        return (self._repeat_squares / self.repeats) ** 0.5 if self._repeats_differing else np.inf

    @property
    def noisy(self) -> bool | None:
        """Whether repeating a point changes its value; None while the repeats so far cannot tell."""
        if self._repeats_differing or self.probability or self._has_errors:
            return True
        if len(self._repeated) < 2:
            return None
        # Where different points often tie, as counts do, two repeats may agree by chance.
        values = self.values[self.completed][:200]
        distinct = len(np.unique(values))
        if distinct >= 0.9 * (len(values) - self._repeats_agreeing) and distinct > 3:
            return False
        return False if self._repeats_agreeing >= 8 and distinct > 2 else None

    def extend(self, results: Sequence[Result]) -> list[Key]:
        """Adds results and returns their keys. A run reported twice counts once: it is no replication."""
        numbers = self.space.to_numbers([result.params for result in results])
        points = self.space.points(numbers)
        keys = [key_of(point, result.seed or 0) for point, result in zip(points, results, strict=True)]
        self._reserve(len(results))
        first, new = self._count, []
        for index, (key, result) in enumerate(zip(keys, results, strict=True)):
            if self._is_news(key, result):
                self._append(key, result)
                new.append(index)
        rows, columns = slice(first, self._count), self._columns
        columns["points"][rows], columns["numbers"][rows] = points[new], numbers[new]
        columns["feasible"][rows] = self.space.condition.holds(numbers[new])
        before = columns["worst"][first - 1] if first else np.nan
        columns["worst"][rows] = np.fmax(np.fmax.accumulate(columns["values"][rows]), before)
        return keys

    def _is_news(self, key: Key, result: Result) -> bool:
        """A late result still counts after its run was given up for lost."""
        row = self._rows.get(key)
        if row is None or result.source == "imported":
            return True
        return result.value is not None and bool(np.isnan(self._columns["values"][row]))

    def _append(self, key: Key, result: Result) -> None:
        row, columns = self._count, self._columns
        self._count += 1
        if key[1]:  # with no seed it is like no other run, and is never looked for
            self._rows.setdefault(key, row)
        columns["seeds"][row], columns["sources"][row] = key[1], _SOURCES.index(result.source)
        columns["errors"][row] = np.nan if result.standard_error is None else _bounded(result.standard_error)
        self._has_errors |= bool(result.standard_error)
        if result.value is None:
            columns["reported"][row] = columns["values"][row] = np.nan
            return
        value = self.sign * (float(result.value >= 0) if self.probability else _bounded(result.value))
        columns["reported"][row], columns["values"][row] = result.value, value
        for name, amount in result.metrics.items():
            if name not in self._metrics and len(self._metrics) < MOST_METRICS:
                self._metrics[name] = np.full(len(columns["values"]), np.nan)
            if name in self._metrics:
                self._metrics[name][row] = _bounded(amount)
        if result.source != "imported" and (visit := self._first_visits.setdefault(key[0], row)) != row:
            agrees = bool(columns["values"][visit] == value)
            self._repeats_agreeing += agrees
            self._repeats_differing += not agrees
            self._repeat_squares += float(columns["values"][visit] - value) ** 2 / 2
            self._repeated.add(visit)
            self.last_repeat = row

    def _reserve(self, more: int) -> None:
        capacity = len(self._columns["values"])
        if self._count + more <= capacity:
            return
        extra = max(more, capacity // 2, 64)
        for name, column in self._columns.items():
            # Zeros take no memory until they are written to.
            self._columns[name] = np.zeros((capacity + extra, *column.shape[1:]), column.dtype)
            self._columns[name][: self._count] = column[: self._count]
        for name, column in self._metrics.items():
            self._metrics[name] = np.append(column, np.full(extra, np.nan))


def _bounded(value: float) -> float:
    return min(max(value, -_LARGEST_VALUE), _LARGEST_VALUE)
