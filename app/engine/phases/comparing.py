"""Comparisons go ahead of the session's own work, and go on after it has ended."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.engine.answers.comparison import Contest
from app.engine.common.records import Plan, Proposal
from app.engine.common.seeds import comparison_seed
from app.engine.phases.base import LARGEST_PLAN, Context, Phase, Turn

PLAN_AHEAD = 64  # runs, where their number is fixed and no result can change them


@dataclass
class Comparing(Phase):
    """For each comparison's id, the runs under way: each is its draw times the points, plus its point.

    They are not among the method's pending runs, which would wait for ever for a cancelled one.
    """

    name = "comparing"
    outlasts_search = True
    under_way: dict[str, list[int]] = field(default_factory=dict)

    def plan(self, context: Context, turn: Turn) -> Plan | None:
        earlier, self.under_way = self.under_way, {}
        proposals: list[Proposal] = []
        for id, terms in turn.comparisons.items():
            contest, count = Contest(id, terms, context.definition, context.history), len(terms.points)
            if contest.over:
                turn.compared.append(contest.report().model_dump(mode="json"))
                continue
            ended = contest.runs.draws * count + contest.runs.points
            asked = np.setdiff1d(np.array(earlier.get(str(id), []), np.int64), ended)
            if (wanted := turn.wanted - len(proposals)) > 0:
                wanted = wanted if terms.tolerance else max(wanted, PLAN_AHEAD)
                points, draws = contest.next_runs(wanted, asked % count, asked // count)
                points, draws = points[:LARGEST_PLAN], draws[:LARGEST_PLAN]
                proposals += [
                    Proposal(terms.points[point], comparison_seed(context.task.seed, id, draw), "comparison")
                    for point, draw in zip(points.tolist(), draws.tolist(), strict=True)
                ]
                asked = np.append(asked, draws * count + points)
            self.under_way[str(id)] = asked.tolist()
        # Workers that no comparison can use go to the search, unless its queue has enough for them.
        enough = bool(turn.comparisons) and turn.wanted <= turn.spare
        turn.wanted -= turn.spare
        return Plan(proposals) if proposals or enough or not turn.searching else None
