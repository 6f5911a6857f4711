"""The rules that end a search before its budget, and the one that pauses it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.answers import feasibility, recommendation
from app.engine.common.arrays import Vector
from app.engine.common.records import Plan, StopReason
from app.engine.definition import StopRules
from app.engine.history import History
from app.engine.methods.base import Method
from app.engine.methods.front.method import FrontSearch
from app.engine.phases.base import Context, Phase, Turn

SEARCH_SHARE_OF_TIME = 0.95  # the rest is for confirmation
FAILURES_FROM_THE_START, FAILURES_IN_A_ROW = 30, 100


@dataclass
class Stopping(Phase):
    """What the rules remember. The counts are lengths of the history."""

    name = "stopping"
    next_look: int = 0
    leader: Vector | None = None  # a point, or the points of a front
    led_since: int = 0
    excused: int = 0

    def plan(self, context: Context, turn: Turn) -> Plan | None:
        history, rules = context.history, context.definition.stop
        if turn.reopened:  # after a false alarm or a resumption, the search gets some room
            self.leader, self.next_look = None, len(history) + max(10, len(history) // 4)
        if why := self._failing(history):
            return Plan(pause=why)
        if turn.ending is None and turn.most <= 0:
            turn.ending = "budget"
        if turn.ending is None and rules:
            # The rules are only looked at here, so a long queue would outlast them.
            turn.most = min(turn.most, max(turn.wanted, 4 if rules.seconds else 48, history.spent // 50))
            turn.ending = self._reason(rules, context.viewed(), turn.elapsed) if context.begun else None
        return None

    def _failing(self, history: History) -> str | None:
        """Why to pause, if the latest runs all failed. After a pause, the count starts again."""
        if not len(history):
            return None
        limit = FAILURES_FROM_THE_START if np.isnan(history.worst[-1]) else FAILURES_IN_A_ROW
        if len(history) - self.excused < limit or not np.isnan(history.values[-limit:]).all():
            return None
        self.excused = len(history)
        return f"the last {limit} runs all failed; mend the simulator, then resume"

    def _reason(self, rules: StopRules, method: Method[Any, Any], elapsed: float) -> StopReason | None:
        if rules.seconds and elapsed >= SEARCH_SHARE_OF_TIME * rules.seconds:
            return "time_limit"
        history = method.task.history
        if (rules.target is None and rules.patience is None) or len(history) < max(self.next_look, 5):
            return None
        self.next_look = len(history) + max(1, len(history) // 50)
        if (params := recommendation.choose(method)) is None:
            return None
        if isinstance(method, FrontSearch):
            if self.leader is None or method.has_gained_on(self.leader):
                self.leader, self.led_since = method.front(), len(history)
            return self._impatience(rules, history)
        point = method.space.encode([params])[0]
        mean = method.estimate(point)
        assert mean is not None
        _, standing = feasibility.assess(method, point, np.empty(0, int))
        if standing and standing.probability < feasibility.SURE:
            self.leader = None
            return None
        interval = mean.interval()
        if rules.target is not None and interval and interval[1] <= history.sign * rules.target:
            return "target"
        # The old leader is judged again on today's data, so that its early luck counts for nothing.
        before = None if self.leader is None else method.estimate(self.leader)
        if before is None or before.value - mean.value > 1.5 * math.hypot(before.error, mean.error):
            self.leader, self.led_since = point, len(history)
        return self._impatience(rules, history)

    def _impatience(self, rules: StopRules, history: History) -> StopReason | None:
        waited = len(history) - self.led_since
        return "no_improvement" if rules.patience and waited >= rules.patience else None
