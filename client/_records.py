"""The server's answers as Python values. Fields that a later server adds are passed over."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, TypeVar

from client._compat import SLOTS
from client._text import best_rows, comparison_rows, front_rows, html_table

JSON = dict[str, Any]
Interval = tuple[float, float]

Record = TypeVar("Record")


@dataclass(frozen=True, **SLOTS)
class Trial:
    """One run to make: simulate `params`, with the random numbers seeded by `seed`."""

    id: int
    params: dict[str, Any] = field(hash=False)
    seed: int


@dataclass(frozen=True, **SLOTS)
class Observation:
    """One run."""

    params: dict[str, Any]
    value: float


@dataclass(frozen=True, **SLOTS)
class MetricEstimate:
    """A metric's expected value at the recommended point."""

    estimate: float
    interval: Interval | None


@dataclass(frozen=True, **SLOTS)
class Feasibility:
    """How sure it is that every outcome constraint is met: "feasible", "uncertain" or "infeasible"."""

    probability: float
    verdict: str
    message: str


@dataclass(frozen=True, **SLOTS)
class Improvement:
    """The gain over the start point, positive when better, from `pairs` of runs on common seeds."""

    estimate: float
    interval: Interval | None
    pairs: int


@dataclass(frozen=True, **SLOTS)
class Guarantee:
    """If it is `met`, then with probability `level` no point is better by more than `tolerance`."""

    tolerance: float
    level: float
    met: bool


@dataclass(frozen=True, **SLOTS)
class Best:
    """The recommended point and its expected value. `params` is None before any result.

    `basis` is "confirmed" when the estimate rests on fresh replications, and otherwise "model".
    `best_observed` is the best single run, which under noise is mostly luck. With several objectives the
    point is the front's `knee`, and `estimate` is of the first. Otherwise `measure` says what it is of.
    """

    params: dict[str, Any] | None = None
    estimate: float | None = None
    interval: Interval | None = None
    level: float = 0.95
    basis: str = "model"
    observations: int = 0
    best_observed: Observation | None = None
    metrics: dict[str, MetricEstimate] = field(default_factory=dict)
    feasibility: Feasibility | None = None
    improvement: Improvement | None = None
    warnings: list[str] = field(default_factory=list)
    guarantee: Guarantee | None = None
    knee: bool = False
    measure: str = "mean"
    tail: float | None = None

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        return html_table(best_rows(asdict(self), one_by_one=True))


@dataclass(frozen=True, **SLOTS)
class Contender:
    """A point in a comparison. `difference` is its mean less the first point's, paired by seed."""

    params: dict[str, Any]
    runs: int
    failed: int
    estimate: float | None
    interval: Interval | None
    metrics: dict[str, MetricEstimate]
    difference: MetricEstimate | None


@dataclass(frozen=True, **SLOTS)
class Comparison:
    """`state` is "running" or "done". The differences' intervals hold together at `level`."""

    id: int
    state: str
    cancelled: bool
    runs: int
    budget: int
    level: float
    points: list[Contender]
    selected: dict[str, Any] | None
    guarantee: Guarantee | None
    warnings: list[str]

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        return html_table(comparison_rows(asdict(self)))


@dataclass(frozen=True, **SLOTS)
class SkippedRow:
    row: int
    reason: str


@dataclass(frozen=True, **SLOTS)
class Imported:
    """What an import stored and what it left out. `id` is None if it stored nothing, as in a dry run."""

    added: int
    id: int | None
    skipped: list[SkippedRow]
    skipped_count: int
    ignored_columns: list[str]


@dataclass(frozen=True, **SLOTS)
class FrontPoint:
    """One trade-off. `basis` is as in `Best`."""

    params: dict[str, Any]
    metrics: dict[str, MetricEstimate]
    basis: str
    observations: int
    knee: bool


@dataclass(frozen=True, **SLOTS)
class Front:
    """The best trade-offs, in order of the first objective, and the volume they cover up to `reference`."""

    points: list[FrontPoint]
    hypervolume: float | None
    reference: dict[str, float]
    level: float
    warnings: list[str]

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        return html_table(front_rows(asdict(self)))


def read_best(answer: JSON) -> Best:
    kinds = {"best_observed": Observation, "feasibility": Feasibility, "improvement": Improvement}
    return _read(Best, answer | _parts(answer, **kinds, guarantee=Guarantee))


def read_comparison(answer: JSON) -> Comparison:
    points = [_read(Contender, each | _parts(each, difference=MetricEstimate)) for each in answer["points"]]
    return _read(Comparison, answer | _parts(answer, guarantee=Guarantee) | {"points": points})


def read_front(answer: JSON) -> Front:
    return _read(
        Front, answer | {"points": [_read(FrontPoint, each | _parts(each)) for each in answer["points"]]}
    )


def read_imported(answer: JSON) -> Imported:
    skipped = [_read(SkippedRow, each) for each in answer["skipped"]]
    return _read(Imported, answer | {"id": answer["import"], "skipped": skipped})


def _parts(answer: JSON, **kinds: type) -> JSON:
    """The records within an answer: those of these `kinds`, and its metrics."""
    parts: JSON = {name: _read(kind, answer[name]) for name, kind in kinds.items() if answer.get(name)}
    metrics = {name: _read(MetricEstimate, metric) for name, metric in answer.get("metrics", {}).items()}
    return parts | {"metrics": metrics}


def _read(kind: type[Record], answer: JSON) -> Record:
    known = {name: answer[name] for name in kind.__annotations__ if name in answer}
    if known.get("interval"):
        known["interval"] = tuple(known["interval"])
    return kind(**known)


def flatten(trial: JSON) -> JSON:
    """A trial as a table's row. As in the CSV export, a metric's column is `metrics.NAME`.

    A parameter's column is its name, or `params.NAME` if that could be taken for another column.
    """
    own = {key: value for key, value in trial.items() if key not in ("params", "metrics")}
    for key, value in own.items():
        if key.endswith("_at") and value:
            own[key] = datetime.fromisoformat(value.replace("Z", "+00:00"))
    params = {
        f"params.{name}" if name in own or name.startswith(("params.", "metrics.")) else name: value
        for name, value in trial["params"].items()
    }
    metrics = {f"metrics.{name}": value for name, value in (trial["metrics"] or {}).items()}
    return {"id": own["id"], **params, "value": own["value"], **metrics, **own}
