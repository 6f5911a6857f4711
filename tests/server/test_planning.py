"""Long polls, slow fits, and methods that fail."""

import itertools
import socket
import threading
from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.engine.methods.random import RandomSearch
from app.engine.session.planner import Planner
from app.store import tables
from tests.harness import wait_until
from tests.server.support import Session, answer, check_books, editing, refusal, result_of, serving


@pytest.fixture
def before_plan(monkeypatch):
    """`before_plan(session, hook)` has `hook(wanted)` run before each plan of that session."""
    hooks, plan = {}, Planner.plan

    def hooked(planner, wanted, **limits):
        hooks.get(planner.definition.name, bool)(wanted)
        return plan(planner, wanted, **limits)

    monkeypatch.setattr(Planner, "plan", hooked)
    return lambda session, hook: hooks.update({session.status()["name"]: hook})


class Gate:
    """Holds up whoever calls it until it is opened."""

    def __init__(self):
        self.opened, self.calls = threading.Event(), []

    def __call__(self, wanted):
        self.calls.append(wanted)
        assert self.opened.wait(60)


def demand(session):
    """How many trials the callers of this server are waiting for."""
    return session.api.application.state.service.storage.callers(session.id).demand


def test_a_long_poll_ends_when_there_is_something_to_say(api, threads):
    session = api.create(budget=1)
    [trial] = session.ask()
    assert answer(session.post("ask", wait=0.05))["status"] == "wait"
    polls = [threads.submit(session.post, "ask", wait=30) for _ in range(5)]
    wait_until(lambda: demand(session) == 5)
    answer(session.post("release", trials=[trial["id"]]))
    session.tell(*wait_until(lambda: session.trials(state="running")))
    assert sorted(answer(poll.result())["status"] for poll in polls) == ["finished"] * 4 + ["ok"]


def test_a_long_poll_sees_what_another_replica_did(api, threads):
    session = api.create(budget=1)
    [trial] = session.ask()
    with serving(api.database_url) as other:
        poll = threads.submit(Session(other, session.id).ask, wait=30)
        wait_until(lambda: demand(Session(other, session.id)))
        answer(session.post("tell", trial=trial["id"], error="crashed"))
        assert len(poll.result()) == 1


def test_a_long_poll_whose_caller_has_gone_claims_nothing(any_api):
    session = any_api.create(budget=1)
    [trial] = session.ask()
    with socket.create_connection(("127.0.0.1", any_api.base_url.port)) as caller:
        request = (
            f'POST {session.path}/ask HTTP/1.1\r\nHost: localhost\r\nContent-Length: 11\r\n\r\n{{"wait":30}}'
        )
        caller.sendall(request.encode())
        wait_until(lambda: demand(session))
    wait_until(lambda: not demand(session), seconds=20)
    answer(session.post("release", trials=[trial["id"]]))
    assert session.counts() == {"expired": 1}


def test_a_fit_that_hangs_holds_up_nothing_else(api, before_plan, threads):
    session, other, gate = api.create(), api.create(), Gate()
    held = session.ask(2)
    before_plan(session, gate)
    asking = threads.submit(session.ask, 1000, wait=30)
    wait_until(lambda: gate.calls)
    try:
        session.tell(held[0])
        assert len(answer(session.post("heartbeat", trials=[held[1]["id"]]))["leases"]) == 1
        assert session.counts() == {"completed": 1, "running": 1}
        assert len(session.trials()) == len(other.work(2)) == 2
        assert answer(session.post("ask", n=1000, wait=0.05))["status"] == "wait"
        assert not asking.done()
    finally:
        gate.opened.set()
    assert len(asking.result()) == 1000


def test_asks_that_pile_up_on_two_replicas_are_met_by_few_plans_one_at_a_time(api, before_plan, threads):
    session, gate = api.create(method="auto"), Gate()
    before_plan(session, gate)
    with serving(api.database_url) as other:
        sides = [session, Session(other, session.id)]
        asks = [threads.submit(sides[number % 2].ask, wait=30) for number in range(20)]
        wait_until(lambda: gate.calls and sum(map(demand, sides)) == 20)
        assert len(gate.calls) == 1
        gate.opened.set()
        assert [len(ask.result()) for ask in asks] == [1] * 20
    assert len(gate.calls) <= 5
    check_books(session)


