"""Tells a bad worker from a bad point, by how many times in a row the worker has come back empty-handed.

A streak that is unlikely at the session's own rate of failure makes a worker a suspect. While a sound
worker is at work, a suspect's failures are run again elsewhere and kept from the search. A longer streak
sets it aside, for a time that doubles with each failure. One success clears it. Where no sound worker is
about, nothing speaks against the worker, and failures count against their points.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from app.store import queue, workers
from app.store.connection import Connection
from app.store.sessions import Session
from app.store.trials import Trial
from app.store.workers import Activity

# For each verdict: the chance that a sound worker has such a streak, and the shortest that earns it.
_SUSPECT, _SET_ASIDE = (0.1, 2), (0.001, 3)
_LONGEST_STREAK = 20

# A bad node may draw one short job after another, each under a new name. A run that has come back this
# often is kept for a worker that has completed one.
_RETURNS_FOR_NEWCOMERS = 3

_FIRST_REST_SECONDS, _LONGEST_REST_SECONDS = 2, 600
_RECENTLY = timedelta(seconds=10)  # new work follows a result at once, so its sender is still about
_MOST_LISTED = 100


@dataclass(frozen=True, slots=True)
class Verdict:
    suspect: bool = False
    reason: str | None = None  # why it gets no trials for now


def judge(
    connection: Connection, session: Session, now: datetime, name: str | None, failing: Sequence[Trial] = ()
) -> Verdict:
    """On a worker that asks, or on one that is `failing` trials in this transaction."""
    if not name or not (failing or session.failed or session.expired):
        return Verdict()
    own, unlikely = workers.get(connection, session.id, name) or Activity(now), _streak(session, *_SUSPECT)
    unproven = (failing or own.failed) and not own.completed
    # To fail a run that has come back before says more of the run than of the worker.
    doubtful = unproven or own.streak + sum(not trial.returns for trial in failing) >= unlikely
    newcomer = not own.completed and session.failed
    if not doubtful and not (newcomer and queue.most_returns(connection, session) >= _RETURNS_FOR_NEWCOMERS):
        return Verdict()
    if not workers.has_sound(connection, session.id, name, unlikely, now - _RECENTLY, proven=not doubtful):
        return Verdict()
    if (until := rests_until(session, own)) and now < until:
        why = f"this worker is set aside for now: it failed {own.streak} times in a row where others do not"
        return Verdict(True, f"{why}. Its last error: {own.error}")
    return Verdict(True)


def rests_until(session: Session, worker: Activity) -> datetime | None:
    """When a worker with a long streak is next given a trial."""
    beyond = worker.streak - _streak(session, *_SET_ASIDE)
    if beyond < 0 or worker.failed_at is None:
        return None
    seconds = min(_FIRST_REST_SECONDS * 2 ** min(beyond, 30), _LONGEST_REST_SECONDS)
    return worker.failed_at + timedelta(seconds=seconds)


def set_aside(connection: Connection, session: Session) -> dict[str, Activity]:
    """The workers with a long streak, if some other worker's runs succeed."""
    found = workers.on_streaks(connection, session.id, _streak(session, *_SET_ASIDE), _MOST_LISTED)
    return (
        found if found and workers.has_sound(connection, session.id, "", _streak(session, *_SUSPECT)) else {}
    )


def _streak(session: Session, chance: float, shortest: int) -> int:
    # Of the failures that were believed, starting from one in twenty.
    rate = (session.results - session.observations + 1) / (session.results + 20)
    return min(max(math.ceil(math.log(chance, rate)), shortest), _LONGEST_STREAK)
