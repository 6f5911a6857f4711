"""Earlier results from a file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from app.engine.common.errors import InputError
from app.engine.common.records import Import, Measurement, Value
from app.engine.definition import Definition
from app.engine.space import Categorical, Parameter
from app.engine.tabular.choices import GAPS, TRUTH_VALUES, Choices, NoSuchChoice
from app.engine.tabular.columns import ERROR, SEED, VALUE, Expected, Role, own_words
from app.engine.tabular.decoding import NAME_THE_ENCODING, decode
from app.engine.tabular.delimited import split
from app.engine.tabular.endings import Statuses, Steps
from app.engine.tabular.numbers import NumberFormat
from app.engine.tabular.options import ImportOptions
from app.engine.tabular.sizes import check_text_size
from app.engine.tabular.skipping import Outside, Skipped
from app.engine.tabular.table import Row, Table, choose_sheet, find_table
from app.engine.tabular.text import quoted, trim
from app.engine.tabular.workbook import is_workbook, read_sheets

_SEEDS = range(1, 2**31)
_NO_VALUE = GAPS | {"inf", "+inf", "-inf", "infinity", "-infinity"}


class Reading:
    """The results in a CSV file or a workbook, one at a time. `skipped` fills as they are drawn.

    Raises InputError, naming the row and the cause, if anything cannot be read or could be read in two ways.
    """

    def __init__(self, data: bytes, definition: Definition, options: ImportOptions) -> None:
        self._definition, self._options = definition, options
        self._sheet: str | None = None
        self._guessed_encoding = False
        expected = Expected.of(definition, options.columns)
        with self._explaining():
            self._table = table = self._find_table(data, expected)
            self._statuses = Statuses(table, expected.named)
            self._cells = _Cells(table, definition, options.decimal, self._statuses)
            self._steps = Steps(table, self._cells.numbers)
        self.skipped = Skipped()
        self.ignored_columns = table.header.unused(
            [*self._cells.roles, *self._statuses.roles, *self._steps.roles]
        )

    def __iter__(self) -> Iterator[Import]:
        self.skipped = Skipped()
        with self._explaining():
            for row in self._table.rows():
                if self._steps.is_early(row):
                    self.skipped.add(row.number, "a later step of the same run follows", routine=True)
                elif reason := self._statuses.objection(row) or self._cells.gap(row):
                    self.skipped.add(row.number, reason)
                else:
                    try:
                        yield self._cells.observation(row)
                    except Outside as error:
                        if not self._options.skip_outside:
                            raise error.refusal(f"row {row.number}, ") from None
                        self.skipped.add(row.number, str(error))

    def _find_table(self, data: bytes, expected: Expected) -> Table:
        if is_workbook(data):
            sheets = read_sheets(data, self._options.sheet)
            self._sheet = choose_sheet(sheets, expected)
            return find_table([sheets[self._sheet]] if self._sheet else [], expected)
        if self._options.sheet is not None:
            raise InputError("sheet", "this file is not a workbook, and has no sheets")
        check_text_size(data)
        words = [*own_words(self._definition), *self._options.columns.values()]
        decoded = decode(data, self._options.encoding, words)
        self._guessed_encoding = decoded.guessed
        table = find_table(split(decoded.text), expected)
        for role in table.header.columns:
            if decoded.guessed and not (role.name.isascii() or role.name in words or role in expected.named):
                raise InputError(f"row {table.header_row}", f"{quoted(role.name)} may be misread")
        return table

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self._guessed_encoding and not str(error).isascii():
                raise InputError(error.field, f"{error.problem} ({NAME_THE_ENCODING})") from None
            if self._sheet:
                raise InputError(f"sheet {quoted(self._sheet)}, {error.field}", error.problem) from None
            raise


class _Cells:
    """Reads the cells of a table whose columns are known."""

    def __init__(self, table: Table, definition: Definition, decimal: str | None, statuses: Statuses) -> None:
        self._definition, needed = definition, definition.needed_metrics
        columns = table.header.columns
        self._metrics = [role for role in columns if role.group == "metrics"]
        self._needed = [] if definition.objectives else [VALUE]
        self._needed += [role for role in self._metrics if role.name in needed]

        params = {role: definition.space[role.name] for role in columns if role.group == "params"}
        self.roles = [*params, *self._metrics, VALUE, SEED, ERROR]
        choices = {role: item.choices for role, item in params.items() if isinstance(item, Categorical)}
        tests: dict[Role, Callable[[float], bool] | None] = dict.fromkeys([VALUE, ERROR, *self._metrics])
        tests |= {role: partial(_admits, item) for role, item in params.items() if role not in choices}

        def numeric_cells() -> Iterator[tuple[str, Callable[[float], bool] | None]]:
            for row in table.rows():
                if not statuses.objection(row):
                    yield from ((row[role], test) for role, test in tests.items())

        self.numbers = NumberFormat(numeric_cells, table.grid.delimiter, decimal)
        self._params: dict[Role, Callable[[str], Value]] = dict.fromkeys(params, self.numbers.read)
        self._params |= {role: Choices(listed, self.numbers).read for role, listed in choices.items()}

    def gap(self, row: Row) -> str | None:
        """What the row lacks of a result, if anything."""
        for role in self._needed:
            if (cell := trim(row[role])).lower() in _NO_VALUE:
                name = "value" if role == VALUE else f"value for {quoted(role.name)}"
                return f"it has no {name}" + (f", only {quoted(cell)}" if cell else "")
        return None

    def observation(self, row: Row) -> Import:
        value = float(row.read(VALUE, self.numbers.read)) if VALUE in self._needed else None
        measured = (role for role in self._metrics if trim(row[role]).lower() not in _NO_VALUE)
        metrics = {role.name: row.read(role, self._metric) for role in measured}
        params = {role.name: self._param(row, role, read) for role, read in self._params.items()}
        try:
            self._definition.check_metrics(metrics, "metrics")
        except InputError as error:
            raise InputError(f"row {row.number}, {error.field}", error.problem) from None
        try:
            params = self._definition.check_params(params, "params", feasible=False)
        except InputError as error:
            raise Outside(error.field, error.problem) from None
        has_error = trim(row[ERROR]).lower() not in GAPS
        standard_error = row.read(ERROR, self._standard_error) if has_error else None
        value = self._definition.value_of(value, metrics)
        return Import(params, self._seed(row), Measurement(value, metrics, standard_error=standard_error))

    def _param(self, row: Row, role: Role, read: Callable[[str], Value]) -> Value:
        try:
            return read(row[role])
        except ValueError as error:
            column = f"column {quoted(role.name)}"
            # Tools leave a gap where a parameter did not apply to a trial.
            if isinstance(error, NoSuchChoice) or trim(row[role]).lower() in GAPS:
                raise Outside(column, str(error)) from None
            raise InputError(f"row {row.number}, {column}", str(error)) from None

    def _metric(self, cell: str) -> float:
        truth = TRUTH_VALUES.get(trim(cell).lower())
        return float(self.numbers.read(cell) if truth is None else truth)

    def _standard_error(self, cell: str) -> float | None:
        try:
            return self._definition.check_standard_error(self.numbers.read(cell))
        except InputError as error:
            raise ValueError(error.problem) from None

    def _seed(self, row: Row) -> int | None:
        """A seed that no session could hand out pairs with none of its trials, and is not kept."""
        try:
            seed = self.numbers.read(row[SEED]) if row[SEED] else 0
        except ValueError:
            return None
        return int(seed) if seed == int(seed) and int(seed) in _SEEDS else None


def _admits(parameter: Parameter, number: float) -> bool:
    try:
        parameter.check(number)
    except ValueError:
        return False
    return True
