"""A simulator in any language: its command line for a trial, and the result in its output."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from client._cli.commands import UsageError
from client._records import JSON, Trial
from client._results import is_failure, read_metrics, to_result
from client._text import resembling, suggest

# Fortran writes D or Q for the E, and nothing at all before an exponent of three digits.
NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EDQ]([-+]?\d+))?", re.I | re.ASCII)
NUMBER_WITHOUT_E = re.compile(r"([-+]?\d*\.\d+)([-+]\d{3})", re.ASCII)
NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.I)
SEPARATOR = r"[,'\xa0\u202f]"
GROUPED = re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:{SEPARATOR}\d{{3}})+(?:\.\d*)?$")
COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")

# The part of Python's format that C and Fortran users know. With its closing letter, no script has one.
LAYOUT = r"[<>]?\+?\d{0,3}(?:\.\d{1,2})?[deEfgGs]"
STRAY = re.compile(r"(?<!\$)(\{([^\W\d]\w*)(:[^\s{}]*)?\})")


def as_argument(value: Any, layout: str | None = None) -> str:
    """Without a `layout`, text as it is and anything else as in JSON, so a float has all of its digits."""
    if layout:
        return format(value, layout)
    return value if isinstance(value, str) else json.dumps(value)


class Template:
    """Words in which `{name}` stands for a parameter, `{seed}` for the seed, `{trial}` for the id.

    `{name:10.4f}` gives a layout. Other braces are the program's own, as in awk, JSON or `${HOME}`, and
    `{{name}}` gives `{name}`. With `file`, the one word is that file's text.
    """

    def __init__(self, words: Sequence[str], parameters: Sequence[str], file: str | None = None) -> None:
        self._words = words
        names = list(dict.fromkeys([*parameters, "seed", "trial"]))
        known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        escaped = rf"\{{(\{{(?:{known}|\w+)(?::{LAYOUT})?\}})\}}"
        self._pattern = re.compile(rf"{escaped}|(?<!\$)\{{({known})(?::({LAYOUT}))?\}}")
        self.placeholders = {
            (name, layout) for word in words for _, name, layout in self._pattern.findall(word) if name
        }
        for word in words:
            for whole, name, layout in STRAY.findall(self._pattern.sub("", word)):
                # A file, or a word with spaces or quotes, may be a script whose braces are its own business.
                if resembling(name, names) if file else not (layout or re.search(r"""[\s"']""", word)):
                    mend = "write its layout like :10.4f" if name in names else suggest(name, names)
                    raise UsageError(
                        f"{whole} in {file or 'the command'} is not a placeholder; {mend} "
                        f"(write {{{whole}}} to pass the braces on)"
                    )

    def fill(self, trial: Trial, write: Callable[[Any, str | None], str] = as_argument) -> list[str]:
        """The words for a trial. A value is never split, and never searched for placeholders."""
        values = {"seed": trial.seed, "trial": trial.id, **trial.params}

        def written(match: re.Match[str]) -> str:
            return match[1] or write(values[match[2]], match[3])

        return [self._pattern.sub(written, word) for word in self._words]


def read_number(written: str, decimal: str | None = None) -> float | None:
    """The number that is all of `written`. Without a `decimal` mark, a comma must leave no doubt."""
    written = written.strip().replace("−", "-")
    if decimal == ",":
        written = written.translate(str.maketrans(",.", ".,"))
    if GROUPED.match(written) and (decimal or "." in written or written.count(",") != 1):
        written = re.sub(SEPARATOR, "", written)
    if number := NUMBER.fullmatch(written) or NUMBER_WITHOUT_E.fullmatch(written):
        return float(f"{number[1]}e{number[2] or 0}")
    return float(written) if NOT_FINITE.fullmatch(written) else None


def read_result(output: str, decimal: str | None = None) -> JSON:
    """The result on the last non-empty line. Raises ValueError, saying why, if there is none."""
    if not (line := _last_line(output)):
        raise ValueError("it printed nothing; its last line should be the result")
    if (number := read_number(line, decimal)) is not None:
        return to_result(number)
    if line.startswith("{"):
        try:
            return to_result(json.loads(line))
        except (ValueError, TypeError, RecursionError) as error:
            raise ValueError(f"its last line, {line!r:.200}, is not a result: {error}") from None
    mend = 'print one number or JSON like {"value": 1.5}, or say where the value is with --value'
    if re.fullmatch(r"[-+]?\d+,\d+", line):
        mend = "print it with a decimal point and no separators, or give --decimal"
    raise ValueError(f"its last line, {line!r:.200}, is not a result: {mend}")


def read_objectives(output: str, objectives: Sequence[str], decimal: str | None = None) -> JSON:
    """The metrics or the error on the last line, if it is JSON or has a number for each objective.

    The numbers go by a line of names above them, or else in order, but not if the names are used elsewhere.
    """
    line = _last_line(output)
    try:
        if line.startswith("{"):
            outcome = json.loads(line)
        else:
            gap = r"[\s;]+|,\s+" if decimal else r"[\s;,]+"
            outcome = [read_number(word, decimal) for word in re.split(gap, line.strip("[]() "))]
            names = re.split(r"[\s;,]+", _last_line(output.rpartition(line)[0].removesuffix("[1] ")))
            if len(names) == len(outcome) and set(objectives) <= set(names):
                outcome = dict(zip(names, outcome))
            elif all(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", output) for name in objectives):
                return {}
        if is_failure(outcome, objectives):
            return to_result(outcome)
        metrics = read_metrics(outcome, objectives)[1]
    except (ValueError, TypeError, RecursionError):
        return {}
    return {} if None in metrics.values() else {"metrics": metrics}


def _last_line(output: str) -> str:
    lines = re.split(r"[\r\n]", COLOUR.sub("", output).replace("\ufeff", "").strip())
    # R prints a number after its index.
    return lines[-1].strip().removeprefix("[1] ").strip()
