"""What an import leaves out, and why."""

from __future__ import annotations

from collections.abc import Sequence

from app.engine.common.errors import InputError
from app.engine.common.reports import Imported, SkippedRow

MOST_LISTED = 1_000


class Outside(InputError):
    """A point that is not in the session's space."""

    def refusal(self, place: str = "") -> InputError:
        return InputError(place + self.field, f"{self.problem} (skip_outside leaves such rows out)")


class Skipped:
    """Counts every skipped row, and lists the first. Routine ones give way to those that may surprise."""

    def __init__(self) -> None:
        self.count = 0
        self._notable: list[tuple[int, str]] = []
        self._routine: list[tuple[int, str]] = []

    def add(self, row: int, reason: str, routine: bool = False) -> None:
        self.count += 1
        rows = self._routine if routine else self._notable
        if len(rows) < MOST_LISTED:
            rows.append((row, reason))

    @property
    def rows(self) -> list[tuple[int, str]]:
        """Each row's number with the reason, in order."""
        return sorted((self._notable + self._routine)[:MOST_LISTED])

    def report(self, added: int, id: int | None, ignored_columns: Sequence[str] = ()) -> Imported:
        return Imported(
            added=added,
            id=id,
            skipped=[SkippedRow(row=row, reason=reason) for row, reason in self.rows],
            skipped_count=self.count,
            ignored_columns=list(ignored_columns),
        )
