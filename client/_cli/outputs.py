"""Finding a run's value and metrics in what the program wrote: free text, JSON or a table."""

from __future__ import annotations

import collections
import contextlib
import csv
import io
import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

from client._cli.program import COLOUR, read_number, read_objectives, read_result
from client._connection import log
from client._records import JSON
from client._results import to_result, with_value

# Output is read in blocks, since there may be gigabytes. A match can span the overlap between two.
BLOCK_LENGTH = 1 << 20
OVERLAP_LENGTH = 1 << 12

# Between a label and its figure: blanks, punctuation, currency signs, a row of dots or a unit in brackets.
GAP = r"""(?:[ \t\xa0:=>,;|"'$€£¥]|\.\.+(?!\.)|[(\[][^()\[\]\d\n]{1,20}[)\]])*"""
# All that belongs to the figure, so that 1,5 or 12:30 is refused and not cut short.
FIGURE = r"[-+−]?\.?\d(?:[\d.,:/'_\xa0\u202f]*\d)?(?:\.?[EDQedq]?[-+]\d+|\.?[EDQedq]\d+|\.#\w+)?"
# What a run that went wrong prints in a figure's place. To pass over it would give an earlier figure.
NO_FIGURE = r"[-+]?(?i:nan|inf|infinity)\b|\*\*+"
ANYTHING_ELSE = r"[ \t]*[:=][ \t]*([\w(<?#-]\S*)"


class Output:
    """One file, or standard output. `name` is for messages, and its suffix gives the format."""

    def __init__(self, name: str, content: IO[bytes], encoding: str | None) -> None:
        self.name, self._content = name, content
        self.suffix = name.rpartition(".")[2].lower()
        content.seek(0)
        marked = json.detect_encoding(content.read(4))
        self._encoding = encoding if encoding and marked == "utf-8" else marked

    @contextlib.contextmanager
    def _text(self) -> Iterator[IO[str]]:
        self._content.seek(0)
        text = io.TextIOWrapper(self._content, self._encoding, errors="replace")
        try:
            yield text
        finally:
            text.detach()

    def blocks(self) -> Iterator[str]:
        """The text in whole lines, each block beginning with the last lines of the one before."""
        overlap = ""
        with self._text() as text:
            while block := text.read(BLOCK_LENGTH) + text.readline(BLOCK_LENGTH):
                yield overlap + COLOUR.sub("", block)
                overlap = COLOUR.sub("", block[-OVERLAP_LENGTH:]).partition("\n")[2]

    def end(self) -> str:
        return "".join(collections.deque(self.blocks(), 1))

    def field(self, name: str) -> Any:
        """What a JSON or CSV file has under this name. Raises KeyError if it has nothing, or is neither."""
        if self.suffix not in LOOKUPS:
            raise KeyError(name)
        with self._text() as text:
            try:
                return LOOKUPS[self.suffix](text, name)
            except (ValueError, RecursionError, csv.Error) as error:
                raise ValueError(f"{name!r} cannot be read from {self.name}: {error}") from None


def _by_key(text: IO[str], name: str) -> Any:
    """A key that stands once needs no path."""
    leaves = dict(_leaves(json.load(text), ""))
    paths = [name] if name in leaves else [path for path in leaves if path.endswith(f".{name}")]
    if len(paths) > 1:
        raise ValueError(f"it could be {paths[0]!r} or {paths[1]!r}; give the whole path")
    return leaves[paths[0] if paths else name]


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, (dict, list)):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(inner, f"{path}{key}.")
    else:
        yield path[:-1], value


def _by_heading(text: IO[str], name: str) -> str:
    """The last cell of the column of that name, or the second cell of the last row of that name."""
    lines = (line for line in text if line.strip(" \t\n,;") and not line.startswith("#"))
    start = list(itertools.islice(lines, 5))
    unquoted = re.sub(r'"[^"]*"', "", next((line for line in start if name in line), "".join(start)))
    delimiter = next((mark for mark in "\t;," if mark in unquoted), "\t")
    header: list[str] = []
    found = None
    for cells in csv.reader(itertools.chain(start, lines), delimiter=delimiter, skipinitialspace=True):
        row = [cell.strip() for cell in cells]
        if row[0] == name and row[1:] and re.fullmatch(f"{FIGURE}|{NO_FIGURE}", row[1]):
            found = row[1]
        elif name in row:
            header = row
        elif header and (len(row) < len(header) or any(row[len(header) :])):
            raise ValueError(f"a row has {len(row)} cells, but its header has {len(header)}")
        elif header:
            found = row[header.index(name)]
    if found is None:
        raise KeyError(name)
    return found


