"""One worker with one seed gets the same trials in process, over HTTP, and across a restart."""

import pytest

import client
from app.engine import Optimizer
from tests.server.support import SPACE, Api, Session, answer, result_of, serving, simulate


def definition(method, **fields):
    return {"space": SPACE, "constraints": ["x + y <= 6"], "method": method, "seed": 5, "budget": 40} | fields


def in_process(optimizer, batch=1):
    while not optimizer.finished:
        for trial in optimizer.ask(batch):
            optimizer.tell(trial.id, simulate(trial.params, trial.seed))
    return [(trial.id, trial.params, trial.seed) for trial in optimizer.trials()]


def over_http(session):
    return [(trial["id"], trial["params"], trial["seed"]) for trial in session.trials()]


@pytest.mark.parametrize(("method", "batch"), [("auto", 1), ("auto", 7), ("spas", 3), ("cmaes", 16)])
def test_the_service_hands_out_what_the_optimizer_does(api, method, batch):
    optimizer = Optimizer(definition(method, start={"x": 0, "y": 0}))
    session = api.create(**definition(method, start={"x": 0, "y": 0}))
    session.work(batch=batch)
    assert over_http(session) == in_process(optimizer, batch)
    assert session.status()["best"] == answer(session.get("best")) == optimizer.best().model_dump(mode="json")


def test_they_agree_through_imports_failures_and_extensions_with_results_out_of_order(any_api):
    optimizer, session = (
        Optimizer(definition("auto", budget=20)),
        any_api.create(**definition("auto", budget=20)),
    )
    point = {"x": 2.0, "y": -1.0}
    optimizer.observe(point, 5.0)
    answer(session.post("observations", observations=[{"params": point, "value": 5.0}]))
    held = []
    for turn in range(60):
        if turn == 4:
            optimizer.enqueue(point, 2)
            answer(session.post("enqueue", params=point, replications=2))
        if turn == 25:
            optimizer.set_budget(40)
            answer(session.patch(budget=40))
        asked = session.ask(1 + turn % 3, worker="only")
        assert [(t.id, t.params, t.seed) for t in optimizer.ask(1 + turn % 3)] == [
            (t["id"], t["params"], t["seed"]) for t in asked
        ]
        held += asked
        if held:
            trial = held.pop(turn % len(held))
            result = {"trial": trial["id"], "error": "crashed"} if turn % 7 == 6 else result_of(trial)
            optimizer.tell(**result)
            answer(session.post("tell", **result))
    assert optimizer.finished and session.status()["state"] == "finished"


def test_the_views_are_the_optimizers_and_looking_changes_nothing(api):
    optimizer, session = Optimizer(definition("spas", budget=30)), api.create(**definition("spas", budget=30))
    points = [{"x": 5.0, "y": 5.0}, {"x": 0.5, "y": 1.0}]
    for _ in range(3):
        for view in ("best", "region", "surrogate", "estimates"):
            assert answer(session.get(view)) == getattr(optimizer, view)().model_dump(mode="json")
        assert answer(session.get("estimates", after=2, limit=3)) == optimizer.estimates(2, 3).model_dump(
            mode="json"
        )
        predictions = [prediction.model_dump(mode="json") for prediction in optimizer.predict(points)]
        assert answer(session.post("predict", points=points)) == {"predictions": predictions}
        for trial in session.work(10):
            optimizer.ask()
            optimizer.tell(**result_of(trial))
    assert over_http(session) == in_process(Optimizer(definition("spas", budget=30)))


def test_replicas_in_turn_with_no_room_to_cache_hand_out_the_same(new_database):
    database_url = new_database("postgres")
    with serving(database_url) as one, serving(database_url, cache_megabytes=0) as other:
        session, rival = one.create(**definition("auto", budget=40)), other.create()
        for turn in range(40):
            Session((one, other)[turn // 3 % 2], session.id).work(1)
            answer(rival.get("region"))
        assert over_http(session) == in_process(Optimizer(definition("auto", budget=40)))


def test_kill_9_halfway_gives_the_trials_of_an_unbroken_run(start_server, database_url, threads):
    server = start_server(database_url)
    with client.Session(server.url, **definition("spas")) as session, Api(server.url) as api:
        for trial in session:
            if trial.id == 20:
                restart = threads.submit(server.restart)  # lands in this tell, or in a call soon after
            session.tell(trial, simulate(trial.params, trial.seed))
        restart.result()
        assert over_http(Session(api, session.id)) == in_process(Optimizer(definition("spas")))
