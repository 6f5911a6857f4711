"""What the engine raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the field and the mend."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field, self.problem = field, problem

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}" if self.field else self.problem


class Conflict(ValueError):
    """A second result for a trial that differs from the first."""


class StateError(ValueError):
    """Stored state that is damaged, or was written by a later release."""


class Paused(RuntimeError):
    """The search cannot go on by itself; the message says why."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The mend for a name that is not among `known`: the nearest one, or else the list."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := difflib.get_close_matches(name.casefold()[:200], by_folded, n=1):
        return f"did you mean {by_folded[nearest[0]]!r}?"
    names = list(by_folded.values())
    if not names:
        return "remove it"
    return "use one of " + ", ".join(map(repr, names[:20])) + (", ..." if names[20:] else "")
