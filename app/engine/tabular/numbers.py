"""Numbers as they are written round the world. One that could be read in two ways is never guessed."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from app.engine.tabular.text import quoted, trim

Number = int | float
DECIMAL_MARKS = (".", ",")

_CURRENCY = re.compile(r"^([-+]?)[$€£¥₹] ?|(?<=\d) ?[$€£¥₹]$")
_LOOKALIKES = str.maketrans("−–’", "--'")
_MACHINE_FORM = re.compile(r"-?[0-9]{1,40}(?:([.,])[0-9]+(?:e[-+]?[0-9]+)?)?")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    # The last group has three digits; in India those before it have two.
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{grouping} '])(?:\d{{2,3}}(?P=group))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:[eEdD](?P<exponent>[-+]?\d+))?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Stored(str):
    """A number that a workbook holds as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


Cells = Iterable[tuple[str, Callable[[Number], bool] | None]]
"""Cells that hold numbers, each with any test of whether a number belongs in its column."""


class NumberFormat:
    """How one file writes its numbers: with a stated decimal mark, or as its own cells show."""

    def __init__(self, cells: Callable[[], Cells], delimiter: str | None, stated: str | None) -> None:
        self._allowed = (stated,) if stated else DECIMAL_MARKS
        # The form of a cell, as in 1,5, says more than a range that 1,500 only fits when read in one way.
        self._shown = self._marks_shown((cell, None) for cell, _ in cells()) or self._marks_shown(cells())
        # Files have semicolons between their cells because their numbers have commas.
        self._customary = {",": ".", ";": ","}.get(delimiter or "")

    def read(self, cell: str) -> Number:
        """The number in `cell`. Raises ValueError, with the cause, if it holds none or might hold two."""
        if isinstance(cell, Stored):
            return int(cell) if cell.lstrip("-").isdecimal() else _finite(float(cell), cell)
        # Nearly every cell takes this short cut.
        if (match := _MACHINE_FORM.fullmatch(cell)) and (not match[1] or {match[1]} == self._shown):
            return _finite(float(cell.replace(",", ".")), cell) if match[1] else int(cell)
        readings = _readings(cell, self._allowed)
        if not readings:
            raise ValueError(self._why_not(trim(cell)))
        if len(set(readings.values())) == 1:
            return _finite(readings.popitem()[1], cell)
        if len(self._shown) == 1:
            return readings[min(self._shown)]
        if not self._shown and self._customary and self._customary in _undress(cell):
            return readings[self._customary]
        raise ValueError(
            f"{quoted(trim(cell))} could be {readings['.']} or {readings[',']}; "
            "name the decimal mark, with decimal=. or decimal=,"
        )

    def _marks_shown(self, cells: Cells) -> set[str]:
        """The decimal marks without which some cell would make no sense."""
        shown: set[str] = set()
        for cell, admits in cells:
            if ("." in shown or "." not in cell) and ("," in shown or "," not in cell):
                continue
            readings = {} if isinstance(cell, Stored) else _readings(cell, self._allowed)
            marks = [mark for mark, number in readings.items() if admits is None or admits(number)]
            if len(marks) == 1:
                shown.update(marks)
        return shown

    def _why_not(self, cell: str) -> str:
        if not cell:
            return "the cell is empty; fill it in or remove the row"
        if cell.startswith("="):
            return f"{quoted(cell)} is a formula with no stored value; open the file in Excel and save it"
        if cell.endswith("%") and (readings := _readings(cell[:-1], self._allowed)):
            number = min(readings.values(), key=abs)
            return f"{quoted(cell)} could be {number:g} or {number / 100:g}; write it without the % sign"
        if _readings(cell, DECIMAL_MARKS):
            return f"{quoted(cell)} is not a number with the decimal mark {self._allowed[0]!r}"
        return f"{quoted(cell)} is not a number; correct it or remove the row"


def _finite(number: Number, cell: str) -> Number:
    if not math.isfinite(number):
        raise ValueError(f"{quoted(cell)} is too large a number")
    return number


def _readings(cell: str, marks: Iterable[str]) -> dict[str, Number]:
    """What `cell` means with each decimal mark under which it is a number."""
    text = _undress(cell)
    readings: dict[str, Number] = {}
    for mark in marks:
        if len(text) < 400 and (match := _GRAMMARS[mark].fullmatch(text)):
            sign, whole, group, fraction, exponent = match.groups()
            if group and exponent:
                continue
            digits = sign + (whole.replace(group, "") if group else whole)
            is_whole = fraction is None and exponent is None and len(digits) < 100
            readings[mark] = int(digits) if is_whole else float(f"{digits}.{fraction or 0}e{exponent or 0}")
    return readings


def _undress(cell: str) -> str:
    """`cell` without a spreadsheet's formatting: text marks, currency, an accountant's minus."""
    text = trim(cell)
    if not text.isascii():
        # Compatibility forms include full-width digits and thin spaces, but would also turn 10² into 102.
        text = "".join(
            char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
            for char in text
        ).translate(_LOOKALIKES)
    text = text.removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _CURRENCY.sub(r"\1", text)
