"""What a session needs to ride out bad points, bad workers and outages, and to keep runs for confirmation."""

from __future__ import annotations

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

MOMENT = sa.DateTime(timezone=True)
COUNTERS = {
    "sessions": ["unbudgeted", "taken", "downtime"],
    "queue": ["returns"],
    "trials": ["returns"],
    "workers": ["streak"],
}


def upgrade() -> None:
    for table, names in COUNTERS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("sessions", sa.Column("kept", sa.BigInteger))
    op.execute("UPDATE sessions SET taken = proposed - planned")

    op.add_column("workers", sa.Column("failed_at", MOMENT))
    op.add_column("workers", sa.Column("error", sa.Text))
    op.create_index("workers_streak_session_id_index", "workers", ["streak", "session_id"])

    op.create_table(
        "pulse",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("at", MOMENT),
        sa.Column("downtime", sa.BigInteger, nullable=False),
        sa.Column("back_at", MOMENT),
    )
    # The upgrade is itself an outage, which began no earlier than this.
    op.execute("INSERT INTO pulse (id, at, downtime) SELECT 1, max(updated_at), 0 FROM sessions")
