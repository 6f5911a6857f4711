import asyncio
import inspect
import io
from concurrent.futures import ThreadPoolExecutor

import pytest

import client
from tests.client.support import bowl, counts, definition


def test_both_sessions_have_the_same_methods():
    def surface(kind):
        methods = inspect.getmembers(kind, inspect.isfunction)
        return {name: list(inspect.signature(each).parameters) for name, each in methods if name[0] != "_"}

    assert surface(client.AsyncSession) == surface(client.Session)
    assert surface(client.Session)["tell"] == ["self", "trial", "value", "metrics", "error", "standard_error"]


def test_tasks_share_a_session_through_faults(new_session, relay):
    relay.faults["ask"].extend(["lose", 503])
    relay.faults["tell"].extend(["cut", "lose"])
    session = client.AsyncSession(relay.url, **definition(name=None))
    with pytest.raises(RuntimeError, match="async with"):
        _ = session.id

    async def work():
        async for trial in session:
            await session.tell(trial, bowl(trial))

    async def main():
        await asyncio.gather(work(), work(), work())
        exported = io.BytesIO()
        async with session:
            await session.export_csv(exported)
        return exported.getvalue()

    assert len(asyncio.run(main()).splitlines()) == 13
    assert counts(client.Session(id=session.id)) == {"completed": 12}


def test_optimize_awaits_several_objectives_at_once_or_uses_an_executor(new_session):
    watcher = new_session(budget=16)

    async def main():
        together = asyncio.Barrier(4)

        async def objective(trial):
            await asyncio.wait_for(together.wait(), 60)
            return 1 / (trial.id - 2)

        async with client.AsyncSession(id=watcher.id) as session:
            await session.optimize(objective, workers=4, max_trials=8)
            assert counts(watcher) == {"completed": 7, "failed": 1}
            with ThreadPoolExecutor(3) as pool:
                return await session.optimize(bowl, executor=pool)

    assert asyncio.run(main()) == watcher.best()
    assert counts(watcher) == {"completed": 16, "failed": 1}


def test_cancelling_or_leaving_hands_trials_back(new_session):
    watcher = new_session()

    async def main():
        started = asyncio.Barrier(4)

        async def objective(trial):
            await started.wait()
            await asyncio.sleep(60)

        async with client.AsyncSession(id=watcher.id) as session:
            run = asyncio.create_task(session.optimize(objective, workers=3))
            await started.wait()
            run.cancel()
            with pytest.raises(asyncio.CancelledError):
                await run
            assert counts(watcher) == {"expired": 3}
            async for _ in session:
                break

    asyncio.run(main())
    assert counts(watcher) == {"expired": 4}


def test_the_blocking_session_works_inside_a_running_loop_as_in_a_notebook(new_session):
    session = new_session()

    async def cell():
        for trial in session:
            session.tell(trial, bowl(trial))

    asyncio.run(cell())
    assert counts(session) == {"completed": 12}
