"""What a session says of itself, in the user's units and direction. These are also the HTTP answers."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel

from app.engine.common.records import Params, Value

LEVEL = 0.95

Interval = tuple[float, float]


class Observation(BaseModel):
    """One run."""

    params: Params
    value: float


class MetricEstimate(BaseModel):
    """A metric's expected value at the recommended point."""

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


class Best(BaseModel):
    """The recommendation. `confirmed` rests on fresh replications that had no part in choosing it."""

    params: Params | None = None
    estimate: float | None = None
    interval: Interval | None = None
    level: float = LEVEL
    basis: Literal["confirmed", "model"] = "model"
    observations: int = 0
    best_observed: Observation | None = None
    metrics: dict[str, MetricEstimate] = {}
    feasibility: Feasibility | None = None
    improvement: Improvement | None = None
    warnings: list[str] = []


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


class MethodInfo(BaseModel):
    """A method, the JSON Schema of its options, and which features of a definition it supports."""

    name: str
    summary: str
    options: dict[str, Any]
    supports: dict[str, bool]
