"""The bodies and answers of the reports, beside the engine's own."""

from typing import Literal

from pydantic import Field

from app.engine.common.records import Params
from app.engine.common.reports import Interval, Prediction
from app.service.common import limits
from app.service.common.schemas import Answer, Point, Request


class Predict(Request):
    points: list[Point] = Field(max_length=limits.POINTS, fail_fast=True)


class Predictions(Answer):
    predictions: list[Prediction]


class Milestone(Answer):
    """The recommendation as it stood after so many observations."""

    observations: int
    estimate: float | None
    interval: Interval | None
    params: Params
    basis: Literal["confirmed", "model"]


class Sample(Answer):
    """One raw observation, and how many there were with it."""

    trial: int
    observations: int
    value: float


class Progress(Answer):
    progress: list[Milestone]
    observations: list[Sample]
