"""The method's own search, opened by a run of the start point."""

from __future__ import annotations

from app.engine.common.records import Plan, Proposal
from app.engine.common.seeds import confirmation_seed
from app.engine.history import key_of
from app.engine.phases.base import Context, Phase, Turn


class Search(Phase):
    name = "search"

    def plan(self, context: Context, turn: Turn) -> Plan | None:
        if turn.ending is None:
            proposals = propose(context, min(turn.wanted, turn.most), turn.most)
            if proposals or not context.method.converged:
                return Plan(proposals)
            turn.ending = "converged"
        return None


def propose(context: Context, wanted: int, most: int) -> list[Proposal]:
    method, task, start = context.method, context.task, context.definition.start
    proposals = []
    if not context.begun:
        context.begun = True
        context.begin(method)
        if start is not None and not task.history.from_source("search").any():
            seed = confirmation_seed(task.seed, context.confirmation_seeds)
            context.confirmation_seeds += 1
            proposals = context.hold([Proposal(start, seed, "search")])
    if most == len(proposals):
        return proposals
    batch = method.propose(max(wanted - len(proposals), 1), most - len(proposals))
    points = task.space.repair(batch.points)
    runs = zip(task.space.decode(points), task.space.snap(points), batch.seeds.tolist(), strict=True)
    for params, point, seed in runs:
        while (key := key_of(point, seed)) in task.pending or task.history.row(key) is not None:
            seed = int(method.fresh_seeds(1)[0])
        task.pending[key] = point
        proposals.append(Proposal(params, seed, "search"))
    return proposals
