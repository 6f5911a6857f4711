"""Earlier results from a CSV file."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from app.engine.common.errors import InputError
from app.engine.common.records import Value
from app.engine.definition import Definition
from app.engine.space import Categorical, Parameter
from app.tabular.choices import GAPS, TRUTH_VALUES, Choices
from app.tabular.columns import SEED, STATE, VALUE, Expected, Role, own_words
from app.tabular.decoding import NAME_THE_ENCODING, decode
from app.tabular.numbers import DECIMAL_MARKS, Column, NumberFormat
from app.tabular.table import Row, Table, read_table
from app.tabular.text import quoted, trim

_T = TypeVar("_T")

# Our states that hold no result, then Optuna's and Ax's.
_UNFINISHED = frozenset({"running", "failed", "expired", "fail", "pruned", "waiting", "abandoned"})
_SEEDS = range(1, 2**31)


def read_observations(
    data: bytes, definition: Definition, *, encoding: str | None = None, decimal: str | None = None
) -> list[dict[str, Any]]:
    """Every result in the file, as `params`, `value`, `metrics` and `seed`.

    `encoding` and `decimal` settle what the file leaves open. Raises InputError, naming the row and
    the cause, if anything cannot be read or could be read in two ways.
    """
    if decimal is not None and decimal not in DECIMAL_MARKS:
        raise InputError("decimal", f"{quoted(decimal)} is not a decimal mark; use '.' or ','")
    decoded = decode(data, encoding, own_words(definition))
    try:
        table = read_table(decoded.text, Expected.of(definition))
        for role in table.roles:
            if decoded.guessed and not role.name.isascii() and role.name not in own_words(definition):
                raise InputError(f"row {table.header_row}", f"{quoted(role.name)} may be misread")
        return _Observations(table, definition, decimal).read()
    except InputError as error:
        if decoded.guessed and not str(error).isascii():
            raise InputError(error.field, f"{error.problem} ({NAME_THE_ENCODING})") from None
        raise


class _Observations:
    """Reads the cells of a table whose columns are known."""

    def __init__(self, table: Table, definition: Definition, decimal: str | None) -> None:
        self._definition, self._limits = definition, definition.limits
        self._rows = [row for row in table.rows if trim(row[STATE]).lower() not in _UNFINISHED]
        self._metrics = [role for role in table.roles if role.group == "metrics"]

        params = {role: definition.space[role.name] for role in table.roles if role.group == "params"}
        choices = {role: item.choices for role, item in params.items() if isinstance(item, Categorical)}
        tests = {role: partial(_admits, item) for role, item in params.items() if role not in choices}
        columns = [Column(self._cells(role), test) for role, test in tests.items()]
        columns += [Column(self._cells(role)) for role in (VALUE, *self._metrics)]
        self._numbers = NumberFormat(columns, table.delimiter, decimal)
        self._params: dict[Role, Callable[[str], Value]] = dict.fromkeys(params, self._numbers.read)
        self._params |= {role: Choices(listed, self._numbers).read for role, listed in choices.items()}

    def read(self) -> list[dict[str, Any]]:
        return [self._observation(row) for row in self._rows]

    def _cells(self, role: Role) -> list[str]:
        return [row[role] for row in self._rows]

    def _observation(self, row: Row) -> dict[str, Any]:
        params = {role.name: _cell(row, role, read) for role, read in self._params.items()}
        value = float(_cell(row, VALUE, self._numbers.read))
        measured = (
            role for role in self._metrics if role.name in self._limits or trim(row[role]).lower() not in GAPS
        )
        metrics = {role.name: _cell(row, role, self._metric) for role in measured}
        try:
            params = self._definition.check_params(params, "params", feasible=False)
            self._definition.check_metrics(metrics, "metrics")
        except InputError as error:
            raise InputError(f"row {row.number}, {error.field}", error.problem) from None
        return {"params": params, "value": value, "metrics": metrics, "seed": self._seed(row)}

    def _metric(self, cell: str) -> float:
        truth = TRUTH_VALUES.get(trim(cell).lower())
        return float(self._numbers.read(cell) if truth is None else truth)

    def _seed(self, row: Row) -> int | None:
        """A seed that no session could hand out pairs with none of its trials, and is not kept."""
        try:
            seed = self._numbers.read(row[SEED])
        except ValueError:
            return None
        return int(seed) if seed == int(seed) and int(seed) in _SEEDS else None


def _admits(parameter: Parameter, number: float) -> bool:
    try:
        parameter.check(number)
    except ValueError:
        return False
    return True


def _cell(row: Row, role: Role, read: Callable[[str], _T]) -> _T:
    try:
        return read(row[role])
    except ValueError as error:
        raise InputError(f"row {row.number}, column {quoted(role.name)}", str(error)) from None
