"""Which rows are how a run ended: not a failed or unfinished trial, and not a step on the way."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

from app.engine.tabular.choices import GAPS
from app.engine.tabular.columns import RUN, STATUSES, STEP, Role
from app.engine.tabular.numbers import NumberFormat
from app.engine.tabular.table import Row, Table
from app.engine.tabular.text import fold, quoted, trim

_FINISHED = frozenset(
    {"completed", "complete", "finished", "terminated"}  # ours and Ax's; Optuna's; W&B's; Ray Tune's
    | {"success", "successful", "succeeded", "done", "ok", "pass", "passed", "valid", "true", "yes"}
)
_UNFINISHED = frozenset(
    {"running", "failed", "expired", "retracted"}  # ours
    | {"fail", "pruned", "waiting"}  # Optuna's
    | {"abandoned", "candidate", "staged", "dispatched", "early stopped", "stale"}  # Ax's
    | {"crashed", "killed", "pending", "preempted"}  # Weights & Biases'
    | {"error", "paused"}  # Ray Tune's
    | {"failure", "cancelled", "canceled", "aborted", "timeout", "timed out", "invalid", "false", "no"}
)


class Statuses:
    """What a table's status columns say. One called `state` may hold anything, so its words decide."""

    def __init__(self, table: Table, named: Collection[Role]) -> None:
        """`named` are the columns that the user has pointed out."""
        self.roles = [
            role
            for role in STATUSES
            if role in named or (role in table.header.columns and _fits(table, role))
        ]

    def objection(self, row: Row) -> str | None:
        for role in self.roles:
            if (word := _word(row[role])) and word not in _FINISHED:
                doubt = "" if word in _UNFINISHED else ", which is not known to mean completed"
                return f"its status is {quoted(trim(row[role]))}{doubt}"
        return None


class Steps:
    """Finds the last row of each run, where a tool writes a row at every step. Runs may be interleaved."""

    def __init__(self, table: Table, numbers: NumberFormat) -> None:
        columns = table.header.columns
        self._numbers = numbers
        self._identity = [RUN, *(role for role in columns if role.group == "params")]
        self._last: dict[tuple[str, ...], float] = {}
        self.roles = [role for role in (RUN, STEP) if role in columns] if STEP in columns else []
        for row in table.rows() if self.roles else ():
            run, step = self._place(row)
            self._last[run] = max(step, self._last.get(run, step))

    def is_early(self, row: Row) -> bool:
        if not self.roles:
            return False
        run, step = self._place(row)
        return step < self._last[run]

    def _place(self, row: Row) -> tuple[tuple[str, ...], float]:
        step = row.read(STEP, self._numbers.read) if trim(row[STEP]).lower() not in GAPS else -1
        return tuple(row[role] for role in self._identity), step


def _fits(table: Table, role: Role) -> bool:
    known = (_FINISHED | _UNFINISHED) - ({"ok"} if role.name == "state" else set())  # as in Oklahoma
    return any(_word(row[role]) in known for row in table.rows())


@lru_cache(maxsize=256)
def _word(cell: str) -> str:
    """A status without the name of its enumeration, as in TrialState.FAIL."""
    return fold(cell.rpartition(".")[2] if cell.startswith("Trial") else cell)
