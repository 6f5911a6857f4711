"""Text to cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from app.engine.common.errors import InputError
from app.engine.tabular.grid import Grid, Record

_DELIMITERS = ",;\t| "
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_ROWS_TO_JUDGE_BY = 100


class UnpairedQuote(InputError):
    """A sign of a damaged file, or of the wrong delimiter."""


def split(text: str) -> list[Grid]:
    """The text under each delimiter that it might have. Its header will tell which is right."""
    text = text.lstrip("\ufeff")
    return [Grid(partial(_records, text, delimiter), delimiter) for delimiter in _DELIMITERS]


def _records(text: str, delimiter: str) -> Iterator[Record]:
    records = _parse(text, delimiter)
    if _has_row_names(text, delimiter):
        number, headings = next(records)
        return chain([(number, ["", *headings])], records)
    return records


def _has_row_names(text: str, delimiter: str) -> bool:
    """Whether R's write.table wrote this: it puts a quoted name before each row, and no heading over them."""
    lines = [line[0] for line in islice(_LINE.finditer(text), 2)]
    if len(lines) < 2 or not all(line.startswith('"') for line in lines):
        return False
    try:
        header, *rows = (cells for _, cells in islice(_parse(text, delimiter), _ROWS_TO_JUDGE_BY) if cells)
    except UnpairedQuote:
        return False
    return (
        all(len(cells) == len(header) + 1 and cells[-1] for cells in rows)
        and len({cells[0] for cells in rows}) == len(rows) > 0
        # R leaves numbers bare. A file that quotes every cell has just lost a heading.
        and lines[1].count('"') < 2 * len(rows[0])
    )


def _parse(text: str, delimiter: str) -> Iterator[Record]:
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in _LINE.finditer(text):
            record.append(line[0].strip() if delimiter == " " else line[0])
            yield record[-1]

    number = 0
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(record) > 1:
                # Left to itself, the reader lets a quote that is never closed swallow the rows below it.
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            record.clear()
            number += 1
            yield number, cells
    except csv.Error:
        problem = "a cell opens a quotation mark and does not close it, or is too long"
        raise UnpairedQuote(f"row {number + 1}", problem) from None
