"""Repeats that check on the models: for noise, for luck, and for a point that is better than their choice."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common import constants
from app.engine.common.arrays import Indices, Vector
from app.engine.estimators.mean import Mean
from app.engine.estimators.support import Support
from app.engine.history import History
from app.engine.methods.auto.search import Search, Suspect, runs_at
from app.engine.methods.base import Task


def point_to_repeat(search: Search, rng: np.random.Generator) -> Vector | None:
    task, history = search.task, search.task.history
    own = recent(history)
    own = own[~history.from_source("imported")[own]]
    for check in (_suspect, _noise_test, _challenge) if own.size else ():
        if (row := check(search, own, rng)) is not None and not task.is_pending(history.points[row]):
            return history.points[row]
    return None


def recent(history: History) -> Indices:
    """The rows of the latest runs that completed within the constraints."""
    first = max(len(history) - constants.MOST_SEARCHED, 0)
    return first + np.flatnonzero(~np.isnan(history.values[first:]) & history.feasible[first:])


def challenger(task: Task, answer: Mean, noise: float) -> Indices:
    """The runs of the point, if any, that has beaten the answer's estimate by more than luck explains."""
    history, rows = task.history, recent(task.history)
    for name, (low, high) in task.limits.items():
        rows = rows[(history.metrics[name][rows] >= low) & (history.metrics[name][rows] <= high)]
    # A model that has missed a narrow well takes it for noise. Repeats know better.
    noise = min(noise, constants.REPEAT_NOISE * history.repeat_noise)
    luck = math.sqrt(2 * math.log(len(rows) + 1)) * np.fmax(noise, history.errors[rows])
    rows = rows[history.values[rows] < answer.value - answer.error - luck]
    for row in rows[np.argsort(history.values[rows], kind="stable")[: constants.CHALLENGERS]]:
        own = runs_at(history, row)
        # A failure makes the highest value NaN, which ends the challenge too.
        worst = history.values[own].max() + constants.CHALLENGE_MARGIN * np.ptp(history.values[own])
        if worst < answer.value - answer.error and _keeps_the_limits(task, own):
            return own
    return rows[:0]


def _keeps_the_limits(task: Task, rows: Indices) -> bool:
    """To be run again, a challenger need only seem to. To win, it must do so as surely as an answer would."""
    history, sure = task.history, 1 - constants.RISK_OF_INFEASIBLE
    for name, (low, high) in task.limits.items():
        mean = Mean.of(sample := history.metrics[name][rows])
        if not low <= mean.value <= high:
            return False
        if len(rows) >= constants.CHALLENGE_RUNS:
            mean = Support(history, name).tempered(mean, history.points[rows[0]], sample)
            if mean.chance_between(low, high) < sure:
                return False
    return True


def _challenge(search: Search, own: Indices, rng: np.random.Generator) -> int | None:
    task, state = search.task, search.state
    if not task.history.noisy or not state.home.estimate or state.heavy_tails:
        return None
    rows = challenger(task, state.home.estimate, state.home.noise)
    if not 0 < len(rows) < constants.CHALLENGE_RUNS or state.challenges >= search.reruns_allowed:
        return None
    state.challenges += not task.is_pending(task.history.points[rows[0]])
    return int(rows[0])


def _noise_test(search: Search, own: Indices, rng: np.random.Generator) -> int | None:
    history = search.task.history
    if history.noisy is False:
        # Noise may be absent only where the repeats were made.
        due = len(history) > constants.RETEST * history.last_repeat
    else:
        due = history.noisy is None and history.repeats < constants.MOST_NOISE_TESTS
        due &= history.spent >= min(search.horizon // 2, constants.NOISE_TEST_AFTER)
    if not due:
        return None
    # A second run of the lowest point is the most use. But where values tie, its agreeing may say little.
    return int(rng.choice(own[len(own) // 2 :]) if history.repeats % 2 else own[history.values[own].argmin()])


def _suspect(search: Search, own: Indices, rng: np.random.Generator) -> int | None:
    """A new run that lies among others, yet far from their values. The local models look for their own."""
    state, history, space = search.state, search.task.history, search.task.space
    count = constants.SUSPECT_NEIGHBOURS + space.dimension
    if state.move not in ("survey", "finish") or state.suspects_rerun >= search.reruns_allowed:
        return None
    if len(own) <= 2 * count or len(history) < state.screened + constants.SCREEN_EVERY:
        return None
    own = own[np.isnan(history.errors[own])][-constants.SUSPECTS_AMONG :]
    new, state.screened = np.flatnonzero(own >= state.screened), len(history)
    if not new.size or len(own) <= count:
        return None
    places = space.embed(history.points[own])
    distances = cdist(places[new], places)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, 1 : count + 1]
    low, usual, high = np.quantile(history.values[own[nearest]], [0.25, 0.5, 0.75], axis=1)
    # Beyond its neighbours, a run may differ from them as a steep function of how far out it lies.
    around, extent = places[nearest], np.linalg.norm(places[nearest].std(axis=1), axis=1)
    outside = np.linalg.norm(places[new] - around.mean(axis=1), axis=1) / np.where(extent > 0, extent, np.inf)
    allowed = constants.SUSPECT * (high - low) * np.maximum(outside, 1) ** constants.STEEPEST
    sizes = np.abs(history.values[own[new]] - usual) * ((distances == 0).sum(axis=1) == 1)
    if not (found := (sizes > allowed) & (high > low)).any():
        return None
    worst = (sizes * found).argmax()
    row = int(own[new[worst]])
    state.suspect = Suspect(row, float(history.values[row] - usual[worst]))
    state.suspects_rerun += 1
    return row
