"""Runs a method with no session round it, for the experiments that take tens of millions of runs.

A session's trials, checks and exact decimals cost more than these simulators do. The method makes the
same runs here as under `Optimizer`, which a test confirms.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from app.engine.common.records import Params, Result
from app.engine.definition import Definition
from app.problems import Problem


def answers(problem: Problem, checkpoints: Iterable[int], **session: Any) -> Iterator[Params]:
    """The method's own recommendation after each number of runs. `session` adds to the definition."""
    definition = Definition.parse(problem.definition() | session)
    method = definition.new_method()
    space, history = method.space, method.task.history
    method.begin()
    for checkpoint in checkpoints:
        while (room := checkpoint - len(history)) > 0 and not method.converged:
            batch = method.propose(room, room)
            points = [
                dict(zip(space.names, row, strict=True)) for row in space.numbers(batch.points).tolist()
            ]
            runs = zip(points, batch.seeds.tolist(), strict=True)
            history.extend(
                [Result(params, seed, "search", problem.simulate(params, seed)) for params, seed in runs]
            )
        method.catch_up()
        point = method.recommend()
        if point is None:  # the first estimates are not complete
            point = history.points[history.values.argmin()]
        yield from space.decode(point[None])
