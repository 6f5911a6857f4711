"""The bodies and answers of the reports, beside the engine's own."""

from pydantic import Field

from app.engine.common.reports import Prediction
from app.service.common import limits
from app.service.common.schemas import Answer, Point, Request


class Predict(Request):
    points: list[Point] = Field(max_length=limits.POINTS, fail_fast=True)


class Predictions(Answer):
    predictions: list[Prediction]
