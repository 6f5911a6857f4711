"""Rows of cells, before anything is known of what they mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

Record = tuple[int, list[str]]
"""A row's number and its cells. Rows count as in a spreadsheet: from 1, with titles and blank rows."""


@dataclass(frozen=True, slots=True)
class Grid:
    """`records` starts from the top at each call, so that a long file need not be held as cells."""

    records: Callable[[], Iterator[Record]]
    delimiter: str | None = None
