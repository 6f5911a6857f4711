"""Tables and numbers for a terminal or a notebook."""

from __future__ import annotations

import difflib
import html
import json
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Rows = list[tuple[str, Any]]

MOST_NOTES = 10


def printable(text: str, *, lines: bool = False) -> str:
    """Names and messages come from anyone, so their control characters must not reach a terminal."""
    if text.isprintable():
        return text
    kept = "\n\t" if lines else ""
    return "".join(c if c.isprintable() or c in kept else repr(c)[1:-1] for c in text)


def cell(value: Any) -> str:
    """A value as a person reads it. `--json` has every digit."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return printable(json.dumps(value) if isinstance(value, bool) else str(value))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def point(params: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{cell(name)} = {'null' if value is None else cell(value)}" for name, value in params.items()
    )


def estimate(value: float, interval: Sequence[float] | None, level: float | None = None) -> str:
    """An estimate with its interval, to as many digits as the interval's width makes meaningful."""
    if not interval:
        return cell(value)
    low, high = interval
    size = max(abs(low), abs(high))
    if 1e-12 * size < high - low < math.inf and 1e-3 < size < 1e15:
        places = min(max(0, 2 - math.floor(math.log10(high - low))), 12)
        shown = [f"{number:.{places}f}" for number in (value, low, high)]
    else:
        shown = [cell(number) for number in (value, low, high)]
    kind = "" if level is None else f"{level:.0%} interval "
    return f"{shown[0]} ({kind}{shown[1]} to {shown[2]})"


def table(rows: Iterable[Sequence[Any]], header: Sequence[str] | None = None) -> str:
    """Aligned columns. Under a header, those that hold only numbers are aligned to the right."""
    body = list(rows)
    numeric = [header is not None and _holds_numbers(column) for column in zip(*body)]
    cells = [[cell(value) for value in row] for row in ([header, *body] if header and body else body)]
    widths = [max(map(_width, column)) for column in zip(*cells)]
    return "\n".join("  ".join(map(_pad, row, widths, numeric)).rstrip() for row in cells)


def html_table(rows: Rows) -> str:
    """For a notebook, which without these classes reads what stands between two dollar signs as TeX."""
    lines = (
        f"<tr><th>{html.escape(label)}</th><td>{html.escape(cell(value))}</td></tr>" for label, value in rows
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def _holds_numbers(column: Sequence[Any]) -> bool:
    kinds = {type(value) for value in column if value is not None}
    return bool(kinds) and kinds <= {int, float}


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text
    )


def _pad(text: str, width: int, right: bool) -> str:
    gap = " " * (width - _width(text))
    return gap + text if right else text + gap


