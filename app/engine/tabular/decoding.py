"""Bytes to text. Where the file does not say how, the words that it should contain do."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from dataclasses import dataclass

from app.engine.common.errors import InputError
from app.engine.tabular.text import fold, quoted

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old format, or with a password",
    b"\x1f\x8b": "compressed with gzip",
}
_WINDOWS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950", "euc_jp")
_OLDER = ("mac_roman", "cp850", "cp437", "cp866", "iso8859_2", "koi8_r")
# UTF-8 is here for a file that is sound but for a stray byte in a column that is not read.
_CODE_PAGES = (*_WINDOWS, "utf-8", *_EAST_ASIAN, *_OLDER)

NAME_THE_ENCODING = "save the file as UTF-8, or name its encoding, such as encoding=cp1252"


@dataclass(frozen=True, slots=True)
class Decoded:
    """With `guessed`, only ASCII and the expected words are sure to be what the author wrote."""

    text: str
    guessed: bool = False


def decode(data: bytes, encoding: str | None, expected: Iterable[str]) -> Decoded:
    """The text of a file in which the `expected` names and choices may occur."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError("file", f"this is {kind}; save the table as .xlsx or CSV")
    if encoding := _marked_encoding(data) or encoding or _wide_encoding(data):
        return Decoded(_decode_as(data, encoding))
    try:
        return Decoded(data.decode())
    except UnicodeDecodeError:
        return Decoded(data.decode(_code_page(data, expected), "replace"), guessed=True)


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 with no mark shows in its digits and delimiters, of which every other byte is zero."""
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= len(data[:4096]) // 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise InputError(f"row {line}", f"this is not {encoding} text; {NAME_THE_ENCODING}") from None
    except (LookupError, ValueError):
        raise InputError("encoding", f"{quoted(encoding)} is not known; try utf-8 or cp1252") from None


def _code_page(data: bytes, expected: Iterable[str]) -> str:
    """The code page in which the most expected words can be read, unless another shows different ones."""
    words = {fold(word) for word in expected if not word.isascii()}
    if not words:
        return _CODE_PAGES[0]
    # Splitting on a delimiter is safe in all of these code pages, and a table has few distinct words.
    cells = data.translate(bytes.maketrans(b",;\t\r", b"\n\n\n\n")).split(b"\n")
    sample = b"\n".join({cell for cell in cells if not cell.isascii()})
    found = {}
    for page in _CODE_PAGES:
        text = fold(sample.decode(page, "replace").replace("\n", ","))
        found[page] = {word for word in words if word in text}
    best = max(found, key=lambda page: sum(map(len, found[page])))
    for page, seen in found.items():
        if seen != found[best] and sum(map(len, seen)) == sum(map(len, found[best])):
            raise InputError("file", f"it reads differently as {best} and as {page}; {NAME_THE_ENCODING}")
    return best
