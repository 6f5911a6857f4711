"""Which sessions to list. Text is matched here and not in SQL, where the two databases differ on case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.engine.session.life_cycle import SessionState
from app.store import sessions
from app.store.connection import Connection
from app.store.sessions import Session

_PAGE = 1_000


@dataclass(frozen=True)
class Finding:
    """Sessions with all the `tags`, and with `search` in their name, description or a tag."""

    name: str | None = None
    state: SessionState | None = None
    tags: Sequence[str] = ()
    search: str = ""
    after: str | None = None
    descending: bool = False

    def sessions(self, connection: Connection, only: str | None, limit: int) -> Iterator[Session]:
        """At least the first `limit`, if there are so many. `only` is the one id that the caller may see."""
        after, size = self.after, _PAGE if self.tags or self.search else limit
        equal = {"id": only, "name": self.name, "state": self.state}
        while True:
            found = sessions.page(connection, after=after, limit=size, descending=self.descending, **equal)
            yield from filter(self._matches, found)
            if len(found) < size:
                return
            after = found[-1].id

    def _matches(self, session: Session) -> bool:
        texts, part = (session.name or "", session.description or "", *session.tags), self.search.casefold()
        return set(self.tags) <= set(session.tags) and any(part in text.casefold() for text in texts)
