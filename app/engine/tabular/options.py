"""What the user may say about a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from app.engine.common.errors import InputError
from app.engine.tabular.numbers import DECIMAL_MARKS
from app.engine.tabular.text import quoted


@dataclass(frozen=True, slots=True)
class ImportOptions:
    """`columns` gives the file's heading for some of our names, as in {"value": "Total cost"}."""

    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    skip_outside: bool = False

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            raise InputError("decimal", f"{quoted(self.decimal)} is not a decimal mark; use '.' or ','")
