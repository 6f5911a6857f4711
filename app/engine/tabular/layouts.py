"""Files that are not one row of cells for each run, rearranged so that they are."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby, islice

from app.engine.common.errors import InputError
from app.engine.tabular.delimited import UnpairedQuote
from app.engine.tabular.grid import Grid, Record
from app.engine.tabular.sizes import check_size

_NETLOGO_PREAMBLE = 10  # rows: it has six
_PACKED = ("config", "summary")


def rearrange(grid: Grid) -> Grid:
    top: list[list[str]] = []
    with suppress(UnpairedQuote):  # it is reported once the header is known
        top.extend(cells for _, cells in islice(grid.records(), _NETLOGO_PREAMBLE) if cells)
    if any(cells[0] == "[run number]" and "".join(cells[1:2]).isdecimal() for cells in top):
        return replace(grid, records=list(_runs_in_columns(grid)).__iter__)
    if len(top) > 1 and set(_PACKED) <= set(top[0]):
        places = [top[0].index(heading) for heading in _PACKED]
        if all(place < len(top[1]) and top[1][place].startswith("{") for place in places):
            return replace(grid, records=partial(_unpacked, grid, _packed_headings(grid)))
    return grid


def _runs_in_columns(grid: Grid) -> Iterator[Record]:
    """BehaviorSpace's spreadsheet output, which gives each run a column for each reporter.

    The rows that come out are numbered as the runs are.
    """
    records = ((number, cells) for number, cells in grid.records() if any(cells))
    header_row, (_, *runs) = next(record for record in records if record[1][0] == "[run number]")
    rows: dict[str, list[str]] = {}
    for _, (label, *cells) in records:
        check_size(cells=len(rows) * len(runs))
        rows[label] = cells + [""] * (len(runs) - len(cells))
        # A run's last values are in the row [final], or else in the first row with no label.
        if label in ("[final]", ""):
            reporters, finals = [*rows.values()][-2:] if len(rows) > 1 else (runs, runs)
            break
    else:
        raise InputError("file", "this BehaviorSpace spreadsheet has no reporters' values")
    variables = {label: cells for label, cells in rows.items() if label and not label.startswith("[")}
    columns = [list(group) for _, group in groupby(range(len(runs)), runs.__getitem__)]
    yield header_row, [*variables, *(reporters[column] for column in columns[0])]
    for own in columns:
        if runs[own[0]].isdecimal():
            settings = (cells[own[0]] for cells in variables.values())
            yield int(runs[own[0]][:18]), [*settings, *(finals[column] for column in own)]


def _packed_headings(grid: Grid) -> list[str]:
    headings: dict[str, None] = {}
    for count, (_, row) in enumerate(_unpacked_rows(grid), 1):
        headings |= dict.fromkeys(row)
        check_size(cells=count * len(headings))
    return list(headings)


def _unpacked(grid: Grid, headings: list[str]) -> Iterator[Record]:
    yield 1, headings
    for number, row in _unpacked_rows(grid):
        yield number, [row.get(heading, "") for heading in headings]


def _unpacked_rows(grid: Grid) -> Iterator[tuple[int, dict[str, str]]]:
    """The export that Weights & Biases' manual gives, with a Python dictionary in two cells of each row."""
    records = grid.records()
    _, headings = next(records)
    for number, cells in records:
        row = dict(zip(headings, cells, strict=False))
        for heading in _PACKED:
            try:
                row |= _entries(heading, ast.parse(row.pop(heading, "") or "{}", mode="eval").body)
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                raise InputError(f"row {number}, column {heading!r}", "this is not a dictionary") from None
        yield number, row


def _entries(prefix: str, node: ast.expr) -> Iterator[tuple[str, str]]:
    """A dictionary's entries, nested ones included. They are read as text, and nothing is evaluated."""
    if not isinstance(node, ast.Dict):
        raise ValueError
    for key, item in zip(node.keys, node.values, strict=True):
        name = f"{prefix}.{key.value!s}" if isinstance(key, ast.Constant) else prefix
        if isinstance(item, ast.Dict):
            yield from _entries(name, item)
        else:
            yield name, str(item.value) if isinstance(item, ast.Constant) else ast.unparse(item)
