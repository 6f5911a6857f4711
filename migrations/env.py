"""Alembic's entry point. `app.store.schema.migrate` passes in a connection that holds the lock."""

from alembic import context

context.configure(**context.config.attributes)
context.run_migrations()
