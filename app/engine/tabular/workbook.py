"""An Excel workbook to cells."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from app.engine.common.errors import InputError, suggest
from app.engine.tabular.grid import Grid, Record
from app.engine.tabular.numbers import Stored
from app.engine.tabular.sizes import TooLarge, check_size
from app.engine.tabular.text import fold, quoted

_LAST_ROW = 2**20  # of any sheet that Excel can save
_FORMULA = re.compile(rb"</(?:\w+:)?f>")

# openpyxl warns of every style and extension that it drops, and none of them bears on a cell's value.
warnings.filterwarnings("ignore", module="openpyxl")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, wanted: str | None) -> dict[str, Grid]:
    """The sheet of that name, or else all that are not hidden."""
    try:
        return _read_sheets(data, wanted)
    except InputError:
        raise
    except Exception:  # a damaged archive fails in zlib, the XML parser or openpyxl, each in its own ways
        raise InputError(
            "file", "this is a workbook or a zip archive that cannot be read; save the table as .xlsx or CSV"
        ) from None


def _read_sheets(data: bytes, wanted: str | None) -> dict[str, Grid]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares.
        check_size(unpacked=sum(member.file_size for member in archive.infolist()))
        has_formulas = any(_FORMULA.search(archive.read(member)) for member in archive.infolist())
    sheets = _open(data, data_only=True)
    formulas = _open(data, data_only=False) if has_formulas else {}
    names = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    if wanted is not None:
        names = [name for name in sheets if name == wanted] or [n for n in sheets if fold(n) == fold(wanted)]
        if not names:
            raise InputError("sheet", f"there is no sheet {quoted(wanted)}; {suggest(wanted, sheets)}")

    grids, lines, cells = {}, 0, 0
    for name in names:
        records: list[Record] = []
        for number, row in enumerate(_rows(sheets[name], formulas.get(name)), 1):
            if number > _LAST_ROW:
                raise TooLarge(f"{_LAST_ROW:,} rows in a sheet")
            if any(row):
                records.append((number, row))
            check_size(lines + len(records), cells := cells + len(row))
        lines += len(records)
        grids[name] = Grid(records.__iter__)
    return grids


def _open(data: bytes, data_only: bool) -> dict[str, Any]:
    import openpyxl  # here, as it adds a fifth of a second to every command's start

    book: Any = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers declare too few rows, or a million too many
    return {sheet.title: sheet for sheet in book.worksheets}


def _rows(sheet: Any, formulas: Any | None) -> Iterator[list[str]]:
    typed_rows = repeat(()) if formulas is None else formulas.iter_rows(values_only=True)
    for cells, typed in zip(sheet.iter_rows(), typed_rows, strict=False):
        row = [_text(cell.value) for cell in cells]
        for index, formula in enumerate(typed):
            # A formula that nothing has worked out stays as it was typed, and must not pass for a blank.
            if formula is not None and cells[index].value is None and cells[index].data_type != "str":
                row[index] = str(formula)
        yield row


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value)