def duration(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def resembling(name: str, known: Sequence[str]) -> list[str]:
    same_but_for_case = [each for each in known if each.casefold() == name.casefold()]
    return same_but_for_case or difflib.get_close_matches(name, known, n=1)


def suggest(name: str, known: Sequence[str]) -> str:
    """The mend for a name that is not among `known`."""
    if nearest := resembling(name, known):
        return f"did you mean {nearest[0]!r}?"
    listed = ", ".join(map(repr, known[:10])) + (", ..." if known[10:] else "")
    return f"use one of {listed}" if known else "there are none yet"


def guarantee(promise: Mapping[str, Any]) -> str:
    claim = f"no point is better by more than {cell(promise['tolerance'])}"
    return f"with probability {promise['level']:g}, {claim}" if promise["met"] else f"not shown: that {claim}"


def import_notes(answer: Mapping[str, Any]) -> list[str]:
    """What an import skipped and ignored, with a line for each reason."""
    rows: dict[str, list[str]] = {}
    for each in answer.get("skipped", ()):
        rows.setdefault(each["reason"], []).append(str(each["row"]))
    listed = list(rows.items())[:MOST_NOTES]
    notes = [f"skipped row{'s' * (len(some) > 1)} {_some(some)}: {printable(why)}" for why, some in listed]
    if more := answer.get("skipped_count", 0) - sum(len(some) for _, some in listed):
        notes.append(f"skipped {counted(more, 'other row')}")
    if ignored := answer.get("ignored_columns"):
        notes.append(f"ignored the column{'s' * (len(ignored) > 1)} {_some(list(map(repr, ignored)))}")
    return notes


def _some(items: Sequence[str]) -> str:
    more = len(items) - MOST_NOTES
    return ", ".join(items[:MOST_NOTES]) + (f" and {more} more" if more > 0 else "")


def best_rows(best: Mapping[str, Any], *, one_by_one: bool = False) -> Rows:
    """The recommendation as labelled lines, apart from the best single run."""
    if not best.get("params"):
        return [("recommended", "nothing yet")]

    def with_interval(found: Mapping[str, Any]) -> str:
        return estimate(found["estimate"], found["interval"], best["level"])

    basis = "fresh replications" if best["basis"] == "confirmed" else "the model, not yet confirmed"
    basis = "its own runs" if best.get("guarantee") and best["basis"] != "confirmed" else basis
    params = [(name, "null" if value is None else value) for name, value in best["params"].items()]
    rows: Rows = [
        *(params if one_by_one else [("recommended", point(best["params"]))]),
        ("front", "this is its knee, one of many trade-offs")
        if best.get("knee")
        else (_measure(best), with_interval(best)),
        ("basis", f"{basis} ({counted(best['observations'], 'run')})"),
    ]
    rows += [(f"metric {name}", with_interval(metric)) for name, metric in best["metrics"].items()]
    if feasibility := best["feasibility"]:
        rows.append(("feasibility", f"{feasibility['verdict']}: {feasibility['message']}"))
    if gain := best["improvement"]:
        rows.append(
            ("gain over start", f"{with_interval(gain)}, from {counted(gain['pairs'], 'pair')} of runs")
        )
    if promise := best.get("guarantee"):
        rows.append(("guarantee", guarantee(promise)))
    if lucky := best["best_observed"]:
        rows.append(("best single run", f"{cell(lucky['value'])} at {point(lucky['params'])}"))
    return rows + [("warning", warning) for warning in best.get("warnings", ())]


def _measure(best: Mapping[str, Any]) -> str:
    return f"{best['measure']} at {cell(best['tail'])}" if best.get("tail") else "estimate"


def comparison_rows(report: Mapping[str, Any]) -> Rows:
    """A line for each point: its settings, its estimate, and that less the first point's."""
    rows: Rows = [("state", "cancelled" if report["cancelled"] else report["state"])]
    for place, each in enumerate(report["points"]):
        found = {"estimate": each, "less the first": place and each["difference"]}
        said = [
            f"{words} {estimate(mean['estimate'], mean['interval'], report['level'])}"
            for words, mean in found.items()
            if mean and mean["estimate"] is not None
        ]
        rows.append((point(each["params"]), "; ".join([*said, counted(each["runs"], "run")])))
    if report["selected"]:
        rows.append(("selected", point(report["selected"])))
    if report["guarantee"] and report["state"] == "done":
        rows.append(("guarantee", guarantee(report["guarantee"])))
    return rows + [("warning", warning) for warning in report["warnings"]]


def front_rows(front: Mapping[str, Any]) -> Rows:
    """A line for each point: its settings, and what they give."""
    rows: Rows = []
    for each in front["points"]:
        gives = "; ".join(
            f"{cell(name)} {estimate(metric['estimate'], metric['interval'])}"
            for name, metric in each["metrics"].items()
        )
        rows.append((point(each["params"]), f"{gives}; {standing(each)}"))
    return (rows or [("front", "nothing yet")]) + [("warning", warning) for warning in front["warnings"]]


def standing(front_point: Mapping[str, Any]) -> str:
    return front_point["basis"] + ", knee" * front_point["knee"]
