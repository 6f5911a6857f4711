import pytest

from client import _text as text
from client._cli.progress import describe


def test_columns_line_up_under_wide_characters():
    assert text.table([("倉庫", 5), ("depot", 1200.5)], ["name", "n"]).splitlines() == [
        "name        n",
        "倉庫        5",
        "depot  1200.5",
    ]


def test_a_name_cannot_drive_the_terminal():
    assert text.table([("a\x1b[2J\nb",)]) == r"a\x1b[2J\nb"


@pytest.mark.parametrize(
    ("value", "interval", "shown"),
    [
        (103.94123, (101.5123, 106.3701), "103.94 (95% interval 101.51 to 106.37)"),
        (1e9 + 0.25, (1e9, 1e9 + 0.5), "1000000000.250 (95% interval 1000000000.000 to 1000000000.500)"),
        (2e-9, (1e-9, 3e-9), "2e-09 (95% interval 1e-09 to 3e-09)"),
        (2.0, (2.0, 2.0), "2 (95% interval 2 to 2)"),
        (2.5, None, "2.5"),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_supports(value, interval, shown):
    assert text.estimate(value, interval, 0.95) == shown


def test_the_time_left_rests_on_the_results_since_the_bar_began():
    counts = {"completed": 50, "running": 4, "failed": 0}
    status = {"state": "active", "budget": 200, "counts": counts, "best": {"estimate": 1.5}}
    line = describe(status, done_before=40, elapsed=5)
    assert line == "[######------------------] 50/200  4 running  best 1.5  1:15 left"
    assert describe(status | {"budget": None, "best": None}, 0, 5) == "50 done  4 running"
