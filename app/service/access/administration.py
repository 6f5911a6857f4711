"""What an operator does straight on the database: migrate it, and make and revoke tokens."""

from __future__ import annotations

import contextlib
import secrets
from collections.abc import Iterator

from app.engine.common.errors import InputError
from app.service.access.service import digest_of
from app.service.common.errors import Misconfigured, NotFound, Unavailable
from app.store import schema, sessions, tokens
from app.store.database import Database, clock
from app.store.tokens import Role, Token


@contextlib.contextmanager
def opened(url: str) -> Iterator[Database]:
    """The database, brought up to this release's schema."""
    with contextlib.closing(Database(url)) as database:
        try:
            schema.migrate(database)
            yield database
        except Unavailable as error:
            raise Misconfigured(f"cannot use {database}: {error}") from error


def create_token(database: Database, role: Role, name: str | None, session: str | None) -> tuple[Token, str]:
    """A new token and its secret. `session`, a name or an id, confines it."""
    if session is not None and role == "admin":
        raise InputError("session", "an admin's token cannot be confined; use the role worker or viewer")
    secret = "sb_" + secrets.token_urlsafe(32)
    with database.writing() as connection:
        found = None
        if session is not None:
            found = sessions.get(connection, session) or sessions.find(connection, name=session)
            if found is None:
                raise NotFound(f"there is no session {session!r}; create it first")
        token = Token(secrets.token_hex(4), name, role, found.id if found else None, clock(connection))
        tokens.add(connection, token, digest_of(secret))
    return token, secret


def list_tokens(database: Database) -> list[Token]:
    with database.reading() as connection:
        return tokens.every(connection)


def revoke_token(database: Database, which: str) -> Token:
    """Revoke the token with this id, or the one live token with this name."""
    every = list_tokens(database)
    named = [token for token in every if token.name == which and token.revoked_at is None]
    found = [token for token in every if token.id == which] or named
    if not found:
        # Not quoted back, in case it is the secret itself.
        raise NotFound("no token has that id or name; see `shrinkball token list`")
    if len(found) > 1:
        raise InputError("", f"{len(found)} tokens are named {which!r}; give an id")
    with database.writing() as connection:
        tokens.revoke(connection, found[0].id)
    return found[0]
