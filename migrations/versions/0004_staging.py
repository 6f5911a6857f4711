"""Lets a large import be written in parts, and shown all at once."""

from __future__ import annotations

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

IDENTIFIER = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    owner = sa.ForeignKey("sessions.id", ondelete="CASCADE", name="staging_session_id_fkey")
    op.create_table(
        "staging",
        sa.Column("session_id", IDENTIFIER, owner, nullable=False),
        sa.Column("ticket", IDENTIFIER, nullable=False),
        sa.Column("first", sa.BigInteger, nullable=False),
        sa.Column("last", sa.BigInteger, nullable=False),
        sa.Column("until", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("session_id", "ticket", name="staging_pkey"),
    )
