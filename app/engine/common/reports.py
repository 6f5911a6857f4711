"""What a session says of itself, in the user's units and direction. These are also the HTTP answers."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.engine.common import wording
from app.engine.common.records import Params, Value

LEVEL = 0.95
Z_LEVEL = 1.959964  # a normal interval at that level reaches so many standard deviations

NO_NOISE = (
    "Runs on different seeds gave the very same value, so the interval has no width. If the simulator is "
    "meant to be random, it ignores the trial's seed or fixes its own, and this holds for that seed only."
)

_MOST_SAMPLES = 1_000

Interval = tuple[float, float]


class Observation(BaseModel):
    """One run."""

    params: Params
    value: float


class MetricEstimate(BaseModel):
    """A metric's expected value at a point."""

    estimate: float
    interval: Interval | None


class Feasibility(BaseModel):
    """How sure it is that the recommended point meets every outcome constraint."""

    probability: float
    verdict: Literal["feasible", "uncertain", "infeasible"]
    message: str


class Improvement(BaseModel):
    """The gain over the start point, positive when better, from fresh pairs of runs on common seeds."""

    estimate: float
    interval: Interval | None
    pairs: int


class Guarantee(BaseModel):
    """If it is `met`, then with probability `level` no point is better by more than `tolerance`."""

    tolerance: float
    level: float
    met: bool


class Best(BaseModel):
    """The recommendation. `confirmed` rests on fresh replications that had no part in choosing it."""

    params: Params | None = Field(None, description="The recommended point; null before any result.")
    estimate: float | None = Field(None, description="Its estimated mean, or other `measure`.")
    interval: Interval | None = Field(None, description="A confidence interval for that estimate.")
    level: float = Field(LEVEL, description="The confidence of the intervals, 0.95.")
    basis: Literal["confirmed", "model"] = Field(
        "model", description="`confirmed` if the estimate rests on fresh runs of the point, or else `model`."
    )
    observations: int = Field(0, description="The number of runs behind the estimate.")
    best_observed: Observation | None = Field(
        None, description="The `params` and `value` of the best single run, which under noise is mostly luck."
    )
    metrics: dict[str, MetricEstimate] = Field(
        {}, description="An `estimate` and an `interval` for each metric, at that point."
    )
    feasibility: Feasibility | None = Field(
        None, description="With outcome constraints: their `probability`, a `verdict` and a `message`."
    )
    improvement: Improvement | None = Field(
        None, description="With a `start`: the gain over it (`estimate`, `interval`), from so many `pairs`."
    )
    guarantee: Guarantee | None = Field(
        None,
        description="With the method `select`: its `tolerance` and `level`, and whether they were `met`.",
    )
    warnings: list[str] = Field(
        [], description="Reasons for caution, such as that the answer is unconfirmed."
    )
    knee: bool = Field(
        False, description="Whether it is the knee of a front. `estimate` is then of the first objective."
    )
    measure: str = Field("mean", description="What `estimate` is: a mean, probability, quantile or cvar.")
    tail: float | None = Field(None, description="The level of that quantile or CVaR.")

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        rows = [(name, wording.value(value)) for name, value in (self.params or {}).items()]
        if self.estimate is None:
            return wording.html_table(rows or [("recommended", "nothing yet")])
        level, runs = f"{self.level:.0%} interval", wording.plural(self.observations, "run")
        if self.knee:
            rows.append(("front", "this is its knee, one of many trade-offs"))
        else:
            label = f"{self.measure} at {self.tail:g}" if self.tail else "estimate"
            rows.append((f"{label} ({level})", wording.estimate(self.estimate, self.interval)))
        rows.append(("basis", f"{self.basis}, from {runs}"))
        rows += [(f"metric {n}", wording.estimate(m.estimate, m.interval)) for n, m in self.metrics.items()]
        if self.feasibility:
            rows.append(("feasibility", f"{self.feasibility.verdict}: {self.feasibility.message}"))
        if self.improvement:
            rows.append(
                ("gain over start", wording.estimate(self.improvement.estimate, self.improvement.interval))
            )
        return wording.html_table(rows + [("warning", text) for text in self.warnings])


