"""What a session with several objectives says of its front. This is also the HTTP answer."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, Field

from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.common.reports import LEVEL, MetricEstimate


class FrontPoint(BaseModel):
    """One trade-off between the objectives."""

    params: Params
    metrics: dict[str, MetricEstimate] = Field(description="Each objective, and each constrained metric.")
    basis: Literal["confirmed", "model"] = Field(description="Whether the intervals rest on fresh runs.")
    observations: int = Field(description="Those fresh runs, or else the runs nearby that check the model.")
    knee: bool = Field(False, description="It is the most balanced point, which `best` recommends.")


class Front(BaseModel):
    """The points at which no objective can be improved without making another worse."""

    points: list[FrontPoint] = Field([], description="At most 50, from best to worst in the first objective.")
    hypervolume: float | None = Field(None, description="The volume between the points and `reference`.")
    reference: dict[str, float] = Field({}, description="As defined, or else a little beyond the front.")
    level: float = LEVEL
    warnings: list[str] = []

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        rows = []
        for point in self.points:
            settings = wording.point(point.params)
            gives = [f"{n} {wording.estimate(m.estimate, m.interval)}" for n, m in point.metrics.items()]
            rows.append((settings, "; ".join([*gives, point.basis + ", knee" * point.knee])))
        return wording.html_table(
            (rows or [("front", "nothing yet")]) + [("warning", w) for w in self.warnings]
        )
