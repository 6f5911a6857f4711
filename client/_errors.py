"""What the client raises."""

from __future__ import annotations


class Error(Exception):
    """The base of every error that the client raises about a server or a session."""


class Finished(Error):
    """The session has no more trials to hand out."""


class Paused(Error):
    """The session has paused itself, and every result that this worker told was a failure."""


class Unreachable(Error):
    """The server gave no usable answer for as long as the client was allowed to retry."""


class Refused(Error):
    """The server said no and changed nothing. `detail` names the field and the mend."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(status, detail)
        self.status, self.detail = status, detail

    def __str__(self) -> str:
        return str(self.args[-1])


class NotFound(Refused):
    """There is no such session or trial."""


class Conflict(Refused):
    """The name belongs to another definition, or the trial already has a different result."""
