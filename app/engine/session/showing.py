"""The part of `Optimizer` that shows its session to people."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import IO, Any

from app.engine.answers.insights import Importance, Sensitivity, Validation
from app.engine.common.validation import validate
from app.engine.display.figures import figure
from app.engine.display.report import report
from app.engine.display.study import Study
from app.engine.display.view import View
from app.engine.session.planner import Planner


class Showing(ABC):
    def importance(self, metric: str | None = None) -> Importance:
        """Each parameter's share of the variation over the whole space, with an interval."""
        return self._current().insights().importance(metric)

    def sensitivity(self, metric: str | None = None) -> Sensitivity:
        """What a small move of each parameter from the recommendation does, with an interval."""
        return self._current().insights().sensitivity(metric)

    def validation(self, metric: str | None = None) -> Validation:
        """Predicted against observed values, at points that the model did not see."""
        return self._current().insights().validation(metric)

    def figure(self, name: str, **options: Any) -> Any:
        """One of the dashboard's figures, as a `plotly.graph_objects.Figure`."""
        from plotly.graph_objects import Figure  # slow to import

        return Figure(figure(self._study(), name, validate(View, options)))

    def report(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Writes the study as one HTML file, which opens with no network."""
        content = report(self._study()).encode()
        (Path(file).write_bytes if isinstance(file, str | os.PathLike) else file.write)(content)

    @abstractmethod
    def _current(self) -> Planner: ...

    @abstractmethod
    def _study(self) -> Study: ...
