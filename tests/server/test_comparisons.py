"""Comparisons and `select` over HTTP."""

from tests.server.support import Session, answer, expire, refusal, serving

POINTS = [{"x": 3.0, "y": 1.0}, {"x": 1.0, "y": 1.0}, {"x": 2.0, "y": 1.0}]


def test_a_finished_session_compares_and_is_finished_again(api):
    session = api.create(budget=12)
    session.work(batch=6)
    for _ in range(2):
        begun = answer(session.post("comparisons", key="k", points=POINTS, runs=4), 201)
        assert (begun["id"], begun["state"], begun["selected"]) == (1, "running", None)
    assert (session.status()["state"], session.status()["comparisons"]) == ("active", 1)

    lost, *held = session.ask(12, worker="a")
    expire(session, lost)
    session.tell(*held, *session.ask(5, worker="b"))
    status = session.status()
    assert (status["state"], status["reason"], status["comparisons"]) == ("finished", "budget", 0)
    assert session.counts() == {"completed": 12, "compared": 12, "expired": 1}
    [report] = answer(session.get("comparisons"))["comparisons"]
    assert report == answer(session.get("comparisons/1"))
    assert (report["state"], report["runs"], report["selected"]) == ("done", 12, POINTS[1])
    assert [round(each["difference"]["estimate"], 6) for each in report["points"]] == [0, -4, -3]


def test_a_race_goes_on_across_a_restart(new_database):
    url = new_database("sqlite")
    with serving(url) as first:
        session = first.create(budget=10)
        session.post("comparisons", points=POINTS, tolerance=0.5)
        held = session.ask(7)
    with serving(url) as second:
        session = Session(second, session.id)
        session.tell(*held)
        session.work(batch=8)
        report = answer(session.get("comparisons/1"))
        assert report["selected"] == POINTS[1]
        assert report["guarantee"] == {"tolerance": 0.5, "level": 0.95, "met": True}
        runs = [(str(trial["params"]), trial["seed"]) for trial in session.trials()]
        assert len(set(runs)) == len(runs) and session.counts()["completed"] == 10


def test_cancelling_one_or_finishing_the_session_ends_them(api):
    session = api.create(budget=20)
    session.work(trials=10, batch=10)
    for body in ({"points": POINTS}, {}):
        answer(session.post("comparisons", **body), 201)
    session.work(trials=3, batch=3)
    assert api.delete(f"{session.path}/comparisons/1").status_code == 204
    assert not any(trial["params"] in POINTS for trial in session.ask(70))
    assert answer(session.patch(state="finished"))["state"] == "finished"
    reports = answer(session.get("comparisons"))["comparisons"]
    assert [(each["state"], each["cancelled"], each["runs"]) for each in reports] == [
        ("done", True, 3),
        ("done", True, 0),
    ]


def test_what_is_wrong_is_named(any_api):
    session = any_api.create()
    assert "no comparison 1" in refusal(session.get("comparisons/1"), 404)
    assert "points.1.y" in refusal(session.post("comparisons", points=[POINTS[0], {"x": 1}]), 422)
    assert "tolerance" in refusal(session.post("comparisons", points=POINTS, tolerence=1), 422)


def test_select_finishes_as_converged_with_its_guarantee(any_api):
    space = {"x": {"type": "int", "low": 0, "high": 3}}
    session = any_api.create(space=space, method="select", options={"tolerance": 0.5})
    session.work(batch=20)
    status = session.status()
    assert (status["reason"], status["best"]["params"]) == ("converged", {"x": 1})
    assert status["best"]["guarantee"]["met"]
