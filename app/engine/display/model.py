"""The method's model as it is drawn: blank where it is not to be believed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.common import wording
from app.engine.common.records import Params
from app.engine.common.reports import Z_LEVEL, Estimates, Interval
from app.engine.display.study import MOST_POINTS, Study

_LEAST_FEASIBLE_SHARE = 0.05
_DISTANCES_PER_FIGURE = 10**7


@dataclass(frozen=True)
class Cell:
    params: Params
    mean: float | None = None
    interval: Interval | None = None

    @property
    def text(self) -> str:
        return "" if self.mean is None else f"Model {wording.estimate(self.mean, self.interval)}"


def predict(study: Study, points: Sequence[Params]) -> tuple[list[Cell], str]:
    """A cell for each point, and why the picture has gaps or lacks some that the reader would expect."""
    predictions, floor = study.views.predict(points), _lowest_believable(study)
    # Under an equality a grid misses the feasible set, and the whole picture would be blank.
    is_thin = sum(each.feasible for each in predictions) < _LEAST_FEASIBLE_SHARE * len(points)
    cells, causes = [], set()
    for params, each in zip(points, predictions, strict=True):
        if not (each.feasible or is_thin):
            cells.append(Cell(params))
            causes.add("the constraints rule a point out")
        elif each.mean is None or (each.sd is None and study.sign * each.mean < floor):
            cells.append(Cell(params))
            causes.add("the model strays far beyond any run")
        else:
            reach = None if each.sd is None else Z_LEVEL * each.sd
            interval = None if reach is None else (each.mean - reach, each.mean + reach)
            cells.append(Cell(params, each.mean, interval))
    if is_thin:
        return cells, "The constraints allow almost none of these points, so the picture sets them aside."
    return cells, f"It is blank where {', or '.join(sorted(causes))}." if causes else ""


def recent_estimates(study: Study) -> Estimates:
    """Each costs a pass over all results, so a long session gives fewer."""
    total = study.results + study.counts["failed"]
    limit = min(MOST_POINTS, -(-_DISTANCES_PER_FIGURE // total))
    return study.views.estimates(max(0, total - limit), limit)


def _lowest_believable(study: Study) -> float:
    """Away from its data an interpolant may promise anything, and it has no sd with which to warn of that."""
    lucky = [study.best.best_observed.value] if study.best.best_observed else []
    costs = study.sign * np.array([value for _, value in study.runs] + lucky)
    lead = np.quantile(costs, 0.75) - costs.min() if costs.size else 0
    return float(costs.min() - lead / 2) if lead > 0 else -np.inf
