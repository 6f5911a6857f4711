"""Files as people save them give the clean file's result, or a message that names the row and the cause."""

import gzip
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.common.errors import InputError
from app.engine.definition import Definition
from app.tabular import read_observations

WIDE = {"type": "float", "low": -1e7, "high": 1e7}


def categorical(*choices):
    return {"type": "categorical", "choices": list(choices)}


def read(data, space=None, *, limits=(), **options):
    fields = {"space": space or {"x": WIDE}, "outcome_constraints": list(limits)}
    return read_observations(
        data.encode() if isinstance(data, str) else data, Definition.load(fields), **options
    )


def refusal(*args, **options):
    with pytest.raises(InputError) as caught:
        read(*args, **options)
    return str(caught.value)


def column(observations, name="x"):
    return [observation["params"][name] for observation in observations]


SPACE = {
    "reorder level": WIDE,
    "größe": {"type": "int", "low": 0, "high": 5000},
    "policy": categorical("fifo", "priorité"),
}
CLEAN = "reorder level,größe,policy,value,metrics.fill\n12.5,3,fifo,-41.7,0.9\n300,2400,priorité,1234.5,\n"
HEADER, FIRST, SECOND = CLEAN.splitlines()
EXPECTED = [
    {
        "params": {"reorder level": 12.5, "größe": 3, "policy": "fifo"},
        "value": -41.7,
        "metrics": {"fill": 0.9},
        "seed": None,
    },
    {
        "params": {"reorder level": 300.0, "größe": 2400, "policy": "priorité"},
        "value": 1234.5,
        "metrics": {},
        "seed": None,
    },
]
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
SAME_CONTENT = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ENCODINGS},
    "stray byte": CLEAN.encode() + b"# caf\xe9\n",
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("metrics,", "metrics."),
    "quoted decimal commas": f'{HEADER}\n"12,5",3,fifo,"-41,7","0,9"\n300,2.400,priorité,"1.234,5",\n',
    "thousands commas": CLEAN.replace("2400", '"2,400"').replace("1234.5", '"1,234.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "titles": f'Runs of March\n"value, by policy"\nvalue,3\n\n{CLEAN}',
    "blank rows": f"\n{HEADER}\n\n{FIRST}\n,,,,\n   \n{SECOND}\n\n",
    "comments": f"```\n# {HEADER}\n{FIRST}\n# second day, raining\n{SECOND}\n```\n",
    "joined files": f"{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}",
    "upper case": CLEAN.upper(),
    "stray spaces": CLEAN.replace(",", " , ").replace("reorder level", "\xa0Reorder_Level"),
    "extra columns": f',state,{HEADER},note,\n0,TX,{FIRST},"two\nlines",\n1,OH,{SECOND},"a, b",see above\n',
    "short row": f"{HEADER},note\n{FIRST},first try\n{SECOND}\n",
    "whole numbers with a point": CLEAN.replace(",3,", ",3.0,"),
}


@pytest.mark.parametrize("form", SAME_CONTENT)
def test_the_same_content_gives_the_same_result(form):
    assert repr(read(SAME_CONTENT[form], SPACE)) == repr(EXPECTED)


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1.5D+02", 150),
        ("1,5E-3", 0.0015),
        (".5", 0.5),
        ("+7.", 7),
        ("−3.5", -3.5),
        ("(3.5)", -3.5),
        ("3.5-", -3.5),
        ("1\u202f234,5", 1234.5),
        ("1’234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("-$1,200.50", -1200.5),
        ("12,50 €", 12.5),
        ("１２.５", 12.5),
        ("0,125", 0.125),
        ('="12"', 12),
    ],
)
def test_spellings_of_a_number(cell, number):
    assert column(read(f"x\tvalue\n{cell}\t1\n")) == [number]


@pytest.mark.parametrize("cell", ["1e999", "#DIV/0!", "about 3", "1_000", "10²", "1,2,3", "3 4", "--3"])
def test_what_is_not_a_number_is_refused_by_row_and_column(cell):
    assert refusal(f"Title\n\nx;value\n1;2.5\n2;{cell}\n").startswith("row 5, column 'value': ")


