"""The log of results, in the order in which the planner hears of them.

A trial can appear twice: given up with no value, and again if its result then comes after all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write
from app.store.sessions import Session
from app.store.tables import results, trials
from app.store.trials import Trial

_OWN = results.c.session_id == SESSION
_APPEND = Write(results)


def _of_trial(column: sa.Column[Any]) -> sa.Label[Any]:
    # One look-up by key for each result. Given a join, Postgres may hash all of the session's trials.
    match = sa.and_(trials.c.session_id == results.c.session_id, trials.c.id == results.c.trial_id)
    return sa.select(column).where(match).scalar_subquery().label(column.name)


_DETAILS = trials.c["params", "seed", "source", "state", "metrics", "standard_error"]
_BETWEEN = (
    sa.select(results.c.value, *map(_of_trial, _DETAILS))
    .where(_OWN, results.c.position.between(sa.bindparam("first"), sa.bindparam("last")))
    .order_by(results.c.position)
)


def append(connection: Connection, session: Session, ended: Sequence[Trial]) -> None:
    rows = []
    for trial in ended:
        session.results += 1
        session.observations += trial.value is not None
        rows.append(
            {
                "session_id": session.id,
                "position": session.results,
                "trial_id": trial.id,
                "observations": session.observations,
                "value": trial.value,
            }
        )
    connection.write(_APPEND, rows)


def between(
    connection: Connection, session_id: str, first: int, last: int
) -> Sequence[sa.Row[*tuple[Any, ...]]]:
    """For these positions, inclusive, rows of `value` and the trial's `_DETAILS`."""
    return connection.execute(_BETWEEN, session=session_id, first=first, last=last).all()


def values_at(connection: Connection, session_id: str, positions: Sequence[int]) -> Sequence[sa.RowMapping]:
    """Rows of `trial`, `observations` and `value` for those of these positions that have a value."""
    query = (
        sa.select(results.c.trial_id.label("trial"), results.c.observations, results.c.value)
        .where(_OWN, results.c.position.in_(positions), results.c.value.is_not(None))
        .order_by(results.c.position)
    )
    return connection.execute(query, session=session_id).mappings().all()


def counted_values(
    connection: Connection, session_id: str, pick: Callable[[int], Iterable[int]]
) -> list[dict[str, Any]]:
    """As `values_at`, numbered without the retracted. `pick` chooses among so many, counting from 0."""
    query = sa.select(results.c.trial_id, results.c.value).where(_OWN, results.c.value.is_not(None))
    query = query.where(_of_trial(trials.c.state) != "retracted").order_by(results.c.position)
    rows = connection.execute(query, session=session_id).all()
    return [{"trial": rows[i][0], "observations": i + 1, "value": rows[i][1]} for i in pick(len(rows))]
