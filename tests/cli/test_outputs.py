import io

import pytest

from client._cli import outputs
from client._cli.outputs import Output, Reader


def read(content, value, name="run.log", metrics=None, needed=(), decimal=None, encoding=None):
    content = content.encode() if isinstance(content, str) else content
    return Reader(value, metrics or {}, needed, decimal).read([Output(name, io.BytesIO(content), encoding)])


@pytest.mark.parametrize(
    ("name", "content", "pattern"),
    [
        ("run.log", "cost: 9\ncost = -1250.5 EUR.\nunit_cost: 1\ncost2 7\nthe cost is final", "cost"),
        ("run.log", " TOTAL   COST (EUR) ....... -1.2505D+03\r\n", "TOTAL COST"),
        ("run.log", "| \x1b[1mCost ($)\x1b[0m | −1,250.5 |", "Cost ($)"),
        ("run.log", '{"step": 1, "cost": 3}\n{"step": 2, "cost": -1250.5}', "cost"),
        ("run.log", "cost=-1250.5, fill=0.9", "cost="),
        ("run.log", "mean\n 3 ± 1\nmean\n -1250.5 ± 2\n", r"^mean\n *(\S+)"),
        ("run.json", '{"runs": [{"cost": -1250.5}], "costs": 1}', "cost"),
        ("run.json", '{"a": {"cost": 1}, "b": {"cost": "-1250.5"}}', "b.cost"),
        ("run.CSV", '# made today\nday,"cost, total",fill\n1,5,0\n2, -1250.5,1\n,,\n', "cost, total"),
        ("run.csv", "Results\ncost;fill\n-1250.5;0.9\n", "cost"),
        ("run.csv", "cost,-1250.5\nfill,0.9\n", "cost"),
        ("run.tsv", "figure\tmean\tsd\nfill\t0.9\t0\ncost\t-1250.5\t3\nwait\t1\t1\n", "cost"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_the_last_figure_of_that_name(name, content, pattern, encoding):
    assert read(content.encode(encoding), pattern, name) == {"value": -1250.5}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.log", "costs: 3", "no figure for 'cost' in run.log"),
        ("run.log", "cost: 1,250", "give --decimal"),
        ("run.log", "cost: 12:30", "'12:30', which is not a number"),
        ("run.log", "cost: 2024-01-05", "not a number"),
        ("run.log", "cost: 3\ncost: ******", "not a number"),
        ("run.log", "cost: 3\ncost: -1.#IND00", "not a number"),
        ("run.log", "cost: 3\ncost: diverged", "'diverged', which is not a number"),
        ("run.log", "cost: 3\ncost: (4.5)", "not a number"),
        ("run.json", '{"a": {"cost": 1}, "b": {"cost": 2}}', "'a.cost' or 'b.cost'"),
        ("run.json", '{"cost": null}', "not a number"),
        ("run.json", '{"cost": 12', "cannot be read from run.json"),
        ("run.csv", "day,cost,fill\n1,30,0.9\n2,3", "a row has 2 cells"),
        ("run.csv", "day,cost\n1,30\n2,\n", "not a number"),
        ("run.csv", "day,cost\n", "no figure"),
    ],
)
def test_nothing_is_guessed_at(name, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, "cost", name)


def test_a_last_figure_that_is_not_finite_is_a_failure():
    assert "not a finite number" in read("cost 3\ncost -NaN", "cost")["error"]


def test_commas_and_code_pages_by_option():
    assert read("cost: 1,250", "cost", decimal=".") == {"value": 1250}
    assert read("day;coût\n1;1.250,5".encode("cp1252"), "coût", "a.csv", decimal=",", encoding="cp1252") == {
        "value": 1250.5
    }
    assert read("cost\n1,5\n", "cost", "a.csv", decimal=",") == {"value": 1.5}


def test_a_figure_is_whole_wherever_a_block_ends(monkeypatch):
    monkeypatch.setattr(outputs, "BLOCK_LENGTH", 32)
    for padding in range(70):
        content = "\n" * padding + "unit_cost 5\ncost:\n 123456.75\n" + "more\n" * 20
        assert read(content, r"cost:\s+(\S+)") == {"value": 123456.75}


def test_only_a_metric_that_the_session_needs_can_fail_a_run(caplog):
    found = read(
        "cost 1\nfill 0.9\nWait: 4", "cost", metrics={"wait": "Wait", "idle": "idle"}, needed=["fill"]
    )
    assert found == {"value": 1, "metrics": {"fill": 0.9, "wait": 4}} and "without idle" in caplog.text
    with pytest.raises(ValueError, match="needs the metric 'fill'"):
        read("cost 1", "cost", needed=["fill"])


def test_with_no_pattern_a_file_is_read_as_standard_output_is():
    assert read("log\n7\n", None) == {"value": 7}
    found = read('{\n "value": 2,\n "metrics": {"fill": 1}\n}\n', None, "a.json", needed=["fill"])
    assert found == {"value": 2, "metrics": {"fill": 1}}
