"""Calls that arrive together share a transaction, and each is answered as if it had come alone."""

import asyncio

import pytest

from app.engine.common.errors import Conflict
from app.service.common.errors import NotFound
from app.service.service import Service
from app.service.settings import Settings
from app.service.work.schemas import Ask, Held, Tell
from tests.server.support import check_books, editing, expire, never_gone, result_of, run_of, run_out_leases


@pytest.fixture
def at_once(api, threads):
    """Makes calls on a replica in one instant. Gives their answers or errors, and the number of commits."""

    async def call(session, calls):
        service, commits = Service(Settings(database=api.database_url)), []
        await service.storage.definition(session.id)
        service.storage.listeners[:] = [commits.append]
        answers = await asyncio.gather(
            *(each(service.work, session.id) for each in calls), return_exceptions=True
        )
        await service.close()
        return answers, len(commits)

    return lambda session, *calls: threads.submit(asyncio.run, call(session, calls)).result()


def tell(key="", **body):
    return lambda work, id: work.tell(id, Tell(**body), key, never_gone)


def ask(key=""):
    return lambda work, id: work.ask(id, Ask(), key, never_gone)


def beat(trial):
    return lambda work, id: work.heartbeat(id, Held(trials=[trial["id"]]))


def test_repeats_and_heartbeats_in_one_commit(api, at_once):
    session = api.create()
    done, told, held = session.ask(3)
    [earlier] = session.ask(key="old")
    session.tell(done)
    twice = tell("new", ask=1, **result_of(told))
    answers, commits = at_once(session, beat(held), twice, beat(done), twice, ask("old"), ask("other"))
    kept, first, over, again, old, other = answers
    assert commits == 1 and first == again
    assert [lease.trial for lease in kept.leases] == [held["id"]] and not over.leases
    assert [each.trials[0].id for each in (old, first, other)] == [earlier["id"], 5, 6]
    assert len(check_books(session)) == 6 and session.counts()["completed"] == 2


def test_a_mistake_costs_only_its_own_call(api, at_once):
    session = api.create()
    done, *trials = session.ask(5)
    session.tell(done)
    calls = [tell(**result_of(trial)) for trial in trials]
    answers, _ = at_once(session, *calls[:2], tell(trial=1, value=-1), tell(trial=99, value=1), *calls[2:])
    assert [type(each) for each in answers if isinstance(each, Exception)] == [Conflict, NotFound]
    assert len(check_books(session)) == session.counts()["completed"] == 5


def test_a_call_sees_what_those_before_it_did_to_its_trial(api, at_once):
    session = api.create()
    late, overdue = session.ask(2)
    expire(session, late)
    [repeat] = session.ask()
    with editing(api.database_url) as connection:
        run_out_leases(connection, session.id, [overdue["id"]])
    at_once(session, ask(), tell(**result_of(overdue)))
    at_once(session, tell(**result_of(late)), lambda work, id: work.release(id, Held(trials=[repeat["id"]])))
    assert run_of(late) not in map(run_of, session.ask(2))
    check_books(session)
