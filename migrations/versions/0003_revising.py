"""Comparisons, retraction, imports that have an id, standard errors, and a session's labels."""

from __future__ import annotations

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

IDENTIFIER = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
COUNTERS = ["compared", "comparing", "comparisons", "owed", "retracted", "retractions", "basis"]


def upgrade() -> None:
    for name in COUNTERS:
        op.add_column("sessions", sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("sessions", sa.Column("ending", sa.Text))
    op.add_column("sessions", sa.Column("description", sa.Text))
    op.add_column("sessions", sa.Column("tags", sa.JSON))
    op.execute("UPDATE sessions SET tags = '[]'")
    op.add_column("trials", sa.Column("standard_error", sa.Double))
    op.add_column("trials", sa.Column("retraction", sa.Text))

    op.create_table(
        "imports",
        *_key("imports"),
        sa.Column("first", sa.BigInteger, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "comparisons",
        *_key("comparisons"),
        sa.Column("terms", sa.JSON, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("report", sa.JSON),
    )


def _key(table: str) -> list[sa.schema.SchemaItem]:
    owner = sa.ForeignKey("sessions.id", ondelete="CASCADE", name=f"{table}_session_id_fkey")
    return [
        sa.Column("session_id", IDENTIFIER, owner, nullable=False),
        sa.Column("id", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("session_id", "id", name=f"{table}_pkey"),
    ]
