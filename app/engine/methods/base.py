"""What every method is given, and what it must provide.

A method minimises over the unit cube. It is never told a result: it reads the history when it is
asked for points. So the order in which results arrive is the history's business, not the method's.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar, get_args

import numpy as np

from app.engine.common import codec
from app.engine.common.arrays import Indices, Matrix, Vector
from app.engine.common.objectives import Objective
from app.engine.common.reports import Guarantee, Surrogate
from app.engine.common.seeds import search_seed
from app.engine.common.validation import Strict
from app.engine.estimators.mean import Mean, is_indicator
from app.engine.estimators.shrinking_ball import ball_means
from app.engine.estimators.tail import Tail
from app.engine.estimators.weights import mean_of, variances
from app.engine.history import History, Key, key_of
from app.engine.space import Space
from app.engine.surrogates.neighbours import NearestMean, ball_size

Feature = Literal[
    "integers", "categories", "constraints", "equalities", "outcome_constraints", "objectives", "tail"
]
FEATURES: tuple[Feature, ...] = get_args(Feature)
ANY_SPACE: frozenset[Feature] = frozenset(FEATURES) - {"outcome_constraints", "objectives", "tail"}

MOST_IN_BALLS = 20_000  # a longer history is thinned, so that a page of estimates has a bounded cost


class Options(Strict):
    """This method has no options."""


@dataclass(frozen=True)
class Batch:
    """Runs to make: points (n, d) and their seeds (n,)."""

    points: Matrix
    seeds: Indices


@dataclass
class Task:
    """The session as a method sees it.

    `budget` is the runs that the search may use in all, if there is a limit. `pending` holds the points
    of runs planned or under way. `limits` holds the range allowed to each constrained metric's mean.
    """

    space: Space
    history: History
    seed: int
    start: Vector | None = None
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    budget: int | None = None
    pending: dict[Key, Vector] = field(default_factory=dict)
    objectives: list[Objective] = field(default_factory=list)  # if several; the values are of the first
    tail: Tail | None = None  # if that is to be optimised, and not the mean

    @property
    def is_exact(self) -> bool:
        """Whether one run tells all there is to know about a point."""
        return not (self.limits or self.objectives) and self.history.noisy is False

    def is_pending(self, point: Vector) -> bool:
        place = key_of(point, 0)[0]
        return any(place == other for other, _ in self.pending)


class Model(Protocol):
    """A surrogate, in the history's units."""

    def predict(self, points: Matrix) -> tuple[Vector, Vector | None]:
        """The mean at each point, and its standard deviation if the model has one."""

    def describe(self) -> Surrogate: ...


class Area(Protocol):
    """A promising region."""

    def bounds(self) -> tuple[Vector, Vector]: ...

    def form(self) -> dict[str, Any]: ...


@dataclass
class Counters:
    """A method's random state: how many seeds and random streams it has used."""

    seeds: int = 0
    streams: int = 0


OptionsT = TypeVar("OptionsT", bound=Options)
StateT = TypeVar("StateT")


