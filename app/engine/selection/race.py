"""A race: the leader is run against each rival until bets show that the rival is not much better.

The guarantee. Let b be the best of the k points. A point l that is worse than b by more than the
tolerance is chosen only if the bets on  X_b - X_l + tolerance  reach (k - 1) / alpha. That mean is below
0, so the chance is at most alpha / (k - 1) for each such l, and at most alpha in all. Nothing in this
depends on which points are run when, on their variances, or on how shared seeds correlate them.

Even shares of alpha would be wasted on points that are plainly bad. So the first stage gives each point a
chance w, and the wealth of l against b that has waited until then is multiplied by (k - 1) w_l / (1 - w_b).
Over all l those factors sum to k - 1, and later rounds are independent of them, so the total is still alpha.

Among many points it is cheaper to run the leader much longer than its rivals, and to bet against an upper
bound on its mean. That can only go wrong if the bound of some l is too low, or if b seems worse than
its own mean: one event, however many points there are. This second way has its own share of alpha.

With limits on metrics, a point that breaks one is chosen only if the bets that it keeps it reach the
same mark, and the shares stay even. Then b is the best point that is clear of its limits, and a last share
of alpha covers its being ruled out by mistake.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from app.engine.common.arrays import Indices, Mask, Vector
from app.engine.selection.betting import Bets
from app.engine.selection.favourites import favour
from app.engine.selection.rounds import FIRST_STAGE, SINGLE_ROUNDS, Rounds, Runs, group_means, ranges

# The stakes suit a rival this many tolerances from mattering: between a tie (1) and one just outside (2).
CLOSE_CONTEST = 1.4
# A point nearer to a limit than this many of the metric's deviations may be ruled out. One that lay
# exactly on the limit could otherwise never be decided.
MARGIN = 0.1
MANY = 20  # points, from which the second way repays its share of alpha
# Against a bound, the stakes suit a rival this many tolerances above it, and a leader this many below it.
ABOVE_BOUND, BELOW_BOUND = 1.0, 0.4
# Shares of alpha: for the leaders' bounds, for the bets against them, and for ruling out by a limit.
BOUNDING, AGAINST_BOUND, RULING_OUT = 0.1, 0.4, 0.15
LEAD = 1.4
CATCH_UP = 0.2
STEP = 0.03  # the share by which a point's rounds grow between two looks; half of it is wasted


@dataclass(frozen=True)
class Race:
    """Of `count` points, one within `tolerance` of the lowest mean is wanted with probability `level`."""

    count: int
    tolerance: float
    level: float
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)


class Standing:
    """What the runs so far say.

    `leader` is None before any result. `rivals` may yet be better than it by the tolerance. `out` are
    the points that break a limit or keep failing. With `met`, the leader has the guarantee.
    """

    def __init__(self, race: Race, runs: Runs) -> None:
        self._race, self._runs, self._rounds = race, runs, Rounds(race.count, runs)
        self._values = self._rounds.means(runs.values)
        self._alpha = alpha = 1 - race.level
        others = (BOUNDING + AGAINST_BOUND) * (race.count >= MANY) + RULING_OUT * bool(race.limits)
        self._mark = math.log(
            (race.count if race.limits else max(race.count - 1, 1)) / (alpha * (1 - others))
        )
        self._sides = list(self._limit_sides())
        self.out = self._rounds.failing() | self._breaking(alpha * RULING_OUT)
        self.leader = choose_leader(runs, race.count, race.limits, self.out)
        self.rivals, self.met, self._keeps_limits = ~self.out, False, False
        if self.leader is not None and not self.out[self.leader]:
            self.rivals &= ~self._beaten_by(self.leader)
            self._keeps_limits = self._keeps(self.leader)
            self.met = self._keeps_limits and not self.rivals.any()

    @property
    def over(self) -> bool:
        return self.met or bool(self.out.all())

    def next_runs(self, wanted: int, *under_way: Indices) -> tuple[Indices, Indices]:
        """Points and draws: one more step for those that matter, and further steps to make up `wanted`.

        There are fewer if that would run too far ahead of the results. `under_way` are the points and
        draws that have been asked for and have not ended.
        """
        if self.over:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        rounds, racing = self._rounds, self.rivals | (self._rounds.done < FIRST_STAGE)
        base = rounds.done.copy()
        if (leader := self.leader) is not None and not self.out[leader]:
            # A pair has the rounds that both have run, so whichever is behind catches up first.
            base = np.minimum(base, base[leader])
            if self._keeps_limits:
                base[leader] = min(base[leader], self._lead(base[racing]))
            racing[leader] = True
        points = np.flatnonzero(racing)
        base = base[points]
        step = np.maximum(np.maximum(FIRST_STAGE - base, 1), (STEP * base).astype(np.int64))
        if leader is not None and self._keeps_limits and self.rivals.any():
            own = np.searchsorted(points, leader)
            step[own] = max(
                step[own], min(self._lead(np.delete(base, own)) - base[own], CATCH_UP * base[own])
            )
        idle = -(-(wanted + len(under_way[0])) // max(len(points) - 1, 1))
        ends = np.minimum(
            base + np.maximum(step, np.minimum(idle, base + SINGLE_ROUNDS)), rounds.limits[points]
        )
        of, numbers = ranges(rounds.done[points], ends.astype(np.int64))
        places, draws = rounds.missing(points[of], numbers, *under_way)
        of = of[places]
        steps_ahead = (numbers[places] - base[of]) / step[of]
        chosen = np.argsort(steps_ahead, kind="stable")[: max(wanted, int((steps_ahead < 1).sum()))]
        return points[of[chosen]], draws[chosen]

    def _lead(self, rivals: Indices) -> int:
        """The rounds that the leader should have run, beside rivals that have run so many."""
        if len(rivals) < MANY / 2 or self._race.count < MANY or self._rounds.seeds_matter:
            return int(rivals.max())
        return int(np.linalg.norm(rivals) * LEAD)

    def _beaten_by(self, leader: int) -> Mask:
        tolerance, rounds = self._race.tolerance, self._rounds
        reach = 1 + tolerance if _is_binary(self._runs.values) else None
        beaten = np.arange(self._race.count) == leader
        if self._race.count >= MANY:
            own = rounds.table(self._values, np.array([leader]), max(rounds.done[leader], 1))
            bound = -Bets(-own, reach).lower_bound(
                self._alpha * BOUNDING / self._race.count, BELOW_BOUND * tolerance
            )
            for group, length in rounds.alike(self.rivals & ~beaten & math.isfinite(bound)):
                bets = Bets(rounds.table(self._values, group, length), reach)
                evidence = bets.evidence(bound - tolerance, ABOVE_BOUND * tolerance)
                beaten[group] = evidence >= -math.log(self._alpha * AGAINST_BOUND)
        favours, close = self._favours(leader), CLOSE_CONTEST * tolerance
        for group, length in rounds.alike(self.rivals & ~beaten):
            table = rounds.table(self._values, np.append(group, leader), length)
            bets = Bets(table[:-1] - table[-1], reach)
            if favours is None:
                evidence = bets.evidence(-tolerance, close)
            else:
                evidence = bets.favoured_evidence(-tolerance, close, favours[group], FIRST_STAGE)
            beaten[group] = evidence >= self._mark
        return beaten

    def _favours(self, leader: int) -> Vector | None:
        """None for even shares: two points have nothing to share, and a low mean may break a limit."""
        if self._race.count <= 2 or self._race.limits:
            return None
        return favour(self._rounds.first_stage(self._values), self._race.count, leader)

    def _limit_sides(self) -> Iterator[tuple[Vector, float | None]]:
        """For each finite limit, by how much each round is inside it, and how far from it a round can be."""
        for name, bounds in self._race.limits.items():
            column = self._runs.metrics[name]
            for sign, limit in zip((1, -1), bounds, strict=True):
                if math.isfinite(limit):
                    room = sign * (self._rounds.means(column) - limit) + _rounding(limit)
                    yield room, 1 + MARGIN if 0 < limit < 1 and _is_binary(column) else None

    def _breaking(self, alpha: float) -> Mask:
        breaking = np.zeros(self._race.count, bool)
        for room, reach in self._sides:
            for group, length in self._rounds.alike(~breaking):
                bets = Bets(-self._rounds.table(room, group, length), reach)
                margin = MARGIN * bets.deviations
                breaking[group] = bets.evidence(-margin, margin / 2) >= math.log(len(self._sides) / alpha)
        return breaking

    def _keeps(self, point: int) -> bool:
        for room, reach in self._sides:
            bets = Bets(self._rounds.table(room, np.array([point]), max(self._rounds.done[point], 1)), reach)
            if bets.evidence(0.0, MARGIN * bets.deviations / 2)[0] < self._mark:
                return False
        return True


def choose_leader(
    runs: Runs, count: int, limits: Mapping[str, tuple[float, float]], out: Mask | bool = False
) -> int | None:
    """The lowest mean among the points that seem to keep their limits, or else come nearest to that."""
    means, excess = group_means(runs.values, runs.points, count), np.zeros(count)
    for name, (low, high) in limits.items():
        metric = group_means(runs.metrics[name], runs.points, count)
        beyond = np.nan_to_num(np.maximum(np.maximum(low - metric, metric - high) - _rounding(metric), 0))
        excess += beyond / (beyond.max() or 1)
    first = np.lexsort((means, excess, np.broadcast_to(out, count), np.isnan(means)))[0]
    return None if np.isnan(means[first]) else int(first)


def _rounding(size: float | Vector) -> float | Vector:
    """What rounding may add to a mean. A constant metric that is exactly on its limit keeps it."""
    return 1e-12 * np.abs(size) + 1e-100


def _is_binary(column: Vector) -> bool:
    """Whether every value is 0 or 1, or under maximising 0 or -1."""
    known = column[~np.isnan(column)]
    return bool(np.isin(known, (0, 1)).all() or np.isin(known, (0, -1)).all())
