"""Keeps the recommendation on the session's row, where polls find it without a fit."""

from __future__ import annotations

import time
from dataclasses import dataclass
from datetime import timedelta

from app.engine.common.reports import Best
from app.engine.session.planner import Planner
from app.service.planning.cache import CachedPlanner
from app.service.storage.ledger import REVIEW_DELAY, Ledger
from app.store import progress
from app.store.sessions import Session

# The dearer a session's review, the longer before upkeep does another.
_REST_PER_SECOND_OF_WORK = 20


@dataclass(frozen=True, slots=True)
class Review:
    best: Best
    results: int
    retractions: int
    observations: int
    seconds: float

    @classmethod
    def of(cls, planner: Planner, cached: CachedPlanner) -> Review:
        started = time.thread_time()
        # The round trip turns a number that is not finite into null, which can be stored.
        best = Best.model_validate_json(planner.best().model_dump_json())
        return cls(
            best, cached.results, cached.retractions, cached.observations, time.thread_time() - started
        )

    def store(self, ledger: Ledger, revision: int) -> Session:
        """Keep this review of the state at `revision`, unless another replica has stored a later one."""
        session, version = ledger.session, self.results + revision + self.retractions
        if version <= session.reviewed or self.retractions != session.retractions:
            return session
        session.best, session.reviewed = self.best.model_dump(mode="json"), version
        session.review_at = ledger.now + max(
            REVIEW_DELAY, timedelta(seconds=self.seconds * _REST_PER_SECOND_OF_WORK)
        )
        if self.best.params is not None:
            point = {name: session.best[name] for name in ("estimate", "interval", "params", "basis")}
            point["observations"] = self.observations
            progress.save(ledger.connection, session.id, self.observations, point)
        return session