class Method(ABC, Generic[OptionsT, StateT]):
    """All that a method remembers is in `state`, a dataclass of bounded size that the codec can store.

    Anything else it keeps must follow from that and the history. Only `propose` may change what
    later calls propose: the other methods are views.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    options_type: ClassVar[type[Options]] = Options
    state_type: ClassVar[type]
    supports: ClassVar[frozenset[Feature]] = ANY_SPACE
    needs_confirming: ClassVar[bool] = True  # false if `estimate` allows for how the answer was chosen

    def __init__(self, task: Task, options: OptionsT) -> None:
        self.task, self.space, self.options = task, task.space, options
        self.counters = Counters()
        self.state: StateT
        self.converged = False

    @classmethod
    def check(cls, options: OptionsT, task: Task) -> None:
        """Raises InputError if the options do not suit the session."""

    def begin(self) -> None:
        """Called once, before the first `propose`. The history may hold results already."""
        # Counting on from the history keeps a session that lost its state from repeating itself.
        self.counters = Counters(len(self.task.history), len(self.task.history))
        self.state = self.initial_state()

    @abstractmethod
    def initial_state(self) -> StateT: ...

    @abstractmethod
    def propose(self, wanted: int, most: int) -> Batch:
        """`wanted` runs or more if it can, up to `most`. It may offer none only while runs are pending."""

    def catch_up(self) -> None:
        """Called before any view, to take in the latest results."""

    def recommend(self) -> Vector | None:
        """The answer so far. None leaves it to the best local mean."""
        return None

    def estimate(self, point: Vector, metric: str | None = None) -> Mean | None:
        """The mean of the objective, or of a metric, at a point: from its own runs, or else the nearest."""
        history = self.task.history
        column = history.values if metric is None else history.metrics[metric]
        rows = np.flatnonzero(~np.isnan(column))
        if not rows.size:
            return None
        distances = self.space.distances(history.points[rows], point)
        own = int((distances == 0).sum())
        enough = own > 2 or (metric is None and not np.isnan(history.errors[rows[distances == 0]]).all())
        nearest = rows[np.argsort(distances, kind="stable")[: own if enough else ball_size(len(rows))]]
        return mean_of(history, nearest) if metric is None else Mean.of(column[nearest], is_indicator(column))

    def guarantee(self, point: Vector) -> Guarantee | None:
        """What the method can promise of this answer, if it makes promises."""
        return None

    def rare_deviation(self) -> float:
        """What known rare events add to the deviation of a run of the answer. A few runs may miss it."""
        return 0.0

    def radius(self) -> float:
        """The shrinking ball's radius."""
        dimension = self.space.dimension
        return 0.1 * dimension**0.5 * max(len(self.task.history), 1) ** (-1 / (dimension + 4))

    def ball_estimates(self, rows: Indices) -> tuple[Vector, Indices]:
        """For completed rows of the history, the mean within `radius` and the count behind it."""
        history, embed = self.task.history, self.space.embed
        completed = np.flatnonzero(history.completed)
        pool = np.union1d(rows, completed[:: -(-len(completed) // MOST_IN_BALLS)])
        centers, points, weights = (
            embed(history.points[rows]),
            embed(history.points[pool]),
            1 / variances(history)[pool],
        )
        means, counts = ball_means(centers, points, weights * history.values[pool], self.radius())
        if (weights != 1).any():
            means /= ball_means(centers, points, weights, self.radius())[0]
        return means, counts

    def area(self) -> Area:
        return self.space.polytope

    def model(self) -> Model:
        """Only called once a run has completed."""
        return self._nearest_mean(self.task.history.values, 1 / variances(self.task.history))

    def metric_model(self, name: str) -> Model:
        """The same for a constrained metric."""
        return self._nearest_mean(self.task.history.metrics[name], np.ones(len(self.task.history)))

    def _nearest_mean(self, column: Vector, weights: Vector) -> Model:
        known = ~np.isnan(column)
        return NearestMean(self.space, self.task.history.points[known], column[known], weights[known])

    def fresh_seeds(self, count: int) -> Indices:
        """Seeds that no run has had. Use one for several points to get common random numbers."""
        first, self.counters.seeds = self.counters.seeds, self.counters.seeds + count
        return np.array([search_seed(self.task.seed, first + i) for i in range(count)], np.int64)

    def fresh_rng(self) -> np.random.Generator:
        self.counters.streams += 1
        return np.random.default_rng([self.task.seed, self.counters.streams])

    def dump(self) -> dict[str, Any]:
        return codec.encode({"counters": self.counters, "state": self.state})

    def load(self, stored: dict[str, Any]) -> None:
        self.counters = codec.decode(Counters, stored["counters"])
        self.state = codec.decode(self.state_type, stored["state"])
