"""Who is calling, and what they may do."""

from __future__ import annotations

import asyncio
import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from app.service.common.errors import Forbidden
from app.store import tokens
from app.store.connection import Connection
from app.store.database import Database
from app.store.tokens import Role

__all__ = ["Role"]

T = TypeVar("T")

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
        self._reads: dict[str, tuple[asyncio.Task[Any], float]] = {}

    async def is_open(self) -> bool:
        """Whether no token has ever been made. Once one has, the server never opens again."""
        if not self._locked and await self._recent("any", tokens.exist):
            self._locked = True
        return not self._locked

    async def identify(self, secret: str) -> Caller | None:
        if (digest := digest_of(secret)) == self._admin_digest:
            return ADMIN
        token = await self._recent(digest, lambda connection: tokens.find(connection, digest))
        return None if token is None else Caller(token.role, token.session_id)

    async def _recent(self, key: str, read: Callable[[Connection], T]) -> T:
        """Calls share a read even while it is under way, or a busy server would make one for each."""

        def keep_only_a_find(task: asyncio.Task[T]) -> None:
            if task.cancelled() or task.exception() or task.result() is None:
                self._reads.pop(key, None)

        task, until = self._reads.get(key, (None, 0.0))
        if task is None or time.monotonic() >= until:
            task = asyncio.create_task(self._database.read(read))
            task.add_done_callback(keep_only_a_find)
            self._reads[key] = task, time.monotonic() + TRUSTED_SECONDS
        return await asyncio.shield(task)


def digest_of(secret: str) -> str:
    # A fast hash is enough for 256 random bits, and comparing digests gives away nothing by its timing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
