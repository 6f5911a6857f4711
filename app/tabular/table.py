"""Text to a table: finds the delimiter and the header, and passes over what is not data."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from app.engine.common.errors import InputError
from app.tabular.columns import Expected, Header, Role, read_header
from app.tabular.text import quoted, trim

_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d")
# How far to look for the header. The cells are more than the widest row of a spreadsheet.
_MOST_ROWS, _MOST_CELLS = 100, 20_000


@dataclass(frozen=True, slots=True)
class Row:
    """`number` counts as a spreadsheet does: from 1, with titles and blank rows."""

    number: int
    cells: list[str]
    columns: dict[Role, int]

    def __getitem__(self, role: Role) -> str:
        """Blank if there is no such column, or the row ends before it."""
        index = self.columns.get(role, len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Table:
    delimiter: str
    header_row: int
    roles: list[Role]
    rows: list[Row]


def read_table(text: str, expected: Expected) -> Table:
    """The rows under the first header that has every required column."""
    lines = io.StringIO(text.lstrip("\ufeff"), newline="").readlines()
    delimiter, header_row, header = _find_header(lines, expected)
    headings = [trim(cell) for cell in header.cells]
    records = islice(_records(lines, delimiter), header_row, None)
    rows = [Row(number, cells, header.columns) for number, cells in records if _is_data(cells, headings)]
    _check_widths(rows, headings, delimiter)
    return Table(delimiter, header_row, list(header.columns), rows)


def _find_header(lines: list[str], expected: Expected) -> tuple[str, int, Header]:
    nearest: tuple[int, Header] | None = None
    for delimiter in _DELIMITERS:
        seen = 0
        try:
            for number, cells in islice(_records(lines, delimiter), _MOST_ROWS):
                if (seen := seen + len(cells)) > _MOST_CELLS:
                    break
                header = read_header(cells, expected)
                if cells and cells[0].startswith("#") and (header.problem or delimiter == " "):
                    header = read_header(_uncomment(cells), expected)
                if not header.problem:
                    return delimiter, number, header
                if header.recognised > (nearest[1].recognised if nearest else 0):
                    nearest = number, header
        except InputError:
            # Quotes only pair up under the right delimiter.
            continue
    if nearest:
        raise InputError(f"row {nearest[0]}", str(nearest[1].problem))
    example = ",".join(role.heading for role in expected.required)[:200]
    found = "no row names the columns" if any(map(trim, lines)) else "it is empty"
    raise InputError("file", f"{found}; start it with the header {example}")


def _uncomment(cells: list[str]) -> list[str]:
    """A header written as a comment, as NumPy and gnuplot have it."""
    first = cells[0].lstrip("# ")
    return [first, *cells[1:]] if first else cells[1:]


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                # Left to itself, the reader lets a quote that is never closed swallow the rows below it.
                record = lines[start : reader.line_num]
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            number, start = number + 1, reader.line_num
            yield number, cells
    except csv.Error:
        problem = "a cell opens a quotation mark and does not close it, or is too long"
        raise InputError(f"row {number + 1}", problem) from None


def _is_data(cells: list[str], headings: list[str]) -> bool:
    """Whether a row is more than a blank, a comment, or the header again, as in files joined together."""
    if not any(map(trim, cells)):
        return False
    first = trim(cells[0])
    if first.startswith(("#", "```")) and (len(cells) < len(headings) or not any(map(trim, cells[1:]))):
        return False
    return first != headings[0] or [trim(cell) for cell in cells] != headings


def _check_widths(rows: list[Row], headings: list[str], delimiter: str) -> None:
    """Refuses a row whose cells may have slipped into the wrong columns."""
    named = max(index for index, heading in enumerate(headings) if heading) + 1
    # People leave out a last, empty note. A row that ends where others have numbers has lost one of them.
    needed = (
        named if delimiter == " " else max((_end_of_numbers(row.cells[:named]) for row in rows), default=0)
    )
    for row in rows:
        for index, cell in enumerate(row.cells[named:], named):
            if trim(cell) and (index >= len(headings) or _NUMBER.match(cell)):
                mend = "put quotes round any cell with a comma in it" if delimiter == "," else "add a heading"
                raise InputError(
                    f"row {row.number}", f"{quoted(cell)} stands beyond the last heading; {mend}"
                )
        if len(row.cells) < needed:
            problem = f"it fills {len(row.cells)} of the {named} columns; complete it or remove it"
            raise InputError(f"row {row.number}", problem)


def _end_of_numbers(cells: list[str]) -> int:
    return next((end for end in range(len(cells), 0, -1) if _NUMBER.match(cells[end - 1])), 0)
