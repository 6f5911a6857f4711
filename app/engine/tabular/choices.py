"""A categorical parameter's choices in cells, where 3, "3" and true must stay three different things."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

from app.engine.common.errors import suggest
from app.engine.common.records import Value
from app.engine.tabular.numbers import NumberFormat
from app.engine.tabular.text import fold, protect, protected, quoted, trim

# A spreadsheet saves a truth value in its own language.
_TRUE = ("true", "yes", "y", "t", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro")
_FALSE = ("false", "no", "n", "f", "falsch", "faux", "falso", "onwaar")
TRUTH_VALUES = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
GAPS = frozenset({"", "null", "none", "na", "n/a", "#n/a", "nan", "-"})


def spell(value: Value) -> str:
    """The cell for `value`: JSON, except that text goes without quotes."""
    return protect(value) if isinstance(value, str) else json.dumps(value)


class NoSuchChoice(ValueError):
    """A cell that fits none of the choices."""


class Choices:
    """Finds the choice that a cell stands for."""

    def __init__(self, choices: Sequence[Value], numbers: NumberFormat) -> None:
        self._choices, self._numbers = choices, numbers
        self._known = {spell(choice): choice for choice in choices}

    def read(self, cell: str) -> Value:
        """Raises ValueError, with the cause, unless the closest reading of `cell` fits just one choice."""
        if cell not in self._known:
            matches = next(filter(None, self._readings(cell)), [])
            if not matches:
                mend = suggest(trim(cell), map(spell, self._choices))
                raise NoSuchChoice(f"{quoted(trim(cell))} is not one of the choices; {mend}")
            if len(matches) > 1:
                spellings = " or ".join(map(spell, matches))
                raise ValueError(f"{quoted(trim(cell))} fits more than one choice; write {spellings}")
            self._known[cell] = matches[0]
        return self._known[cell]

    def _readings(self, cell: str) -> Iterator[list[Value]]:
        """The choices that fit `cell`, from the strictest reading to the loosest."""
        bare, folded = trim(cell), fold(cell)
        texts = [choice for choice in self._choices if isinstance(choice, str)]
        yield [choice for choice in self._choices if spell(choice) == bare]
        yield [text for text in texts if text in (cell, protected(cell))]
        # NetLogo keeps the quotation marks round its text.
        yield [text for text in texts if text == protected(bare) or bare in (text, f'="{text}"', f'"{text}"')]
        yield [
            choice
            for choice in self._choices
            if folded in (fold(spell(choice)), fold(choice) if isinstance(choice, str) else None)
        ]
        if folded in TRUTH_VALUES:
            yield [choice for choice in self._choices if choice is TRUTH_VALUES[folded]]
        if folded in GAPS:
            yield [choice for choice in self._choices if choice is None]
        try:
            number = self._numbers.read(cell)
        except ValueError:
            return
        yield [choice for choice in self._choices if choice == number and not isinstance(choice, bool)]
        yield [choice for choice in self._choices if choice == number]
