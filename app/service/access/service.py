"""Who is calling, and what they may do."""

from __future__ import annotations

import hashlib
import time
from dataclasses import dataclass
from typing import get_args

from app.service.common.errors import Forbidden
from app.store import tokens
from app.store.database import Database
from app.store.tokens import Role

__all__ = ["Role"]

TRUSTED_SECONDS = 1.0
"""How long a replica goes by what it last read of the tokens."""

_RANK = {role: rank for rank, role in enumerate(get_args(Role))}


@dataclass(frozen=True, slots=True)
class Caller:
    role: Role
    session_id: str | None = None

    def may_see(self, session_id: str) -> bool:
        return self.session_id in (None, session_id)

    def require(self, role: Role, session_id: str | None) -> None:
        if _RANK[self.role] < _RANK[role]:
            raise Forbidden(f"this call needs a token with the role {role}; yours has the role {self.role}")
        if session_id is not None and not self.may_see(session_id):
            raise Forbidden(f"this token is confined to the session {self.session_id}")


ADMIN = Caller("admin")


class Access:
    """Checks tokens. `admin_token` is one more, which the operator configures and nothing stores."""

    def __init__(self, database: Database, admin_token: str | None) -> None:
        self._database = database
        self._admin_digest = digest_of(admin_token) if admin_token else None
        self._locked = self._admin_digest is not None
        self._open_until = 0.0
        self._known: dict[str, tuple[Caller, float]] = {}

    async def is_open(self) -> bool:
        """Whether no token has ever been made. Once one has, the server never opens again."""
        if not self._locked and (now := time.monotonic()) >= self._open_until:
            self._locked |= await self._database.read(tokens.exist)
            self._open_until = now + TRUSTED_SECONDS
        return not self._locked

    async def identify(self, secret: str) -> Caller | None:
        digest, now = digest_of(secret), time.monotonic()
        if digest == self._admin_digest:
            return ADMIN
        caller, until = self._known.get(digest, (None, 0.0))
        if now < until:
            return caller
        token = await self._database.read(lambda connection: tokens.find(connection, digest))
        if token is None:
            self._known.pop(digest, None)
            return None
        caller = Caller(token.role, token.session_id)
        self._known[digest] = caller, now + TRUSTED_SECONDS
        return caller


def digest_of(secret: str) -> str:
    # A fast hash is enough for 256 random bits, and comparing digests gives away nothing by its timing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
