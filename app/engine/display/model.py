"""The method's model as it is drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.common.reports import Estimates, Interval
from app.engine.display.study import MOST_POINTS, Study

_LEAST_FEASIBLE_SHARE = 0.05
_DISTANCES_PER_FIGURE = 10**7


@dataclass(frozen=True)
class Cell:
    """It is blank if it has no mean. `metrics` are the means of those that have limits."""

    params: Params
    mean: float | None = None
    interval: Interval | None = None
    is_guess: bool = False
    metrics: Mapping[str, float] = field(default_factory=dict)

    @property
    def text(self) -> str:
        if self.mean is None:
            return ""
        return f"Model {wording.estimate(self.mean, self.interval)}" + ", far from any run" * self.is_guess

    def misses(self, limits: Mapping[str, Interval]) -> bool:
        return any(not limits[name][0] <= mean <= limits[name][1] for name, mean in self.metrics.items())


def predict(study: Study, points: Sequence[Params]) -> tuple[list[Cell], str]:
    """A cell for each point, and why the picture has gaps or lacks some that the reader would expect."""
    predictions = study.views.predict(points)
    allowed = sum(each.feasible for each in predictions)
    # Under an equality a grid misses the feasible set, and the whole picture would be blank.
    is_thin = allowed < _LEAST_FEASIBLE_SHARE * len(points)
    cells = [
        Cell(
            params,
            each.mean,
            each.interval,
            each.extrapolated,
            {n: m.estimate for n, m in each.metrics.items()},
        )
        if each.feasible or is_thin
        else Cell(params)
        for params, each in zip(points, predictions, strict=True)
    ]
    if is_thin:
        return cells, "The constraints allow almost none of these points, so the picture sets them aside."
    return cells, "It is blank where the constraints rule a point out." if allowed < len(points) else ""


def recent_estimates(study: Study) -> Estimates:
    """Each costs a pass over all results, so a long session gives fewer."""
    total = study.results + study.counts["failed"]
    limit = min(MOST_POINTS, -(-_DISTANCES_PER_FIGURE // total))
    return study.views.estimates(max(0, total - limit), limit)
