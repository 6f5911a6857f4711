"""A session's trials as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from app.engine.definition import Definition
from app.engine.tabular.choices import spell
from app.engine.tabular.columns import DETAILS, Role, own_words

_CHUNK_CHARACTERS = 64 * 1024


def write_trials(
    definition: Definition,
    metric_names: Iterable[str],
    trials: Iterable[Mapping[str, Any]],
    extras: Iterable[str] = (),
) -> Iterator[str]:
    """The file in pieces, holding only one at a time. `trials` have the form that the API gives them.

    `extras` are the fields that few sessions use, and that get a column only in those.
    """
    details = [*DETAILS, *extras]
    metrics = list(dict.fromkeys([*definition.needed_metrics, *metric_names]))
    buffer = io.StringIO()
    if not all(word.isascii() for word in (*own_words(definition), *metrics)):
        # Excel takes a file for UTF-8 only with this mark. Scripts trip on it, so ASCII goes without.
        buffer.write("\ufeff")
    writer = csv.writer(buffer)
    param_headings = [Role("params", name).heading for name in definition.space]
    metric_headings = [Role("metrics", name).heading for name in metrics]
    writer.writerow(["id", *param_headings, "value", *metric_headings, *details])
    for trial in trials:
        measured = trial.get("metrics") or {}
        writer.writerow(
            [
                trial["id"],
                *(spell(trial["params"][name]) for name in definition.space),
                trial["value"],
                *(measured.get(name) for name in metrics),
                *(_detail(name, trial.get(name)) for name in details),
            ]
        )
        if buffer.tell() >= _CHUNK_CHARACTERS:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def _detail(name: str, value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    return spell(value) if value is not None and name in ("worker", "error", "retraction") else value
