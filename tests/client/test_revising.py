"""Comparing and revising through an `AsyncSession`, whose answers may be lost on the way."""

import asyncio

import client
from tests.client.support import bowl, definition


def test_each_call_takes_effect_once_though_its_answer_is_lost(relay):
    for route in ("comparisons", "retract", "clone"):
        relay.faults[route].append("lose")
    fields = definition(space={"x": client.Float(-5, 5, unit="m")}, budget=3)

    async def work(session):
        async for trial in session:
            await session.tell(trial, bowl(trial), standard_error=0.25)

    async def main():
        async with client.AsyncSession(relay.url, **fields) as session:
            id = await session.compare([{"x": 3}, {"x": 1}], runs=2)
            await work(session)
            assert await session.comparisons() == [await session.comparison(id)]
            assert (await session.comparison(id)).selected == {"x": 1}
            assert await session.retract(7, reason="wrong") == 1
            async with await session.clone(name=f"{session.name}-2", direction="maximize") as clone:
                await clone.update(name=f"{session.name}-3")
                assert clone.name == f"{session.name}-3" and clone.id != session.id
                return await clone.status(), await clone.trials()

    status, trials = asyncio.run(main())
    assert (status["direction"], status["space"]["x"]["unit"]) == ("maximize", "m")
    assert [trial["standard_error"] for trial in trials] == [0.25] * 6
