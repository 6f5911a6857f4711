"""The rules that end a search before its budget, and the one that pauses it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.answers import recommendation
from app.engine.common.arrays import Vector
from app.engine.common.records import StopReason
from app.engine.definition import StopRules
from app.engine.history import History
from app.engine.methods.base import Method

SEARCH_SHARE_OF_TIME = 0.95  # the rest is for confirmation
FAILURES_FROM_THE_START, FAILURES_IN_A_ROW = 30, 100


@dataclass
class Watch:
    """What the rules remember. The counts are lengths of the history."""

    next_look: int = 0
    leader: Vector | None = None
    led_since: int = 0
    excused: int = 0

    def failing(self, history: History) -> str | None:
        """Why to pause, if the latest runs all failed. After a pause, the count starts again."""
        if not len(history):
            return None
        limit = FAILURES_FROM_THE_START if np.isnan(history.worst[-1]) else FAILURES_IN_A_ROW
        if len(history) - self.excused < limit or not np.isnan(history.values[-limit:]).all():
            return None
        self.excused = len(history)
        return f"the last {limit} runs all failed; mend the simulator, then resume"

    def reason_to_stop(self, rules: StopRules, method: Method[Any, Any], elapsed: float) -> StopReason | None:
        if rules.seconds and elapsed >= SEARCH_SHARE_OF_TIME * rules.seconds:
            return "time_limit"
        history = method.task.history
        if (rules.target is None and rules.patience is None) or len(history) < max(self.next_look, 5):
            return None
        self.next_look = len(history) + max(1, len(history) // 50)
        if (params := recommendation.choose(method)) is None:
            return None
        point = method.space.encode([params])[0]
        mean = method.estimate(point)
        assert mean is not None
        standing = recommendation.feasibility(method.task.limits, lambda name: method.estimate(point, name))
        if standing and standing.verdict != "feasible":
            self.leader = None
            return None
        interval = mean.interval()
        if rules.target is not None and interval and interval[1] <= history.sign * rules.target:
            return "target"
        # The old leader is judged again on today's data, so that its early luck counts for nothing.
        before = None if self.leader is None else method.estimate(self.leader)
        if before is None or before.value - mean.value > 1.5 * math.hypot(before.error, mean.error):
            self.leader, self.led_since = point, len(history)
        return (
            "no_improvement" if rules.patience and len(history) - self.led_since >= rules.patience else None
        )

    def start_over(self, history: History) -> None:
        """After a false alarm or a resumption, the search gets some room before the rules look again."""
        self.leader, self.next_look = None, len(history) + max(10, len(history) // 4)
