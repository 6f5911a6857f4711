"""How large a file may be. Time and memory go by the cell, so a file is measured before it is read."""

from __future__ import annotations

import re
from itertools import islice

from app.engine.common.errors import InputError

MOST_BYTES = 64 * 2**20
MOST_LINES = 250_000
MOST_CELLS = 4_000_000

_CELL_BORDER = re.compile(rb"[,;\t|] *| +")


class TooLarge(InputError):
    def __init__(self, excess: str) -> None:
        super().__init__("", f"the file has more than {excess}; send it in parts")


def check_size(lines: int = 0, cells: int = 0, unpacked: int = 0) -> None:
    if unpacked > MOST_BYTES:
        raise TooLarge(f"{MOST_BYTES // 2**20} MiB once it is unpacked")
    if lines > MOST_LINES:
        raise TooLarge(f"{MOST_LINES:,} lines")
    if cells > MOST_CELLS:
        raise TooLarge(f"{MOST_CELLS:,} cells")


def check_text_size(data: bytes) -> None:
    check_size(lines=max(data.count(b"\n"), data.count(b"\r")))
    if sum(map(data.count, b",;\t| ")) > MOST_CELLS:  # a quick count, which takes padding for cells
        check_size(cells=sum(1 for _ in islice(_CELL_BORDER.finditer(data), MOST_CELLS + 1)))
