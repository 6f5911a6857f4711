"""CSV as plain data, for programs that read and write it with no session."""

from __future__ import annotations

from typing import Any

from app.engine.definition import Definition
from app.engine.tabular import ImportOptions, Reading, write_trials

__all__ = ["read_observations", "write_trials"]


def read_observations(data: bytes, definition: Definition, **options: Any) -> list[dict[str, Any]]:
    """Every result in the file, as `params`, `value`, `metrics` and `seed`."""
    return [
        {"params": each.params, "value": each.measurement.value}
        | {"metrics": each.measurement.metrics, "seed": each.seed}
        for each in Reading(data, definition, ImportOptions(**options))
    ]