LOOKUPS = {"json": _by_key, "csv": _by_heading, "tsv": _by_heading}


class Pattern:
    """Where a figure is: a JSON key, a column, the label before it, or a regular expression's group."""

    def __init__(self, written: str) -> None:
        self.written = written
        label = r"[ \t\xa0]+".join(map(re.escape, written.split()))
        # `cost` is not found in `cost2` or `unit_cost`.
        label = r"(?<!\w)" * written[:1].isalnum() + label + r"(?!\w)" * written[-1:].isalnum()
        self._labelled = re.compile(rf"{label}(?:{GAP}({NO_FIGURE}|{FIGURE})|{ANYTHING_ELSE})")
        self._expressions = []
        with contextlib.suppress(re.error):
            if (expression := re.compile(written, re.MULTILINE)).groups:
                self._expressions.append(expression)

    def find(self, output: Output) -> Any:
        """The last one, as it is written. Raises KeyError if there is none."""
        with contextlib.suppress(KeyError):
            return output.field(self.written)
        for search in self._expressions if output.suffix in LOOKUPS else [self._labelled, *self._expressions]:
            matches = (match for block in output.blocks() for match in search.finditer(block))
            for last in collections.deque(matches, 1):
                return next((group for group in last.groups() if group is not None), "")
        raise KeyError(self.written)


class Reader:
    """Makes a result of a run's outputs. `needed` names the metrics that the session cannot do without."""

    def __init__(
        self,
        value: str | None,
        metrics: Mapping[str, str],
        needed: Sequence[str],
        decimal: str | None,
        objectives: Sequence[str] = (),
    ) -> None:
        self._value = Pattern(value) if value else None
        self._metrics = {name: Pattern(written) for name, written in metrics.items()}
        self._needed, self._decimal, self._objectives = needed, decimal, objectives

    def read(self, outputs: Sequence[Output]) -> JSON:
        """Raises ValueError, saying why, if there is no result."""
        result: JSON
        result = {"value": self._number(self._value, outputs)} if self._value else self._plain(outputs[0])
        if "error" in result:
            return result
        metrics = result.get("metrics", {})
        if "value" in result and "value" in self._objectives:
            metrics["value"] = result["value"]
        unnamed = {name: Pattern(name) for name in self._needed if name not in metrics}
        for name, pattern in (unnamed | self._metrics).items():
            try:
                metrics[name] = self._number(pattern, outputs)
            except ValueError as error:
                if name in self._needed:
                    raise ValueError(f"the session needs the metric {name!r}, and {error}") from None
                # A run may have cost hours, and is not thrown away for a side figure.
                log.warning("a result is stored without %s: %s", name, error)
        return to_result(with_value({**result, "metrics": metrics or None}, self._objectives))

    def _plain(self, output: Output) -> JSON:
        """The result of a program that was written for us."""
        text = output.end().replace("\n", " ") if output.suffix == "json" else output.end()
        if not self._objectives:
            return read_result(text, self._decimal)
        # A table's last row may have a number for each objective too, but in an order of its own.
        return (
            {} if output.suffix in ("csv", "tsv") else read_objectives(text, self._objectives, self._decimal)
        )

    def _number(self, pattern: Pattern, outputs: Sequence[Output]) -> float:
        for output in outputs:
            try:
                found = pattern.find(output)
            except KeyError:
                continue
            number = read_number(found, self._decimal) if isinstance(found, str) else found
            if number is None:
                mend = "; give --decimal if it is one" if "," in str(found) and not self._decimal else ""
                raise ValueError(
                    f"{pattern.written!r} in {output.name} is {found!r:.80}, which is not a number{mend}"
                )
            return number
        raise ValueError(
            f"there is no figure for {pattern.written!r} in {' or '.join(each.name for each in outputs)}"
        )
