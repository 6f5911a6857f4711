"""What the insights say, in the user's units. These are also the HTTP answers."""

from __future__ import annotations

from pydantic import BaseModel

from app.engine.common.records import Params, Value
from app.engine.common.reports import Interval


class Insight(BaseModel):
    """It rests on `runs` at so many distinct `points`. If it is empty, `message` says why."""

    runs: int
    points: int
    message: str | None = None


class Share(BaseModel):
    """A parameter's total Sobol index, over the sum of all of them."""

    parameter: str
    share: float
    interval: Interval


class Importance(Insight):
    """How much each parameter moves the mean over the whole space, the largest first."""

    shares: list[Share] = []


class Move(BaseModel):
    """The change in the mean if the parameter alone goes `to` this value. `feasible` is by `constraints`."""

    to: Value
    change: float
    interval: Interval
    feasible: bool


class Moves(BaseModel):
    """A tenth of the range or one step either way, or to the other choices."""

    parameter: str
    moves: list[Move]


class Sensitivity(Insight):
    """What a small change to the recommendation, `params`, does. The largest comes first."""

    params: Params | None = None
    parameters: list[Moves] = []


class Check(BaseModel):
    """A point's mean over its `runs`, and what a model fitted without them expected, noise included."""

    params: Params
    runs: int
    observed: float
    predicted: float
    interval: Interval


class Validation(Insight):
    """`r_squared` is 1 for perfect predictions, and about 0 for ones no better than the overall mean."""

    checks: list[Check] = []
    r_squared: float | None = None
    coverage: float | None = None
