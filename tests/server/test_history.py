"""Imports, enqueued runs, and reading trials back."""

import csv
import io
from datetime import timedelta

import pytest

from tests.harness import wait_until
from tests.server.support import answer, check_books, refusal, result_of, serving, simulate


def observed(count):
    points = ({"x": number / count, "y": -number / count} for number in range(count))
    return [{"params": point, "value": simulate(point, seed)} for seed, point in enumerate(points)]


def test_imports_inform_the_search_and_spend_no_budget(api):
    session = api.create(budget=2, constraints=["x <= 4"])
    outside = {"params": {"x": 5, "y": 0}, "value": -100, "metrics": {"fill": 0.5}, "seed": 7}
    whole = {"added": 4, "import": 1, "skipped": [], "skipped_count": 0, "ignored_columns": []}
    for _ in range(2):
        assert answer(session.post("observations", key="k", observations=[*observed(3), outside])) == whole
    last = check_books(session)[-1]
    assert (last["id"], last["source"], last["seed"], last["metrics"]) == (4, "imported", 7, {"fill": 0.5})
    assert answer(session.get("best"))["params"] in [each["params"] for each in observed(3)]
    assert len(session.work()) == 2
    assert session.counts() == {"imported": 4, "completed": 2}


def test_one_bad_observation_imports_none(any_api):
    session = any_api.create()
    bad = {"params": {"x": 6, "y": 0}, "value": 1}
    assert "observations.3.params.x" in refusal(
        session.post("observations", observations=[*observed(3), bad]), 422
    )
    assert session.trials() == []


def test_an_enqueued_point_is_next_with_a_seed_for_each_replication(api):
    session = api.create(constraints=["x <= y"])
    session.ask()
    body = {"params": {"x": 1, "y": 2}, "replications": 3}
    enqueued = answer(session.post("enqueue", key="k", **body))
    assert answer(session.post("enqueue", key="k", **body)) == enqueued
    *runs, planned = session.ask(4)
    assert [(run["params"], run["seed"]) for run in runs] == [(body["params"], s) for s in enqueued["seeds"]]
    assert len(set(enqueued["seeds"])) == 3 and planned["params"] != body["params"]
    assert "x <= y" in refusal(session.post("enqueue", params={"x": 2, "y": 1}), 422)


def test_trials_are_paged_in_either_order_and_by_state(api):
    session = api.create()
    session.tell(*session.ask(5)[::2])

    def listed(**query):
        page = answer(session.get("trials", **query))
        return [trial["id"] for trial in page["trials"]], page["next"]

    assert listed(limit=2) == ([1, 2], 2)
    assert listed(limit=3, after=2) == ([3, 4, 5], None)
    assert listed(limit=2, order="desc", after=5) == ([4, 3], 3)
    assert listed(state="running") == ([2, 4], None)
    assert listed(after=2**40) == ([], None)


def test_an_export_holds_every_page_and_imports_back_exactly(api):
    session, copy = api.create(), api.create()
    answer(session.post("observations", observations=observed(1200)))
    done, failed, _ = session.ask(3)
    results = [result_of(done) | {"metrics": {"fill": 1 / 3}}, {"trial": failed["id"], "error": "=1+1"}]
    answer(session.post("tell", results=results))

    exported = session.get("trials", format="csv", limit=1)
    assert exported.headers["content-type"] == "text/csv; charset=utf-8"
    rows = list(csv.DictReader(io.StringIO(exported.text)))
    assert [int(row["id"]) for row in rows] == list(range(1, 1204))
    assert not rows[-2]["error"].startswith("=")

    assert answer(api.post(f"{copy.path}/observations", content=exported.content))["added"] == 1201
    kept = ("params", "value", "metrics", "seed")
    assert [[t[name] for name in kept] for t in copy.trials()] == [
        [t[name] for name in kept] for t in session.trials(state="completed")
    ]


@pytest.mark.parametrize("kind", ["text/csv", "application/x-www-form-urlencoded", "application/json"])
def test_a_csv_file_is_known_by_its_content_and_takes_options(any_api, kind):
    session = any_api.create(space={"größe": {"type": "float", "low": 0, "high": 9999}})
    for _ in range(2):
        response = any_api.post(
            f"{session.path}/observations",
            params={"encoding": "cp850", "decimal": ","},
            content="Größe;Value\r\n1,250;3\r\n".encode("cp850"),
            headers={"Content-Type": kind, "Idempotency-Key": "k"},
        )
        assert answer(response)["added"] == 1
    assert [trial["params"] for trial in session.trials()] == [{"größe": 1.25}]


def test_a_bad_row_is_named_and_nothing_is_imported(any_api):
    session = any_api.create()
    response = any_api.post(f"{session.path}/observations", content="x,y,value\n1,2,3\n1,two,3\n")
    assert "row 3" in refusal(response, 422)
    assert session.trials() == []


def test_workers_are_listed_with_what_they_did(api):
    session = api.create()
    done, failed, _ = session.ask(3, worker="early")
    session.ask(worker="late")
    session.ask()
    answer(session.post("tell", results=[result_of(done), {"trial": failed["id"], "error": "crashed"}]))
    workers = answer(session.get("workers"))["workers"]
    assert [(w["name"], w["running"], w["completed"], w["failed"]) for w in workers] == [
        ("early", 1, 1, 1),
        ("late", 1, 0, 0),
    ]


def test_progress_follows_the_recommendation(any_api):
    session, trials = any_api.create(budget=30), []
    for _ in range(3):
        trials += session.work(10)
        best = answer(session.get("best"))
    progress = answer(session.get("progress"))
    points = {point.pop("observations"): point for point in progress["progress"]}
    assert list(points) == sorted(points) and {10, 20} <= points.keys()
    assert points[30] == {name: best[name] for name in ("estimate", "interval", "params", "basis")}
    assert progress["observations"] == [result_of(t) | {"observations": t["id"]} for t in trials]


def test_progress_has_early_points_that_nobody_asked_for(new_database, monkeypatch):
    monkeypatch.setattr("app.service.storage.ledger.REVIEW_DELAY", timedelta(hours=1))
    with serving(new_database("sqlite")) as api:
        session = api.create()
        session.work(6)
        wait_until(lambda: answer(session.get("progress"))["progress"])


def test_the_observations_of_a_long_session_are_thinned_evenly(api):
    session = api.create()
    answer(session.post("observations", observations=observed(2100)))
    samples = answer(session.get("progress"))["observations"]
    assert [sample["observations"] for sample in samples] == list(range(1, 2101, 4))


def test_the_status_catches_up_with_the_last_result_by_itself(api):
    session = api.create()
    [trial] = session.work(1)
    wait_until(lambda: session.status()["best"]["params"] == trial["params"])
