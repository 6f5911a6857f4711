"""A workbook gives what its CSV would, within the same limits."""

import io
import zipfile

import openpyxl
import pytest

from app.engine import InputError
from app.engine.tabular import TooLarge, sizes
from tests.tabular.support import RESULTS, reading, results

HEADER = ["tills", "queue cap", "value"]
TABLE = [HEADER, *RESULTS]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as before:
        members = {name: before.read(name) for name in before.namelist()}
    assert old in members[SHEET]
    members[SHEET] = members[SHEET].replace(old, new)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as after:
        for name, content in members.items():
            after.writestr(name, content)
    return file.getvalue()


def test_titles_gaps_and_numbers_typed_as_text_are_read_as_in_csv():
    rows = [["Shop"], [], [None, *HEADER], [None, 2, "7,5", 61.25], [None, 3, 9, "#N/A"], [None, 5, 30, 48.5]]
    found = reading(workbook(Runs=rows))
    assert (results(found), found.skipped.rows) == (RESULTS, [(5, "it has no value, only '#N/A'")])


def test_a_stored_number_is_never_in_doubt():
    assert results(reading(workbook(Runs=[HEADER, [2, "7,5", 1.234]]), decimal=",")) == [(2, 7.5, 1.234)]


def test_a_formula_gives_its_stored_value_and_is_refused_without_one():
    data = workbook(Runs=[HEADER, [2, 7.5, "=A2*B2"]])
    with pytest.raises(InputError, match=r"sheet 'Runs', row 2, column 'value': .* no stored value"):
        list(reading(data))
    assert results(reading(edited(data, b"</f><v />", b"</f><v>15</v>"))) == [(2, 7.5, 15)]


def test_the_one_sheet_that_fits_is_found():
    data = workbook(["Old"], Notes=[["value", "of this study"]], Old=[HEADER], Runs=TABLE, Empty=[])
    assert results(reading(data)) == RESULTS


def test_several_sheets_that_fit_need_a_name():
    data = workbook(March=TABLE[:2], April=TABLE)
    with pytest.raises(InputError, match="sheet: 'March', 'April' all have the columns"):
        reading(data)
    with pytest.raises(InputError, match="did you mean 'April'"):
        reading(data, sheet="Apirl")
    assert results(reading(data, sheet="april")) == RESULTS


def test_a_wrongly_declared_size_loses_no_row():
    assert results(reading(edited(workbook(Runs=TABLE), b'ref="A1:C3"', b'ref="A1:A1"'))) == RESULTS


@pytest.mark.parametrize(("limit", "most"), [("MOST_BYTES", 9000), ("MOST_LINES", 2), ("MOST_CELLS", 8)])
def test_the_limits_hold_once_it_is_unpacked(monkeypatch, limit, most):
    data = workbook(Runs=TABLE)
    assert len(data) < 9000
    monkeypatch.setattr(sizes, limit, most)
    with pytest.raises(TooLarge):
        reading(data)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"</sheetData>", b""), (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "a">]><worksheet'), (b"7.5", b"x")],
)
def test_a_damaged_workbook_is_refused(old, new):
    with pytest.raises(InputError, match="cannot be read"):
        reading(edited(workbook(Runs=TABLE), old, new))
