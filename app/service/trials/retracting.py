"""Retracts and restores trials, within a ledger."""

from __future__ import annotations

from collections.abc import Sequence

from app.engine.common.errors import InputError
from app.engine.session.life_cycle import refuse_running
from app.service.common.errors import NotFound
from app.service.storage.idempotency import Once
from app.service.storage.ledger import Ledger
from app.service.trials.schemas import Chosen
from app.store import comparisons, imports, progress, queue, trials


def revise(ledger: Ledger, chosen: Chosen, reason: str | None, once: Once) -> int:
    """Retracts for a reason, and restores for none. Returns how many trials that changed."""
    if receipt := once.recall(ledger):
        return receipt.size
    connection, session = ledger.connection, ledger.session
    changed = trials.retract(connection, session.id, _ids(ledger, chosen, reason is not None), reason)
    once.remember(ledger, 0, len(changed))
    if not changed:
        return 0

    # Whatever was worked out with the results as they stood has to go.
    queued = session.queued
    queue.drop_planned(connection, session)
    queue.drop_urgent(connection, session, "comparison", lambda seed: True)
    comparisons.drop_reports(connection, session.id)
    progress.clear(connection, session.id)
    session.best, session.stalled_until, session.topped_up = None, None, False
    session.retractions += 1
    ledger.life.revise(changed, reason is not None, session.queued < queued, ledger.elapsed)
    return len(changed)


def _ids(ledger: Ledger, chosen: Chosen, retracting: bool) -> Sequence[int]:
    if chosen.trials is not None and chosen.import_id is None:
        found = ledger.find(chosen.trials)
        refuse_running(id for id, trial in found.items() if retracting and trial.state == "running")
        return chosen.trials
    if chosen.trials is not None or chosen.import_id is None:
        raise InputError("trials", "give either `trials` or `import`")
    if (span := imports.get(ledger.connection, ledger.session.id, chosen.import_id)) is None:
        raise NotFound(f"import: this session has no import {chosen.import_id}; use the id that it answered")
    return range(span.first, span.first + span.size)
