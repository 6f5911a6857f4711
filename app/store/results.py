"""The log of results, in the order in which the planner hears of them.

A trial can appear twice: given up with no value, and again if its result then comes after all.

A large import leaves most of its positions without a row. Those stand for the trials whose ids lead up to
that of the next row, and which all have values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.store.connection import SESSION, Connection, Write
from app.store.sessions import Session
from app.store.tables import results, trials
from app.store.trials import Trial

Row = sa.Row[*tuple[Any, ...]]

_OWN = results.c.session_id == SESSION
_APPEND = Write(results)
_FIRST, _LAST = sa.bindparam("first", type_=sa.BigInteger), sa.bindparam("last", type_=sa.BigInteger)
_ROW_OF_LAST = (
    sa.select(sa.func.min(results.c.position)).where(_OWN, results.c.position >= _LAST).correlate(None)
)


class _Query:
    """Reads each result's `value` and `trial_id`, and these details of its trial."""

    def __init__(self, *details: str) -> None:
        # One look-up by key for each result. Given a join, Postgres may hash all of the session's trials.
        match = sa.and_(trials.c.session_id == results.c.session_id, trials.c.id == results.c.trial_id)
        found = (sa.select(trials.c[name]).where(match).scalar_subquery().label(name) for name in details)
        span = results.c.position.between(_FIRST, sa.func.coalesce(_ROW_OF_LAST.scalar_subquery(), _LAST))
        self._logged = (
            sa.select(*results.c["position", "value", "trial_id"], *found)
            .where(_OWN, span)
            .order_by("position")
        )
        self._unlogged = (
            sa.select(trials.c.value, trials.c.id.label("trial_id"), *trials.c[details])
            .where(trials.c.session_id == SESSION, trials.c.id.between(_FIRST, _LAST))
            .order_by(trials.c.id)
        )

    def __call__(self, connection: Connection, session_id: str, first: int, last: int) -> list[Row]:
        """For these positions, inclusive."""
        found: list[Row] = []
        for row in connection.execute(self._logged, session=session_id, first=first, last=last).all():
            if row.position > (position := first + len(found)):
                shift = row.trial_id - row.position
                ids = {"first": position + shift, "last": min(row.position - 1, last) + shift}
                found += connection.execute(self._unlogged, session=session_id, **ids).all()
            if row.position <= last:
                found.append(row)
        return found


between = _Query("params", "seed", "source", "state", "metrics", "standard_error")
_states = _Query("state")


def append(connection: Connection, session: Session, ended: Sequence[Trial]) -> None:
    connection.write(_APPEND, [_next_row(session, trial.id, trial.value) for trial in ended])


def append_span(
    connection: Connection, session: Session, first: int, values: Mapping[int, float | None]
) -> None:
    """Log consecutive trials. `values` must have the last one's, and a None for each that failed."""
    rows, start = [], first
    for trial_id in sorted(values):
        session.results += trial_id - start
        session.observations += trial_id - start
        rows.append(_next_row(session, trial_id, values[trial_id]))
        start = trial_id + 1
    connection.write(_APPEND, rows)


def values_at(connection: Connection, session_id: str, positions: Sequence[int]) -> list[dict[str, Any]]:
    """The `trial`, `observations` and `value` of those of these ascending positions that have a value."""
    entries = sa.select(results).where(_OWN).order_by(results.c.position)
    listed = connection.execute(entries.where(results.c.position.in_(positions)), session=session_id)
    rows = {row.position: row for row in listed}
    following = entries.where(results.c.position >= _FIRST).limit(1)
    samples, row = [], None
    for position in positions:
        if row is None or row.position < position:
            row = (
                rows.get(position) or connection.execute(following, session=session_id, first=position).one()
            )
        if not (ahead := row.position - position):
            samples.append({"trial": row.trial_id, "observations": row.observations, "value": row.value})
        else:
            seen = row.observations - ahead + (row.value is None)
            samples.append({"trial": row.trial_id - ahead, "observations": seen})
    if unlogged := {sample["trial"]: sample for sample in samples if "value" not in sample}:
        query = sa.select(trials.c.id, trials.c.value).where(
            trials.c.session_id == SESSION, trials.c.id.in_(unlogged)
        )
        for trial_id, value in connection.execute(query, session=session_id):
            unlogged[trial_id]["value"] = value
    return [sample for sample in samples if sample["value"] is not None]


def counted_values(
    connection: Connection, session_id: str, pick: Callable[[int], Iterable[int]]
) -> list[dict[str, Any]]:
    """As `values_at`, numbered without the retracted. `pick` chooses among so many, counting from 0."""
    rows = [
        row
        for row in _states(connection, session_id, 1, 2**62)
        if row.value is not None and row.state != "retracted"
    ]
    return [
        {"trial": rows[i].trial_id, "observations": i + 1, "value": rows[i].value} for i in pick(len(rows))
    ]


def _next_row(session: Session, trial_id: int, value: float | None) -> dict[str, Any]:
    session.results += 1
    session.observations += value is not None
    return {
        "session_id": session.id,
        "position": session.results,
        "trial_id": trial_id,
        "observations": session.observations,
        "value": value,
    }
