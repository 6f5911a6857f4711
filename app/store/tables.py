"""The schema. A change here needs a migration; a test compares the two.

Every write to a session's rows holds the lock on its row in `sessions`, whose counters number them.
Sequences would not do: their order is not the order of commits.
"""

from __future__ import annotations

import sqlalchemy as sa

from app.store.columns import AnyText, Identifier, Json, Moment

metadata = sa.MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_index",
    }
)


def _session_id() -> sa.Column[str]:
    owner = sa.ForeignKey("sessions.id", ondelete="CASCADE")
    return sa.Column("session_id", Identifier, owner, primary_key=True)


def _integers(*names: str) -> list[sa.Column[int]]:
    return [sa.Column(name, sa.BigInteger, nullable=False) for name in names]


def _added(*names: str) -> list[sa.Column[int]]:
    """Integers that a migration added, and so gave a default."""
    return [sa.Column(name, sa.BigInteger, nullable=False, server_default="0") for name in names]


# The columns are described on the records that mirror them, such as `sessions.Session`.
sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("id", Identifier, primary_key=True),
    sa.Column("name", AnyText, unique=True),
    sa.Column("idempotency_key", AnyText, unique=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("reason", AnyText),
    sa.Column("budget", sa.BigInteger),
    *_integers("completed", "running", "failed", "expired", "imported"),
    *_integers("trials", "results", "observations", "enqueued", "proposed", "urgent", "planned"),
    *_integers("revision", "restarts", "reviewed"),
    *_added("unbudgeted", "taken", "downtime"),
    *_added("compared", "comparing", "comparisons", "owed", "retracted", "retractions", "basis"),
    sa.Column("kept", sa.BigInteger),
    sa.Column("ending", sa.Text),
    sa.Column("description", AnyText),
    sa.Column("tags", Json),
    sa.Column("planning_ticket", sa.Text),
    sa.Column("planning_until", Moment),
    sa.Column("topped_up", sa.Boolean, nullable=False),
    sa.Column("stalled_until", Moment),
    sa.Column("last_worker", AnyText),
    sa.Column("metric_names", Json, nullable=False),
    sa.Column("best", Json),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("updated_at", Moment, nullable=False),
    sa.Column("started_at", Moment),
    sa.Column("settle_at", Moment, index=True),
    sa.Column("review_at", Moment, index=True),
)

# The wide columns are apart from `sessions`, whose row is written again by every ask and tell.
definitions = sa.Table(
    "definitions",
    metadata,
    _session_id(),
    sa.Column("definition", Json, nullable=False),
)

planner_states = sa.Table(
    "planner_states",
    metadata,
    _session_id(),
    *_integers("revision"),
    # JSON, kept as text so that a damaged one can still be fetched and replaced.
    sa.Column("state", sa.Text, nullable=False),
)

queue = sa.Table(
    "queue",
    metadata,
    _session_id(),
    sa.Column("urgent", sa.Boolean, primary_key=True),
    sa.Column("position", sa.BigInteger, primary_key=True),
    sa.Column("params", Json, nullable=False),
    sa.Column("seed", sa.BigInteger, nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    *_integers("attempt"),
    *_added("returns"),
    sa.Column("origin", sa.BigInteger),
)

trials = sa.Table(
    "trials",
    metadata,
    _session_id(),
    sa.Column("id", sa.BigInteger, primary_key=True),
    sa.Column("params", Json, nullable=False),
    sa.Column("seed", sa.BigInteger),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("value", sa.Double),
    sa.Column("standard_error", sa.Double),
    sa.Column("metrics", Json, nullable=False),
    sa.Column("error", AnyText),
    sa.Column("retraction", AnyText),
    sa.Column("worker", AnyText),
    *_integers("attempt", "origin"),
    *_added("returns"),
    sa.Column("superseded", sa.Boolean, nullable=False),
    sa.Column("started_at", Moment),
    sa.Column("finished_at", Moment),
    sa.Column("lease_expires_at", Moment),
    # Were the session first, Postgres might take this for the primary key's equal, and walk the session.
    sa.Index(None, "state", "session_id", "id"),
)

results = sa.Table(
    "results",
    metadata,
    _session_id(),
    sa.Column("position", sa.BigInteger, primary_key=True),
    *_integers("trial_id", "observations"),
    sa.Column("value", sa.Double),
)

imports = sa.Table(
    "imports",
    metadata,
    _session_id(),
    sa.Column("id", sa.BigInteger, primary_key=True),
    *_integers("first", "size"),
    sa.Column("created_at", Moment, nullable=False),
)

staging = sa.Table(
    "staging",
    metadata,
    _session_id(),
    sa.Column("ticket", Identifier, primary_key=True),
    *_integers("first", "last"),
    sa.Column("until", Moment, nullable=False),
)

comparisons = sa.Table(
    "comparisons",
    metadata,
    _session_id(),
    sa.Column("id", sa.BigInteger, primary_key=True),
    sa.Column("terms", Json, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("report", Json),
)

progress = sa.Table(
    "progress",
    metadata,
    _session_id(),
    sa.Column("bucket", sa.BigInteger, primary_key=True),
    sa.Column("point", Json, nullable=False),
)

workers = sa.Table(
    "workers",
    metadata,
    _session_id(),
    sa.Column("name", AnyText, primary_key=True),
    *_integers("running", "completed", "failed", "expired"),
    *_added("streak"),
    sa.Column("last_seen", Moment, nullable=False),
    sa.Column("failed_at", Moment),
    sa.Column("error", AnyText),
    sa.Index(None, "streak", "session_id"),
)

pulse = sa.Table(
    "pulse",
    metadata,
    sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("at", Moment),
    *_integers("downtime"),
    sa.Column("back_at", Moment),
)

receipts = sa.Table(
    "receipts",
    metadata,
    _session_id(),
    sa.Column("key", AnyText, primary_key=True),
    sa.Column("fingerprint", sa.Text, nullable=False),
    *_integers("first", "size"),
    sa.Column("created_at", Moment, nullable=False, index=True),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("id", Identifier, primary_key=True),
    sa.Column("digest", Identifier, nullable=False, unique=True),
    sa.Column("name", AnyText),
    sa.Column("role", sa.Text, nullable=False),
    # No foreign key: a token that outlives its session must open nothing, and still count as a token.
    sa.Column("session_id", Identifier),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("revoked_at", Moment),
)
