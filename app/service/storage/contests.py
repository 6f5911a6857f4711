"""What happens to a session's comparisons, within a ledger."""

from __future__ import annotations

from typing import Any

from app.engine.answers.comparison import Terms, check_id
from app.engine.common.records import ComparisonState
from app.engine.common.seeds import is_comparison_seed
from app.service.storage.ledger import Ledger
from app.store import comparisons, queue
from app.store.comparisons import Compared


def begin(ledger: Ledger, terms: Terms) -> int:
    connection, session = ledger.connection, ledger.session
    id = check_id(comparisons.count(connection, session.id) + 1)
    comparisons.save(connection, session.id, Compared(id, terms.model_dump()))
    ledger.life.open_comparison()
    session.stalled_until, session.topped_up = None, False
    return id


def running(ledger: Ledger) -> dict[int, Terms]:
    if not ledger.session.comparisons:
        return {}
    found = comparisons.find(ledger.connection, ledger.session.id, state="running")
    return {each.id: Terms.model_construct(**each.terms) for each in found}


def conclude(ledger: Ledger, id: int, state: ComparisonState, report: dict[str, Any] | None = None) -> None:
    """Ends it, unless it has ended. The first report to be stored stands."""
    connection, session, seed = ledger.connection, ledger.session, ledger.definition.seed or 0
    (compared,) = comparisons.find(connection, session.id, id=id)
    if compared.state == "running":
        compared.state = state
        queue.drop_urgent(connection, session, "comparison", lambda run: is_comparison_seed(seed, id, run))
        ledger.life.close_comparison()
    if compared.state == state:
        compared.report = compared.report or report
        comparisons.save(connection, session.id, compared)
