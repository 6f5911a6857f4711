"""Once the search is over, its answer is chosen and run again on fresh seeds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.engine.answers import feasibility, front, recommendation
from app.engine.answers.confirmation import Confirmation, pairs_among, runs_to_confirm
from app.engine.common.arrays import Indices
from app.engine.common.records import Plan
from app.engine.estimators.mean import Mean
from app.engine.estimators.weights import mean_of
from app.engine.methods.front.method import FrontSearch
from app.engine.phases import search
from app.engine.phases.base import LARGEST_PLAN, Context, Phase, Turn

STRAGGLERS = 0.05  # the share of the search that may still be running when the answer is chosen
FEWEST_RUNS = 3  # a confirmation that the budget cut shorter is made up to this, if room comes

# Of runs that are added to a finished session, the new confirmation takes a third; or up to a half, to meet
# `confirm`. If that is too few for a fair interval, they all go to the answer that the session already has.
EXTENSION_SHARE, LARGEST_EXTENSION_SHARE, FAIR_RUNS = 1 / 3, 1 / 2, 5
CLEARLY = 2  # standard errors


@dataclass
class Confirming(Phase):
    name = "confirming"
    confirmation: Confirmation | None = None
    ended_at: int | None = None  # the budget that was spent when the last answer was chosen and confirmed
    in_doubt: bool = False  # results have been retracted or restored since the answer was chosen

    def reserve(self, context: Context, budget: int) -> int:
        usual = runs_to_confirm(context.definition, budget, context.history.noisy)
        added = budget - (self.ended_at or budget)
        asked = min(context.definition.confirm or 0, int(LARGEST_EXTENSION_SHARE * added))
        share = max(int(EXTENSION_SHARE * added), asked)
        fair = context.task.tail.fewest_runs() if context.task.tail else FAIR_RUNS
        return min(usual, share) if share >= fair else usual

    def revised(self) -> Self:
        return replace(self, in_doubt=True)

    def standing(self, context: Context) -> Confirmation | None:
        """Fresh runs of an answer hold however it was chosen, so it stays unless it now looks wrong."""
        if not (self.confirmation and self.in_doubt):
            return self.confirmation
        anywhere = replace(self.confirmation, first_row=0)  # its rows have moved
        rows = np.append(anywhere.rows(context.history), anywhere.rows(context.history, "baseline"))
        moved = replace(self.confirmation, first_row=int(rows.min(initial=len(context.history))))
        return None if _is_discredited(moved, context) else moved

    def review(self, context: Context, turn: Turn) -> None:
        self.confirmation, self.in_doubt = self.standing(context), False
        if self.confirmation and _is_outdated(self.confirmation, context, turn):
            self.confirmation, turn.reopened = None, True
        if self.confirmation:
            turn.ending = self.confirmation.reason

    def plan(self, context: Context, turn: Turn) -> Plan:
        if self.confirmation is None:
            chosen = _choose(context, turn)
            if isinstance(chosen, Plan):
                return chosen
            self.confirmation = chosen
            if turn.ending == "budget" and context.task.budget is not None:
                self.ended_at = context.task.budget + turn.kept
        confirmation = self.confirmation
        rows = np.concatenate([confirmation.rows(context.history, s) for s in ("confirmation", "baseline")])
        needed = max(confirmation.runs, min(turn.kept, FEWEST_RUNS))
        turn.kept = max(0, needed - int(context.history.completed[rows].sum()))
        if not turn.kept and turn.under_way is not None and confirmation.reason == "budget":
            return Plan()  # what is left of the budget goes to the runs that were held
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


def _choose(context: Context, turn: Turn) -> Confirmation | Plan:
    """The answer to confirm, or the plan to follow in the meantime."""
    definition, task, history = context.definition, context.task, context.history
    reason, room = turn.ending, turn.room or 0
    assert reason is not None
    stragglers = len(task.pending) if turn.under_way is None else min(len(task.pending), turn.under_way)
    if reason == "budget" and stragglers > math.ceil(STRAGGLERS * history.spent):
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
    pairs = 0 if definition.start in (None, params) else pairs_among(definition, runs)
    others = front.shortlist(method, runs) if isinstance(method, FrontSearch) else []
    # Counting on from the history keeps the seeds fresh in a session that lost its state.
    first_seed = max(context.confirmation_seeds, len(history))
    return Confirmation(params, reason, runs, pairs, len(history), first_seed, others=others)


def _measure(context: Context, rows: Indices) -> Mean:
    """What is optimised, from these completed runs of one point."""
    history, tail = context.history, context.task.tail
    return tail.estimate(history.values[rows]) if tail else mean_of(history, rows)


def _is_discredited(confirmation: Confirmation, context: Context) -> bool:
    """Whether its own runs refute a limit, or are clearly worse than those of the answer chosen afresh."""
    history, method = context.history, context.viewed()
    rows = confirmation.rows(history)
    rows = rows[history.completed[rows]]
    if len(rows) < 2 or (rival := recommendation.choose(method)) is None:
        return True
    if context.task.objectives:  # a front judges its points afresh whenever it is asked for
        return False
    for name, limits in context.task.limits.items():
        if Mean.of(history.metrics[name][rows]).chance_between(*limits) < feasibility.REFUTED:
            return True
    ours, theirs = _measure(context, rows), method.estimate(history.space.encode([rival])[0])
    assert theirs is not None
    return ours.value - theirs.value > CLEARLY * ours.error * (1 + ours.count / theirs.count) ** 0.5


def _is_outdated(confirmation: Confirmation, context: Context, turn: Turn) -> bool:
    """Whether to give up this answer: it fails, it missed the target, or the session was extended."""
    history, rules, can_search = context.history, context.definition.stop, turn.most > 0
    values = history.values[confirmation.rows(history)]
    if np.isnan(values).sum() > max(2, len(values) // 2):
        return True
    if confirmation.reason == "target" and 0 < len(confirmation.seeds) == len(values):
        assert rules is not None and rules.target is not None
        completed = confirmation.rows(history)[~np.isnan(values)]
        if not completed.size or _measure(context, completed).value > history.sign * rules.target:
            return can_search
    # Under a raised budget, runs that were held in the queue may have carried the search on without a plan.
    searched = history.from_source("search")[confirmation.first_row :].sum()
    can_search |= turn.most == 0 and searched > math.ceil(STRAGGLERS * confirmation.first_row)
    return can_search and (confirmation.finished or confirmation.reason == "budget")
