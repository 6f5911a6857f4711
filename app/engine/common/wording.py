"""Numbers and values as a reader wants them."""

from __future__ import annotations

import html
import json
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

_CLEAR_TEXT = re.compile(r"(?!(true|false|null)$)[^\W\d_](.*\S)?")


def number(x: float, digits: int = 5) -> str:
    """To so many significant digits, but with all of its whole part."""
    if x == 0 or 1e-4 <= abs(x) < 1e9:
        text = f"{Decimal(f'{x + 0.0:.{max(digits, len(str(int(abs(x)))))}g}'):,f}"
    else:
        text = re.sub(r"\.?0*e([+-])0*", r"e\1", f"{x:.{digits - 1}e}")
    return text.replace("-", "−")


def rounded(estimate: float, interval: tuple[float, float] | None) -> tuple[str, str | None]:
    """An estimate and its interval, with no more digits than the interval's width bears out."""
    margin = (interval[1] - interval[0]) / 2 if interval else 0.0
    # Where noise cancels exactly, all that is left of an interval is rounding error.
    if interval is None or margin <= 1e-10 * abs(estimate):
        return number(estimate, 6), None
    place = math.floor(math.log10(margin)) - 1

    def to_place(x: float) -> str:
        if place < -7 or abs(x) >= 1e9:
            return number(x, min(15, max(1, math.floor(math.log10(abs(x) or 1)) - place + 1)))
        return f"{x:z,.{max(0, -place)}f}".replace("-", "−")

    return to_place(estimate), " to ".join(map(to_place, interval))


def estimate(middle: float, interval: tuple[float, float] | None) -> str:
    text, ends = rounded(middle, interval)
    return f"{text} ({ends})" if ends else text


def value(given: object, digits: int = 5) -> str:
    """A parameter's value. Text that could pass for another type, or for nothing, is put in quotes."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        return number(given, digits)
    is_clear = isinstance(given, str) and _CLEAR_TEXT.fullmatch(given)
    return str(given) if is_clear else json.dumps(given, ensure_ascii=False)


def point(params: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value(each)}" for name, each in params.items())


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    return f"{number(100 * share, 3)}%"


def percentile(share: float) -> str:
    digits = number(100 * share)
    ending = "th" if digits[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(digits[-1], "th")
    return f"{digits}{ending} percentile"


def chance(probability: float) -> str:
    """No number of runs makes a thing certain, so rounding must not say that it is."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def limit(low: float, high: float) -> str:
    sides = (("at least", low), ("at most", high))
    return " and ".join(f"{words} {number(edge, 15)}" for words, edge in sides if math.isfinite(edge))


def html_table(rows: Iterable[tuple[str, str]]) -> str:
    """For a notebook, which without these classes reads what stands between two dollar signs as TeX."""
    lines = (f"<tr><th>{html.escape(label)}</th><td>{html.escape(text)}</td></tr>" for label, text in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'