class TestThreeDigitsAfterTheMark:
    def test_is_refused_when_nothing_settles_it(self):
        assert "row 2, column 'x': '1.234' could be 1.234 or 1234" in refusal("x;value\n1.234;5\n")
        assert "could be 1234 or 1.234" in refusal('x,value\n"1,234",5\n')

    def test_is_refused_when_the_file_shows_both_marks(self):
        assert refusal("x;value\n1,5;2.5\n1,234;5\n").startswith("row 3")

    @pytest.mark.parametrize(("other", "number"), [("2.5", 1.234), ("2,5", 1234)])
    def test_follows_the_other_cells(self, other, number):
        assert column(read(f"x;value\n1.234;5\n1;{other}\n"))[0] == number

    def test_follows_the_delimiter(self):
        assert column(read("x,value\n1.234,5\n")) == column(read("x;value\n1,234;5\n")) == [1.234]

    def test_follows_what_the_parameter_can_be(self):
        [whole] = read("x;value\n1,200;3,456\n", {"x": {"type": "int", "low": 0, "high": 9000}})
        [small] = read("x\tvalue\n1.200\t3.456\n", {"x": {"type": "float", "low": 0, "high": 9}})
        assert (whole["value"], small["value"]) == (3456, 3.456)

    @pytest.mark.parametrize(("decimal", "number"), [(".", 1.234), (",", 1234)])
    def test_follows_the_option(self, decimal, number):
        assert column(read("x,value\n1.234,5\n", decimal=decimal)) == [number]


class TestCodePages:
    @pytest.mark.parametrize(
        ("name", "encoding"),
        [("запас", "cp1251"), ("ilość", "cp1250"), ("在庫", "cp932"), ("库存", "gbk"), ("재고", "cp949")],
    )
    def test_the_sessions_own_words_reveal_it(self, name, encoding):
        assert column(read(f"{name},value\n1,2\n".encode(encoding), {name: WIDE}), name) == [1]

    def test_two_that_give_different_choices_need_the_option(self):
        data, space = b"x,value\n\xe9,2\n", {"x": categorical("é", "й")}
        assert "cp1252 and as cp1251" in refusal(data, space)
        assert column(read(data, space, encoding="cp1251")) == ["й"]

    def test_a_new_metrics_name_is_not_guessed(self):
        data = "x,value,metrics.délai\n1,2,3\n".encode("cp1252")
        assert "name its encoding" in refusal(data)
        assert read(data, encoding="cp1252")[0]["metrics"] == {"délai": 3}


class TestHeadings:
    def test_letter_case_tells_parameters_apart(self):
        [observation] = read(" S ,Value,s\n9,1,2\n", {"s": WIDE, "S": WIDE})
        assert observation["params"] == {"s": 2, "S": 9}

    @pytest.mark.parametrize("header", ["S,S,VALUE", "s,s,value"])
    def test_when_letter_case_is_lost_nothing_is_guessed(self, header):
        assert "row 1: columns 1 and 2 could both be" in refusal(f"{header}\n1,2,3\n", {"s": WIDE, "S": WIDE})

    def test_one_column_cannot_serve_two_parameters(self):
        assert "column 1 could be 'ab' or 'Ab'" in refusal("AB,value\n1,2\n", {"ab": WIDE, "Ab": WIDE})

    def test_a_parameter_comes_before_our_optional_column_of_that_name(self):
        [observation] = read("seed,value\n7,2\n", {"seed": WIDE})
        assert (observation["params"], observation["seed"]) == ({"seed": 7}, None)

    @pytest.mark.parametrize("header", ["value,params.value", "VALUE,PARAMS.VALUE", "value,params_value"])
    def test_a_parameter_called_value_takes_a_prefix(self, header):
        [observation] = read(f"{header}\n1,2\n", {"value": WIDE})
        assert (observation["value"], observation["params"]) == (1, {"value": 2})

    def test_a_constant_may_be_left_out(self):
        assert column(
            read("x,value\n1,2\n", {"x": WIDE, "k": {"type": "int", "low": 4, "high": 4}}), "k"
        ) == [4]

    def test_a_declared_metric_needs_no_prefix_and_may_be_true_or_false(self):
        observations = read(
            "x,value,Fill,wait\n1,2,TRUE,5\n1,2,0.5,5\n", limits=[{"metric": "fill", "at_least": 0.9}]
        )
        assert [observation["metrics"] for observation in observations] == [{"fill": 1}, {"fill": 0.5}]


def test_choices_survive_a_spreadsheet():
    space = {"x": categorical("fifo", 3, 0.5, True, None, "007")}
    found = column(read("x;value\n FIFO ;1\n3,0;1\n0,5;1\nWAHR;1\n;1\n007;1\n", space))
    assert repr(found) == repr(["fifo", 3, 0.5, True, None, "007"])


