"""What the service raises, beside the engine's InputError and Conflict."""

from __future__ import annotations

from app.store.errors import Misconfigured, Unavailable

__all__ = ["Forbidden", "MethodFailed", "Misconfigured", "NoSuchSession", "NotFound", "Unavailable"]


class NotFound(LookupError):
    """A session, trial or token that does not exist."""


class NoSuchSession(NotFound):
    def __init__(self, session_id: str) -> None:
        super().__init__(
            f"there is no session with the id or name {session_id[:80]!r}; "
            "look for it with GET /v1/sessions, which also takes ?name=..."
        )


class Forbidden(PermissionError):
    """The caller is known, and may not do this."""


class MethodFailed(RuntimeError):
    """The session's method raised an exception."""

    def __init__(self, cause: Exception) -> None:
        super().__init__(f"the method failed with {type(cause).__name__}: {str(cause)[:500]}")
