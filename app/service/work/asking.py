"""One attempt to hand out trials, within a ledger."""

from __future__ import annotations

import random
from dataclasses import dataclass

from app.service.common import limits
from app.service.planning.service import Job, take_ticket
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.work.schemas import Ask, Asked, Assignment
from app.store import trials
from app.store.sessions import Session
from app.store.trials import Trial

_RETRY_SECONDS = {"wait": 1.0, "paused": 3.0}

# Among many workers the queue holds one spare run for every so many that are running: enough to
# cover a fit, and too few to be much staler than those.
_RUNNING_PER_SPARE = 6


@dataclass(frozen=True, slots=True)
class Attempt:
    answer: Asked
    awaits_plan: bool = False  # some replica is planning, and is likely to have trials soon
    job: Job | None = None  # planning that falls to this replica
    aside: bool = False  # the worker is under suspicion, and must not keep others waiting behind it


def try_ask(ledger: Ledger, ask: Ask, once: Once, demand: int) -> Attempt:
    """Try to meet `ask`. `demand` counts the trials that this replica's callers are waiting for."""
    session = ledger.session
    if receipt := once.recall(ledger):
        handed = trials.page(ledger.connection, session.id, after=receipt.first - 1, limit=receipt.size)
        return Attempt(_granted(handed))

    ledger.settle()
    if session.state != "active":
        return Attempt(_empty(session))
    ledger.start()

    verdict = ledger.judge(ask.worker)
    if verdict.reason:
        return Attempt(
            Asked(status="wait", trials=[], reason=verdict.reason, retry_after=_retry_after("paused")),
            aside=True,
        )
    size, repeats = ledger.life.allow(ask.n), not verdict.suspect
    # A lone worker gets no spares, so it sees the trials that it would see in process.
    crowded = ask.worker and session.last_worker and ask.worker != session.last_worker
    spares = session.running // _RUNNING_PER_SPARE if crowded else 0
    stalled = session.stalled_until is not None and ledger.now < session.stalled_until
    ready = ledger.life.ready(ledger.queued(repeats))
    if ready < size and not (ready and session.topped_up) and not stalled:
        length = ledger.life.allow(min(demand + spares, limits.BATCH))
        return Attempt(_empty(session), True, take_ticket(ledger, length - ready), verdict.suspect)

    handed = ledger.hand_out(size, ask.worker, repeats)
    if not handed:
        return Attempt(_empty(session), aside=verdict.suspect)
    once.remember(ledger, handed[0].id, len(handed))
    left = max(ready - len(handed), 0)
    short = ledger.life.allow(spares) - left
    job = take_ticket(ledger, short) if 2 * left < spares and short > 0 and not stalled else None
    return Attempt(_granted(handed), job=job)


def _granted(handed: list[Trial]) -> Asked:
    return Asked(status="ok", trials=[Assignment.model_validate(trial) for trial in handed])


def _empty(session: Session) -> Asked:
    if session.state == "finished":
        return Asked(status="finished", trials=[], reason=session.reason)
    if session.state == "paused":
        return Asked(status="paused", trials=[], reason=session.reason, retry_after=_retry_after("paused"))
    return Asked(status="wait", trials=[], retry_after=_retry_after("wait"))


def _retry_after(status: str) -> float:
    """Spread out, so that workers turned away together do not come back together."""
    return round(_RETRY_SECONDS[status] * random.uniform(0.5, 1), 2)