def test_optunas_data_frame_is_read_without_its_unfinished_trials():
    text = ",number,value,params_x,state\n0,0,1.5,7,COMPLETE\n1,1,,8,FAIL\n2,2,9.5,9,PRUNED\n"
    assert column(read(text)) == [7]


def test_numpys_savetxt_is_read():
    assert column(read("# x value\n 1.5e+00   2.0e+00\n-2.5e+00   3.0e+00\n")) == [1.5, -2.5]


def test_only_seeds_that_a_session_could_hand_out_are_kept():
    observations = read("x,value,seed\n1,1,17\n1,1,0\n1,1,\n1,1,4294967295\n1,1,abc\n")
    assert [observation["seed"] for observation in observations] == [17, None, None, None, None]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", {}, "file: it is empty; start it with the header x,value"),
        ("1,2\n3,4\n", {}, "file: no row names the columns"),
        (
            "Title\nx,cost\n1,2\n",
            {},
            "row 2: there is no column for 'value'; add one, or rename one that is not used: 'cost'",
        ),
        ("x,value\n1,5,2,5\n", {}, "row 2: '2' stands beyond the last heading"),
        ("x,value,\n1,5,2\n", {}, "row 2: '2' stands beyond the last heading"),
        ("x y value\n1 2\n", {}, "row 2: it fills 2 of the 3 columns"),
        ("x,value,minutes\n1,2,3\n5,6\n", {}, "row 3: it fills 2 of the 3 columns"),
        ('x,value,note\n1,2,"oops\n3,4,b\n', {}, "row 2: a cell opens a quotation mark"),
        ("x,value\n1,2\nTotal,2\n", {}, "row 3, column 'x': 'Total' is not a number"),
        ("x,value\n1,93%\n", {}, "row 2, column 'value': '93%' could be 93 or 0.93"),
        ("x,value\n1,2\n1e9,2\n", {}, "row 3, params.x: must be from"),
        (
            "x,value\n1.5,2\n",
            {"decimal": ","},
            "row 2, column 'x': '1.5' is not a number with the decimal mark ','",
        ),
        ("x,value\n1,2\n", {"decimal": ";"}, "decimal: ';' is not a decimal mark"),
        ("x,value\n1,2\n", {"encoding": "klingon"}, "encoding: 'klingon' is not known"),
        ("x,value\n1,2\n", {"encoding": "base64"}, "encoding: 'base64' is not known"),
        (b"x,value\n1,\xff\n", {"encoding": "utf-8"}, "row 2: this is not utf-8 text"),
        (b"PK\x03\x04...", {}, "file: this is a workbook"),
        (gzip.compress(b"x,value", mtime=0), {}, "file: this is compressed"),
        ("x,value\n,2\n", {}, "row 2, column 'x': the cell is empty"),
        ("x,value,standard_error\n1,2,-1\n", {}, "row 2, column 'standard_error': must be 0 or more"),
        ("x,cost\n1,2\n", {"columns": {"value": "cots"}}, "no column 'cots'; did you mean 'cost'?"),
        ("x,value\n1,2\n", {"columns": {"value": "cost"}}, "row 1: there is no column 'cost'"),
        ("x,cost\n1,2\n", {"columns": {"cost": "value"}}, "column: 'cost' is neither one of our columns"),
        ("x,value\n1,2\n", {"sheet": "March"}, "sheet: this file is not a workbook"),
        ('"x","value"\n"1","5","2"\n', {}, "row 2: '2' stands beyond the last heading"),
        ("x,value\nfiffo,2\n", {"space": {"x": categorical("fifo", "lifo")}}, "did you mean 'fifo'?"),
        (
            "x,value\nAB,2\n",
            {"space": {"x": categorical("ab", "Ab")}},
            "fits more than one choice; write ab or Ab",
        ),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(data, options, message):
    assert message in refusal(data, **options)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.integers(0, len(CLEAN)), st.binary(max_size=4) | st.text(',;"\n\r #.e-9', max_size=5).map(str.encode)
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(position, damage):
    data = CLEAN.encode()
    try:
        observations = read(data[:position] + damage + data[position:], SPACE)
    except InputError as error:
        assert error.field.startswith(("row", "file"))
    else:
        assert all(list(observation["params"]) == list(SPACE) for observation in observations)
