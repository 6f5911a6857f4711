"""The answers about comparisons, beside the engine's own."""

from app.engine.common.reports import Comparison
from app.service.common.schemas import Answer


class ComparisonList(Answer):
    comparisons: list[Comparison]
