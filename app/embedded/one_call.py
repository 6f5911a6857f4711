"""`minimize` and `maximize`: a whole study in one call."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
import secrets
import socket
import sys
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import client
from app.embedded.functions import Objective, read_space
from app.embedded.local import LocalSession
from app.embedded.processes import private_server
from app.embedded.runner import AnySession, Runner
from app.engine import Optimizer
from app.engine.definition import Definition
from client._connection import log
from client._records import JSON

# If our own server goes away, nobody will bring it back.
PRIVATE_RETRY_SECONDS = 60.0


@dataclasses.dataclass(frozen=True)
class Answer(client.Best):
    """What `best()` gives, and the `reason` that the study ended, which may also be "interrupted"."""

    reason: str | None = None

    @property
    def study(self) -> Optimizer | client.Session:
        """For the trials, the figures and the report. A database is opened again while this lasts."""
        return self._session.optimizer if isinstance(self._session, LocalSession) else self._session

    def compare(
        self,
        points: Sequence[JSON] | None = None,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        **terms: Any,
    ) -> client.Comparison:
        """Run the function at these points on shared fresh seeds, and set each against the first.

        The `terms` are those of `Session.compare`, such as `runs`. The search's workers are the default.
        """
        session, runner = self._session, vars(self)["_runner"]
        if workers is not None or executor is not None:
            runner = dataclasses.replace(runner, workers=workers, executor=executor)
        return runner.compare(session, points, **terms)

    @functools.cached_property
    def _session(self) -> AnySession:
        if (open_session := vars(self).get("_open_session")) is None:
            raise AttributeError("a copy of an answer does not have its study")
        return open_session()


def minimize(
    simulate: Callable[..., Any],
    space: Mapping[str, Any],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    database: str | os.PathLike[str] | None = None,
    url: str | None = None,
    token: str | None = None,
    **settings: Any,
) -> Answer:
    """Find the parameters at which `simulate` is lowest on average. Ctrl-C gives the answer so far.

    `simulate` gets the parameters by name, and `seed` if it takes one. It returns a number, or a number
    and a dictionary of metrics. In `space`, a pair is a range (of integers, if both are) and a list gives
    choices. `settings` are the fields of a session's definition, such as `budget`, the number of runs.

    `workers` runs go at a time, in processes or on `executor`. With a `database` or a server's `url` the
    study is kept there, under `name` or the function's own, and the same call resumes it.
    """
    if database is not None and url is not None:
        raise TypeError("give a database or a server's url, not both")
    definition: JSON = {key: value for key, value in settings.items() if value is not None}
    definition["space"] = read_space(space)
    objectives = (
        [each.metric for each in Definition.parse(definition).objectives]
        if settings.get("objectives")
        else []
    )
    runner = Runner(Objective(simulate, list(space), objectives), workers, executor, progress)
    if not definition.keys() & {"budget", "stop"}:
        log.warning("with no budget and no stop rule, this runs until Ctrl-C")

    with contextlib.ExitStack() as opened:
        session: AnySession
        open_session: Callable[[], AnySession] = lambda: session  # noqa: E731
        if database is None and url is None:
            session = LocalSession(definition)
        else:
            if (name := getattr(simulate, "__name__", "")).isidentifier():
                definition.setdefault("name", name)
            if "name" not in definition:
                log.warning("the function has no name, so give name= if this study is ever to be resumed")
            where = {"url": url, "token": token} if url else opened.enter_context(_serving(database))
            session = opened.enter_context(_resume(where, definition))
            if not url:
                open_session = functools.partial(_reopen, _located(database), session.id)
        reason = runner.search(session)
        best = session.best()
    fields = {field.name: getattr(best, field.name) for field in dataclasses.fields(best)}
    answer = Answer(**fields, reason=reason)
    vars(answer).update(_open_session=open_session, _runner=runner)
    return answer


def maximize(simulate: Callable[..., Any], space: Mapping[str, Any], **arguments: Any) -> Answer:
    """Find the parameters at which `simulate` is highest on average. The arguments are `minimize`'s."""
    return minimize(simulate, space, direction="maximize", **arguments)


def _located(database: Any) -> str:
    """A URL that holds wherever the working folder moves. A plain path is a SQLite file."""
    written = os.fspath(database)
    if "://" in written:
        return written
    from sqlalchemy import URL  # slow to import, and most calls have no database

    return str(URL.create("sqlite", database=str(Path(written).expanduser().resolve())))


@contextlib.contextmanager
def _serving(database: Any) -> Iterator[JSON]:
    """The way to a server on `database`. Its token keeps the machine's other users out."""
    token = secrets.token_hex(32)
    with private_server(_located(database), token=token) as url:
        yield {"url": url, "token": token, "retry_seconds": PRIVATE_RETRY_SECONDS}


def _reopen(database: str, session_id: str) -> client.Session:
    with contextlib.ExitStack() as opened:
        session = client.Session(**opened.enter_context(_serving(database)), id=session_id)
        weakref.finalize(session, opened.pop_all().close)
    return session


def _resume(where: JSON, definition: JSON) -> client.Session:
    """The session of that definition, ready to go on. A larger budget extends it."""
    status = None
    if "name" in definition:
        with contextlib.suppress(client.NotFound), client.Session(**where, name=definition["name"]) as found:
            status = found.status()
    if status is None:
        return client.Session(**where, **definition)
    session = client.Session(**where, **definition | {"budget": status["budget"]})
    log.warning("resuming %r, which has %d results", status["name"], status["counts"]["completed"])
    if status["budget"] and definition.get("budget", 0) > status["budget"]:
        session.set_budget(definition["budget"])
    if status["state"] == "paused" and status["reason"]:  # by its failures, and not by its owner
        session.resume()
    if abandoned := [row["id"] for row in session.trials(state="running") if _is_dead(row["worker"])]:
        session.release(abandoned)
    return session


def _is_dead(worker: str | None) -> bool:
    """Whether it was a process of this machine that is gone. Its trials need not wait for their leases."""
    host, _, process = (worker or "").rpartition(":")
    if sys.platform == "win32" or host != socket.gethostname() or not process.isdecimal():
        return False
    try:
        os.kill(int(process), 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False
