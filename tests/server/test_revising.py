"""Retracting, cloning, labels, standard errors and an import's choices, over HTTP."""

import csv
import io
import uuid

from tests.server.support import SPACE, Session, answer, refusal

CORNER = {"x": -5.0, "y": -5.0}


def upload(session, text, **query):
    return session.api.post(f"{session.path}/observations", content=text.encode(), params=query)


def test_a_retracted_trial_is_kept_and_counts_for_nothing(api):
    session = api.create(budget=14, method="spsa")
    session.work(trials=3)
    session.post("tell", trial=session.ask()[0]["id"], value=-1e6)
    session.work()
    assert answer(session.get("best"))["best_observed"]["value"] == -1e6

    for _ in range(2):
        assert answer(session.post("retract", key="k", trials=[4], reason="=wrong\0")) == {"retracted": 1}
    assert session.counts() == {"completed": 13, "retracted": 1}
    assert len(session.work()) == 1 and session.status()["state"] == "finished"
    assert not any("-1000000" in session.get(view).text for view in ("", "best", "progress", "estimates"))
    assert [each["observations"] for each in answer(session.get("progress"))["observations"]] == [
        *range(1, 15)
    ]
    [kept] = session.trials(state="retracted")
    assert (kept["value"], kept["retraction"]) == (-1e6, "=wrong\0")

    exported = session.get("trials", format="csv").text.replace("\0", "")
    assert list(csv.DictReader(io.StringIO(exported)))[3]["retraction"] == "'=wrong"
    assert answer(upload(api.create(), exported))["added"] == 14

    assert answer(session.post("restore", trials=[4, 5])) == {"restored": 1}
    assert answer(session.get("best"))["best_observed"]["value"] == -1e6


def test_a_whole_import_is_retracted_and_restored(api):
    session = api.create()
    ids = [
        answer(upload(session, f"x,y,value\n1,1,{value}\n2,2,{value}\n"))["import"] for value in (5, -9, 7)
    ]
    assert [trial["import"] for trial in session.trials()] == [1, 1, 2, 2, 3, 3] and ids == [1, 2, 3]
    assert answer(session.post("retract", **{"import": 2})) == {"retracted": 2}
    assert answer(session.get("best"))["best_observed"]["value"] == 5
    assert session.counts() == {"imported": 4, "retracted": 2}
    assert answer(session.post("restore", **{"import": 2})) == {"restored": 2}
    assert session.counts() == {"imported": 6}


def test_a_bad_retraction_changes_nothing(any_api):
    session = any_api.create()
    session.work(trials=1)
    session.ask()
    assert "trial 2 is still running" in refusal(session.post("retract", trials=[1, 2]), 409)
    assert "no trial 3" in refusal(session.post("retract", trials=[1, 3]), 404)
    assert "no import 1" in refusal(session.post("retract", **{"import": 1}), 404)
    assert "either" in refusal(session.post("retract", reason="why"), 422)
    assert session.counts() == {"completed": 1, "running": 1}


def test_a_clone_is_made_once_and_says_what_it_carried(api):
    session, name = api.create(budget=10, tags=["depot"]), uuid.uuid4().hex
    session.patch(budget=20)
    kept = [trial for trial in session.work(batch=10) if trial["params"]["x"] >= 0]
    space = SPACE | {"x": SPACE["x"] | {"low": 0}, "z": SPACE["y"] | {"unit": "m"}}
    body = {"name": name, "space": space, "fill": {"z": 2}}
    made, again = (answer(session.post("clone", key="k", **body), 201) for _ in range(2))
    assert (made["id"], made["budget"], made["tags"]) == (again["id"], 20, ["depot"])
    assert (made["carried"], made["left_out"]) == (len(kept), 20 - len(kept))
    assert made["reasons"] == {"'x' is outside the new space": 20 - len(kept)}
    clone = Session(api, made["id"])
    assert [trial["params"] for trial in clone.trials()] == [trial["params"] | {"z": 2} for trial in kept]
    assert made["best"]["params"] and len(clone.work(batch=10)) == 20

    assert "already a session named" in refusal(session.post("clone", **body), 409)
    assert "budget" in refusal(session.post("clone", budgt=5), 422)
    assert "fill.z" in refusal(session.post("clone", space=space, fill={"z": 99}), 422)


def test_labels_can_be_changed_and_the_list_filters_by_them(api):
    tag, name = uuid.uuid4().hex, uuid.uuid4().hex
    first, second = api.create(tags=[tag, "100%"], description="Größe of the YARD"), api.create(tags=[tag])

    def listed(**query):
        return [each["id"] for each in answer(api.get("/v1/sessions", params=query))["sessions"]]

    assert listed(tag=tag) == [first.id, second.id] and listed(tag=tag, after=first.id) == [second.id]
    assert listed(tag=[tag, "100%"]) == listed(tag=tag, search="GRÖSSE of the yard") == [first.id]
    changed = answer(first.patch(name=name, tags=[]))
    assert (changed["name"], changed["tags"], changed["description"]) == (name, [], "Größe of the YARD")
    first.work(trials=1)
    assert listed(name=name) == [first.id] and listed(tag=tag) == [second.id]
    attach = {"name": name, "space": SPACE, "method": "random"}
    assert answer(api.post("/v1/sessions", json=attach))["id"] == first.id
    assert "already a session named" in refusal(second.patch(name=name, state="paused"), 409)
    assert second.status()["state"] == "active"


def test_a_standard_error_is_stored_weighed_and_exported(api):
    session = api.create()
    [trial] = session.ask()
    answer(session.post("tell", trial=trial["id"], value=1.0, standard_error=0.1))
    assert "another standard error" in refusal(session.post("tell", trial=trial["id"], value=1.0), 409)
    session.post(
        "observations", observations=[{"params": trial["params"], "value": 11, "standard_error": 10}]
    )
    assert round(answer(session.get("best"))["estimate"], 3) == 1.001
    other = api.create()
    upload(other, session.get("trials", format="csv").text)
    assert [each["standard_error"] for each in other.trials()] == [0.1, 10]


def test_enqueueing_on_a_finished_session_runs_the_point(api):
    session = api.create(budget=4)
    session.work(batch=4)
    assert "had finished" in answer(session.post("enqueue", params=CORNER, replications=2))["warning"]
    assert [trial["params"] for trial in session.work(batch=5)] == [CORNER] * 2
    assert (session.status()["state"], session.status()["reason"]) == ("finished", "budget")


def test_an_import_maps_columns_skips_rows_and_can_be_tried_first(any_api):
    session = any_api.create()
    text = "Width,y,Total cost,Note,status\n1,1,5,a,done\n9,1,6,b,done\n2,2,7,c,failed\n"
    query = {"column": ["value=Total cost", "x=Width"]}
    assert "skip_outside" in refusal(upload(session, text, **query), 422)
    tried = answer(upload(session, text, **query, skip_outside=True, dry_run=True))
    assert (tried["added"], tried["import"], tried["ignored_columns"]) == (1, None, ["Note"])
    assert [each["row"] for each in tried["skipped"]] == [3, 4] and not session.trials()
    assert answer(upload(session, text, **query, skip_outside=True)) == tried | {"import": 1}
    assert "value=Total cost" in refusal(upload(session, text, column="value"), 422)

    rows = [{"params": {"x": x, "y": 0}, "value": 1} for x in (9, 1)]
    sent = session.api.post(f"{session.path}/observations?skip_outside=true", json={"observations": rows})
    assert (answer(sent)["added"], answer(sent)["skipped"][0]["row"]) == (1, 1)
