"""Once the search is over, its answer is chosen and run again on fresh seeds."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from app.engine.answers import recommendation
from app.engine.answers.confirmation import Confirmation, runs_to_confirm
from app.engine.common.records import Plan, StopReason
from app.engine.phases import search
from app.engine.phases.base import LARGEST_PLAN, Context, Phase, Turn

STRAGGLERS = 0.05  # the share of the search that may still be running when the answer is chosen


@dataclass
class Confirming(Phase):
    name = "confirming"
    confirmation: Confirmation | None = None

    def reserve(self, context: Context, budget: int) -> int:
        return runs_to_confirm(context.definition, budget, context.history.noisy)

    def review(self, context: Context, turn: Turn) -> None:
        if self.confirmation and _is_outdated(self.confirmation, context, can_search=turn.most > 0):
            self.confirmation, turn.reopened = None, True
        if self.confirmation:
            turn.ending = self.confirmation.reason

    def plan(self, context: Context, turn: Turn) -> Plan:
        assert turn.ending is not None
        if self.confirmation is None:
            chosen = _choose(context, turn.ending, turn.room or 0)
            if isinstance(chosen, Plan):
                return chosen
            self.confirmation = chosen
        confirmation = self.confirmation
        due = confirmation.runs - confirmation.issued
        if turn.room is not None:  # under a budget, a run that fails leaves room for another
            due = turn.room if confirmation.reason == "budget" else min(due, turn.room)
        if due > 0:
            proposals = context.hold(confirmation.propose(min(due, LARGEST_PLAN), context.definition))
            context.confirmation_seeds = confirmation.first_index + len(confirmation.seeds)
            return Plan(proposals)
        awaited = set(confirmation.seeds)
        if confirmation.reason == "budget" or any(seed in awaited for _, seed in context.task.pending):
            return Plan()
        confirmation.finished = True
        return Plan(stop=confirmation.reason)


def _choose(context: Context, reason: StopReason, room: int) -> Confirmation | Plan:
    """The answer to confirm, or the plan to follow in the meantime."""
    definition, task, history = context.definition, context.task, context.history
    if reason == "budget" and len(task.pending) > math.ceil(STRAGGLERS * history.spent):
        return Plan()
    # The method is shown that its budget ends here, so that it gives its final answer.
    method, budget = context.viewed(), task.budget
    task.budget = history.spent
    params = recommendation.choose(method)
    task.budget = budget
    if params is None and reason != "budget":
        return Plan(stop=reason)
    if params is None:
        return Plan([] if task.pending or not room else search.propose(context, 1, 1))
    runs = room if reason == "budget" else runs_to_confirm(definition, max(history.spent, 10), history.noisy)
    paired = definition.start not in (None, params)
    pairs = min(runs // 2, runs - min(definition.confirm or 0, runs)) if paired else 0
    # Counting on from the history keeps the seeds fresh in a session that lost its state.
    first_seed = max(context.confirmation_seeds, len(history))
    return Confirmation(params, reason, runs, pairs, len(history), first_seed)


def _is_outdated(confirmation: Confirmation, context: Context, can_search: bool) -> bool:
    """Whether to give up this answer: it fails, it missed the target, or the session was extended."""
    history, rules = context.history, context.definition.stop
    values = history.values[confirmation.rows(history)]
    if np.isnan(values).sum() > max(2, len(values) // 2):
        return True
    if confirmation.reason == "target" and 0 < len(confirmation.seeds) == len(values):
        assert rules is not None and rules.target is not None
        completed = values[~np.isnan(values)]
        if not completed.size or completed.mean() > history.sign * rules.target:
            return can_search
    return can_search and (confirmation.finished or confirmation.reason == "budget")
