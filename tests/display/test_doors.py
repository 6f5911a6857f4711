"""Insights, figures, the report and sorted trials, through a server and the client."""

import asyncio
import csv
import io

import httpx
import pytest

import client
from app.cli import main
from app.engine import Optimizer
from tests.display.support import UNIT, traces

SPACE = {
    "x": UNIT,
    "a<=b": {"type": "int", "low": 0, "high": 3},
    "rule": {"type": "categorical", "choices": ["z", 3, "3", None]},
}
RESULTS = [
    {
        "params": {"x": n * 7 % 24 / 24, "a<=b": n % 4, "rule": SPACE["rule"]["choices"][n // 6]},
        "value": n * 7 % 24 / 8 + n % 4,
        "metrics": {"fill": n % 5} if n % 3 else {},
    }
    for n in range(24)
]


@pytest.fixture(scope="module")
def session(server):
    with client.Session(server.url, space=SPACE, method="random", seed=1) as session:
        session.add_observations(RESULTS)
        yield session


@pytest.fixture(scope="module")
def http(session):
    with httpx.Client(base_url=f"{session.url}/v1/sessions/{session.id}") as http:
        yield http


def ids(http, **query):
    """Through pages of five."""
    found, cursor = [], {}
    while True:
        page = http.get("/trials", params=query | cursor | {"limit": 5}).raise_for_status().json()
        found += [trial["id"] for trial in page["trials"]]
        if page["next"] is None:
            return found
        cursor = {"after": page["next"]}


def test_a_server_and_an_optimizer_say_the_same(session):
    optimizer = Optimizer({"space": SPACE, "method": "random", "seed": 1})
    for result in RESULTS:
        optimizer.observe(result["params"], result["value"], metrics=result["metrics"])
    for insight in ("importance", "sensitivity", "validation"):
        assert getattr(session, insight)("fill") == getattr(optimizer, insight)("fill").model_dump(
            mode="json"
        )
    options = {"parameters": ["rule", "x"], "close_up": True, "theme": "dark"}
    assert session.figure("landscape", **options) == optimizer.figure("landscape", **options)


def test_an_async_session_has_figures_too(session):
    async def draw():
        async with client.AsyncSession(session.url, id=session.id) as other:
            return await other.figure("progress")

    assert traces(asyncio.run(draw()))["Single runs"].y == tuple(result["value"] for result in RESULTS)
    with pytest.raises(client.Error, match="did you mean 'progress'"):
        session.figure("progres")


def test_the_command_writes_the_report(session, tmp_path):
    assert main(["report", session.id, "--url", session.url, "--output", str(tmp_path / "out.html")]) == 0
    assert "24 earlier results" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_a_notebook_shows_the_clients_answer_as_a_table(session):
    assert "a&lt;=b</th>" in session.best()._repr_html_()


@pytest.mark.parametrize("order", ["asc", "desc"])
@pytest.mark.parametrize(
    ("column", "key"),
    [
        ("value", lambda result: result["value"]),
        ("a<=b", lambda result: result["params"]["a<=b"]),
        ("params.rule", lambda result: RESULTS.index(result) // 6),
        ("metrics.fill", lambda result: result["metrics"].get("fill")),
    ],
)
def test_sorted_pages_hold_each_trial_once_and_those_without_the_column_last(http, column, key, order):
    keyed = sorted(((key(result), id) for id, result in enumerate(RESULTS, 1) if key(result) is not None))
    lacking = [id for id, result in enumerate(RESULTS, 1) if key(result) is None]
    step = 1 if order == "asc" else -1
    expected = [id for _, id in keyed][::step] + lacking[::step]
    assert ids(http, sort=column, order=order) == expected
    text = http.get("/trials", params={"sort": column, "order": order, "format": "csv"}).text
    assert [int(row["id"]) for row in csv.DictReader(io.StringIO(text))] == expected


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["rule=3"], range(7, 13)),
        (['rule = "3"'], range(13, 19)),
        (["rule=null", "a<=b<=0"], [21]),
        (["rule=z", "metrics.fill != 1"], [3, 5, 6]),
        (["source~IMPORT", "id>22"], [23, 24]),
        (["metrics.other<1"], []),
    ],
)
def test_conditions_pick_trials(http, session, where, expected):
    assert ids(http, where=where) == [row["id"] for row in session.trials(where=where)] == list(expected)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"where": "valu<3"}, "did you mean 'value'"),
        ({"where": "x<many"}, "must be compared with a number"),
        ({"where": "x<nan"}, "must be compared with a number"),
        ({"where": "rule=y"}, "must be one of"),
        ({"where": "x~1"}, "is not text"),
        ({"sort": "size"}, "is not a column"),
        ({"sort": "x", "after": 99}, "there is no trial 99"),
    ],
)
def test_a_mistaken_listing_is_refused(http, query, words):
    response = http.get("/trials", params=query)
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_a_comparison_is_a_table_a_figure_and_a_part_of_the_report(server):
    with client.Session(server.url, space={"x": UNIT}, method="random", budget=1, confirm=0) as session:
        id = session.compare([{"x": 0.75}, {"x": 0.25}], runs=3)
        for trial in session:
            session.tell(trial, 10 * trial.params["x"] + trial.seed % 7)
        table = session.comparison(id)._repr_html_()
        assert "less the first -5" in table and "<th>selected</th><td>x = 0.25" in table
        assert traces(session.figure("comparison"))["Better"].x == (-5,)
        session.report(file := io.BytesIO())
        assert b"better than the first by 5" in file.getvalue()
