"""Cells to a table: finds the header, and passes over what is not data."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from app.engine.common.errors import InputError
from app.engine.tabular.columns import Expected, Header, Role, read_header
from app.engine.tabular.delimited import UnpairedQuote
from app.engine.tabular.grid import Grid
from app.engine.tabular.layouts import rearrange
from app.engine.tabular.text import listed, quoted, trim

_T = TypeVar("_T")

_NUMBER = re.compile(r"\s*[-+]?[.,]?\d")
# How far to look for the header. The cells are more than the widest row of a spreadsheet.
_MOST_ROWS, _MOST_CELLS = 100, 20_000


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: list[str]
    columns: dict[Role, int]

    def __getitem__(self, role: Role) -> str:
        """Blank if there is no such column, or the row ends before it."""
        index = self.columns.get(role, len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def read(self, role: Role, convert: Callable[[str], _T]) -> _T:
        try:
            return convert(self[role])
        except ValueError as error:
            raise InputError(f"row {self.number}, column {quoted(role.name)}", str(error)) from None


@dataclass(frozen=True, slots=True)
class Table:
    """A grid with one of its rows taken for the header. It is the header if it has no problem."""

    grid: Grid
    header: Header
    header_row: int
    rows_above: int

    def rows(self) -> Iterator[Row]:
        headings, columns = self.header.headings, self.header.columns
        for number, cells in islice(self.grid.records(), self.rows_above + 1, None):
            if _is_data(cells, headings):
                yield Row(number, cells, columns)


def find_table(grids: Sequence[Grid], expected: Expected) -> Table:
    """The rows under the first header that has every required column, in the first grid that has one."""
    nearest: Table | None = None
    for grid in grids:
        table = _nearest_table(grid, expected)
        if table and not table.header.problem:
            _check_widths(table)
            return table
        if table and (not nearest or table.header.recognised > nearest.header.recognised):
            nearest = table
    if nearest:
        raise InputError(f"row {nearest.header_row}", str(nearest.header.problem))
    example = ",".join(role.heading for role in expected.required)[:200]
    found = "no row names the columns" if any(map(_has_text, grids[:1])) else "it is empty"
    raise InputError("file", f"{found}; start it with the header {example}")


def choose_sheet(sheets: Mapping[str, Grid], expected: Expected) -> str | None:
    """The one sheet that has the required columns, or else the one that comes nearest."""
    headers = {
        name: table.header for name, grid in sheets.items() if (table := _nearest_table(grid, expected))
    }
    fitting = [name for name, header in headers.items() if not header.problem]
    if len(fitting) > 1:
        raise InputError(
            "sheet", f"{listed(fitting)} all have the columns; name one, as in sheet={fitting[0]}"
        )
    nearest = sorted(headers, key=lambda name: -headers[name].recognised)
    return next(iter(fitting or nearest or sheets), None)


def _nearest_table(grid: Grid, expected: Expected) -> Table | None:
    nearest, seen = None, 0
    try:
        grid = rearrange(grid)
        for above, (number, cells) in enumerate(islice(grid.records(), _MOST_ROWS)):
            if (seen := seen + len(cells)) > _MOST_CELLS:
                break
            header = read_header(cells, expected)
            if cells and cells[0].startswith("#") and (header.problem or grid.delimiter == " "):
                header = read_header(_uncomment(cells), expected)
            if not header.problem:
                return Table(grid, header, number, above)
            if header.recognised > (nearest.header.recognised if nearest else 0):
                nearest = Table(grid, header, number, above)
    except UnpairedQuote:
        pass  # quotes only pair up under the right delimiter
    return nearest


def _has_text(grid: Grid) -> bool:
    try:
        return any(trim(cell) for _, cells in grid.records() for cell in cells)
    except UnpairedQuote:
        return True


def _uncomment(cells: list[str]) -> list[str]:
    """A header written as a comment, as NumPy and gnuplot have it."""
    first = cells[0].lstrip("# ")
    return [first, *cells[1:]] if first else cells[1:]


def _is_data(cells: list[str], headings: list[str]) -> bool:
    """Whether a row is more than a blank, a comment, or the header again, as in files joined together."""
    if not any(map(trim, cells)):
        return False
    first = trim(cells[0])
    if first.startswith(("#", "```")) and (len(cells) < len(headings) or not any(map(trim, cells[1:]))):
        return False
    return first != headings[0] or [trim(cell) for cell in cells] != headings


def _check_widths(table: Table) -> None:
    """Refuses a row of text whose cells may have slipped into the wrong columns."""
    headings, delimiter = table.header.headings, table.grid.delimiter
    if delimiter is None:
        return
    named = max(index for index, heading in enumerate(headings) if heading) + 1
    # People leave out a last, empty note. A row that ends where others have numbers has lost one of them.
    needed = named if delimiter == " " else 0
    first_of_width: dict[int, int] = {}
    for row in table.rows():
        for index, cell in enumerate(row.cells[named:], named):
            if trim(cell) and (index >= len(headings) or _NUMBER.match(cell)):
                mend = "put quotes round any cell with a comma in it" if delimiter == "," else "add a heading"
                raise InputError(
                    f"row {row.number}", f"{quoted(cell)} stands beyond the last heading; {mend}"
                )
        needed = max(needed, _end_of_numbers(row.cells[:named]))
        first_of_width.setdefault(len(row.cells), row.number)
    for width, number in first_of_width.items():
        if width < needed:
            problem = f"it fills {width} of the {named} columns; complete it or remove it"
            raise InputError(f"row {number}", problem)


def _end_of_numbers(cells: list[str]) -> int:
    return next((end for end in range(len(cells), 0, -1) if _NUMBER.match(cells[end - 1])), 0)
