"""Users' text in a cell: how it is kept from being taken for something else, and how it is compared."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_TEXT_MARK = "'"

# Words that a spreadsheet or pandas turns into a truth value, a gap or a date, as with "MARCH1".
_CONVERTED = re.compile(
    r"true|false|null|none|nan|n/?a|inf(inity)?"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/. ]?\d[\d\-/., ]*",
    re.IGNORECASE,
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))


def is_plain(text: str) -> bool:
    """Whether every reader takes `text` as it stands. Formulas and numbers never start with a letter."""
    return text[:1].isalpha() and text == trim(text) and not _CONVERTED.fullmatch(text)


def protect(text: str) -> str:
    """`text`, behind the apostrophe with which spreadsheets mark text if it needs one."""
    return text if is_plain(text) else _TEXT_MARK + text


def protected(cell: str) -> str | None:
    """The text behind a cell's apostrophe, if it has one."""
    return cell[1:] if cell.startswith(_TEXT_MARK) else None


def trim(cell: str) -> str:
    """`cell` without what cannot be seen in it or round it."""
    return (cell if cell.isascii() and cell.isprintable() else cell.translate(_INVISIBLE)).strip()


def fold(cell: str) -> str:
    """What is left of a name when letter case, Unicode form and the way words are joined are set aside."""
    folded = unicodedata.normalize("NFKC", trim(cell)).casefold().replace("’", "'")
    return re.sub(r"(?<=\w)[\s_\-–]+(?=\w)|\s+", " ", folded)


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:10])) + (", ..." if names[10:] else "")