def test_a_method_that_waits_for_results_is_not_asked_again_and_again(any_api, monkeypatch):
    session, plans = any_api.create(budget=100), []
    trials = session.ask(100)  # all but the confirmation runs, which wait for the search
    plan = Planner.plan
    monkeypatch.setattr(Planner, "plan", lambda *a, **k: plans.append(1) or plan(*a, **k))
    monkeypatch.setattr("app.service.planning.service._STALL", timedelta(hours=1))
    assert [session.ask() for _ in range(10)] == [[]] * 10
    assert len(plans) == 1
    assert answer(session.post("tell", results=list(map(result_of, trials)), ask=1))["status"] == "ok"


def test_a_crowd_is_planned_for_ahead_of_its_asks(any_api, before_plan, monkeypatch):
    propose = RandomSearch.propose  # left to itself, it would propose more than is wanted
    monkeypatch.setattr(RandomSearch, "propose", lambda method, wanted, _: propose(method, wanted, wanted))
    lone, crowd, wanted = any_api.create(), any_api.create(), {"lone": [], "crowd": []}
    before_plan(lone, wanted["lone"].append)
    before_plan(crowd, wanted["crowd"].append)
    for number in range(40):
        lone.ask(worker="only")
        crowd.ask(worker=f"w{number}")
    assert wanted["lone"] == [1] * 40
    assert sum(wanted["crowd"]) > 40 > len(wanted["crowd"])


def test_a_method_that_raises_pauses_its_session_with_the_reason(api, before_plan):
    session = api.create(method="spas", budget=25)
    session.work(12)
    before_plan(session, lambda _: 1 / 0)
    session.work()
    status = session.status()
    assert status["state"] == "paused" and "ZeroDivisionError" in status["reason"]
    assert status["counts"]["completed"] >= 12 and answer(session.get("best"))["params"]

    before_plan(session, bool)
    answer(session.patch(state="active"))
    session.work()
    assert len(check_books(session)) == session.counts()["completed"] == 25


def test_a_method_that_raises_once_goes_on_from_its_observations(any_api, before_plan):
    session, divisors = any_api.create(method="spas", budget=30), iter([1, 0])
    before_plan(session, lambda _: 1 / next(divisors, 1))
    assert len(session.work()) == len(check_books(session)) == 30
    assert session.status()["restarts"] == 1


def test_a_method_that_only_works_from_a_restart_is_not_left_to_spend_the_budget(any_api, before_plan):
    session, divisors = any_api.create(method="spas", budget=300), itertools.cycle([0, 1])
    before_plan(session, lambda _: 1 / next(divisors))
    session.work()
    status = session.status()
    assert (status["state"], status["restarts"]) == ("paused", 3) and "ZeroDivisionError" in status["reason"]


@pytest.mark.parametrize("damage", ["cut", "flip", "null", "lose"])
def test_a_session_whose_state_is_damaged_keeps_its_observations_and_goes_on(api, damage):
    session, states = api.create(method="spas", budget=30), tables.planner_states
    session.work(13)
    before = session.trials()
    with editing(api.database_url) as connection:
        own = states.c.session_id == session.id
        state = connection.execute(sa.select(states.c.state).where(own)).scalar_one()
        damaged = {"cut": state[:-20], "flip": state.replace("1", "2"), "null": "null"}.get(damage)
        connection.execute(
            states.update().where(own).values(state=damaged) if damaged else states.delete().where(own)
        )

    with serving(api.database_url) as restarted:
        session = Session(restarted, session.id)
        assert answer(session.get("region"))["center"]
        session.work()
        assert check_books(session)[:13] == before
        assert session.counts() == {"completed": 30}
        assert session.status()["restarts"] == 1


def test_a_view_that_raises_is_refused_and_the_session_goes_on(any_api, monkeypatch):
    session = any_api.create(budget=12)
    session.work(2)
    monkeypatch.setattr(Planner, "best", lambda _: 1 / 0)
    session.work()
    assert "ZeroDivisionError" in refusal(session.get("best"), 409)
    assert session.status()["counts"]["completed"] == 12
    monkeypatch.undo()
    assert answer(session.get("best")) == session.status()["best"]