class Contender(BaseModel):
    """A point in a comparison. `difference` is its mean less the first point's, paired by seed."""

    params: Params
    runs: int
    failed: int
    estimate: float | None
    interval: Interval | None
    metrics: dict[str, MetricEstimate]
    difference: MetricEstimate | None


class Comparison(BaseModel):
    """The differences' intervals hold together at `level`. `selected` is the best, once it is done."""

    id: int
    state: Literal["running", "done"]
    cancelled: bool = False
    runs: int
    budget: int = Field(description="The most runs that it may take, failures included.")
    level: float
    points: list[Contender]
    selected: Params | None
    guarantee: Guarantee | None
    warnings: list[str]

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        rows: list[tuple[str, str]] = [("state", "cancelled" if self.cancelled else self.state)]
        for place, point in enumerate(self.points):
            said = [] if point.estimate is None else [wording.estimate(point.estimate, point.interval)]
            if place and (gap := point.difference):
                said.append(f"less the first {wording.estimate(gap.estimate, gap.interval)}")
            rows.append((wording.point(point.params), "; ".join([*said, wording.plural(point.runs, "run")])))
        if self.selected:
            rows.append(("selected", wording.point(self.selected)))
        if self.guarantee and self.state == "done":
            rows.append(("guarantee", "met" if self.guarantee.met else "not met"))
        return wording.html_table(rows + [("warning", text) for text in self.warnings])


class SkippedRow(BaseModel):
    row: int
    reason: str


class Imported(BaseModel):
    """What an import stored and what it left out. Its id is null if it stored nothing, as in a dry run."""

    model_config = ConfigDict(populate_by_name=True)

    added: int
    id: int | None = Field(alias="import")
    skipped: list[SkippedRow] = Field(description="At most a thousand of them.")
    skipped_count: int
    ignored_columns: list[str]


class BallEstimate(BaseModel):
    """The mean of the `count` observations in the ball round a sampled point."""

    params: Params
    estimate: float
    count: int


class Estimates(BaseModel):
    """A page of shrinking-ball estimates. The radius is a share of each parameter's range."""

    radius: float
    estimates: list[BallEstimate]
    next: int | None


class Region(BaseModel):
    """The promising region.

    `bounds` holds [low, high] for a number and the choices in play for a category. `form` is exact,
    over the unit coordinates of the parameters in `form["axes"]`, and is one of

        {"kind": "box"}
        {"kind": "polytope", "normals": A, "offsets": b}     A u <= b
        {"kind": "ellipsoid", "center": c, "shape": S}       (u - c)' inverse(S) (u - c) <= 1
    """

    center: Params | None
    bounds: dict[str, list[Value]]
    form: dict[str, Any]


class Surrogate(BaseModel):
    """The model behind predictions. `fit` holds measures of its quality, such as `r_squared`."""

    kind: str
    size: int
    parameters: dict[str, Any] = {}
    fit: dict[str, float | None] = {}


class Prediction(BaseModel):
    """The model's mean at a point, null before any result, and its uncertainty where it has one."""

    mean: float | None
    sd: float | None
    feasible: bool
    interval: Interval | None = Field(None, description="A 95 % interval for the mean.")
    extrapolated: bool = Field(
        False,
        description="Whether the point lies outside what the runs support, so that the mean is a guess.",
    )
    metrics: dict[str, MetricEstimate] = Field({}, description="The same for each constrained metric.")


class Milestone(BaseModel):
    """The recommendation as it stood after so many observations."""

    observations: int
    estimate: float | None
    interval: Interval | None
    params: Params
    basis: Literal["confirmed", "model"]


class Sample(BaseModel):
    """One raw observation, and how many there were with it."""

    trial: int
    observations: int
    value: float

    @staticmethod
    def among(count: int) -> range:
        """Which to show. The stride only ever doubles, so a chart keeps its points between polls."""
        return range(0, count, 1 << (max(count - 1, 0) // _MOST_SAMPLES).bit_length())


class Progress(BaseModel):
    progress: list[Milestone]
    observations: list[Sample]


class MethodInfo(BaseModel):
    """A method, the JSON Schema of its options, and which features of a definition it supports."""

    name: str
    summary: str
    options: dict[str, Any]
    supports: dict[str, bool]
