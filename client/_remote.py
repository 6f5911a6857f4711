"""One session on a server, as a worker deals with it: attach, trade results for trials, hand back."""

from __future__ import annotations

import contextlib
import math
import os
import socket
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from client._connection import Address, Connection, log, new_key
from client._errors import Error, Finished, NotFound, Paused
from client._leases import Leases
from client._records import JSON, Trial
from client._wire import Wire

# The most trials or results that the server takes in one call.
BATCH_SIZE = 1000

# Under the 30 to 60 seconds after which proxies cut a silent connection.
LONG_POLL_SECONDS = 25.0

# How long a process that is being stopped may spend on each of its last calls.
FAREWELL_SECONDS = 3.0


@dataclass(frozen=True)
class Exchange:
    """What came back for some results and a request for trials."""

    states: list[str]
    trials: list[Trial]
    status: str = "ok"
    retry_after: float = 1.0
    reason: str | None = None


@dataclass(frozen=True)
class Attachment:
    """A session that has been found, with its status as it was then."""

    status: JSON
    path: str
    leases: Leases

    @classmethod
    def to(cls, address: Address, status: JSON) -> Attachment:
        path = _path(status["id"])
        return cls(status, path, Leases(address, f"{path}/heartbeat", status["lease_seconds"]))


@dataclass
class TrackRecord:
    """How this worker's runs have ended, by the server's word."""

    has_succeeded: bool = False
    failures_in_a_row: int = 0
    last_failure: str | None = None
    # After a success, this many failures in a row show that the worker has broken since.
    patience: float = math.inf

    def add(self, result: JSON) -> None:
        self.last_failure = result.get("error")
        self.has_succeeded |= result["state"] == "completed"
        self.failures_in_a_row = self.failures_in_a_row + 1 if self.last_failure else 0

    @property
    def is_failing(self) -> bool:
        return self.failures_in_a_row >= (self.patience if self.has_succeeded else 1)


class Remote:
    """Belongs to one process. A copy, pickled or not, has its own connections and holds no trials."""

    def __init__(
        self, address: Address, wire: type[Wire], worker: str | None, wanted: JSON, found: JSON | None = None
    ) -> None:
        self.process = os.getpid()
        self.connection = Connection(address, wire)
        self.connection.has_answered = found is not None
        self._given_worker = worker
        self._worker = worker or f"{socket.gethostname()}:{self.process}"
        self._wanted = wanted
        self.attachment = Attachment.to(address, found) if found else None
        # One key, so that tasks that all make the first call at once create one session.
        self._creation_key = new_key()
        self.record = TrackRecord()
        self._announced_pause = False
        self._set_aside: str | None = None

    def __reduce__(self) -> tuple[type[Remote], tuple[Any, ...]]:
        link, found = self.connection, self.attachment and self.attachment.status
        return Remote, (link.address, type(link.wire), self._given_worker, self._wanted, found)

    async def attach(self) -> Attachment:
        """Find or create the session, the first time."""
        if self.attachment is None:
            status = await self._find()
            # Another task may have got there meanwhile, and be holding trials already.
            self.attachment = self.attachment or Attachment.to(self.connection.address, status)
        return self.attachment

    def beside(self, status: JSON) -> Remote:
        """The same worker on another session of this server."""
        link = self.connection
        return Remote(link.address, type(link.wire), self._given_worker, {"id": status["id"]}, status)

    async def _find(self) -> JSON:
        if self._wanted.keys() == {"id"}:
            return await self.connection.call("GET", _path(self._wanted["id"]))
        if self._wanted.keys() == {"name"}:
            return await self._named(self._wanted["name"])
        return await self.connection.call("POST", "/sessions", self._wanted, key=self._creation_key)

    async def _named(self, name: str) -> JSON:
        for status in (await self.connection.call("GET", "/sessions", query={"name": name}))["sessions"]:
            if status["name"] == name:
                return status
        where = self.connection.address.url
        raise NotFound(404, f"there is no session named {name!r} at {where}; give a space to create it")

    @property
    def attached(self) -> Attachment:
        if self.attachment is None:
            raise RuntimeError("an AsyncSession attaches at `async with` or at its first awaited call")
        return self.attachment

    @property
    def leases(self) -> Leases:
        return self.attached.leases

    async def call(self, method: str, route: str = "", body: JSON | bytes | None = None, **how: Any) -> Any:
        return await self.connection.call(method, (await self.attach()).path + route, body, **how)

    async def pages(self, items: str, **query: Any) -> JSON:
        return await self.connection.pages(f"{(await self.attach()).path}/{items}", items, query)

    async def exchange(self, results: Sequence[JSON], n: int, wait: float = 0) -> Exchange:
        """Tell `results` and ask for `n` trials, in one round trip."""
        if not results and not n:
            return Exchange([], [])
        route, body = ("/tell", dict[str, Any](results=results)) if results else ("/ask", {})
        if n:
            body |= {"ask" if results else "n": min(n, BATCH_SIZE), "worker": self._worker}
        if wait:
            body["wait"] = wait
        key = new_key() if n else None
        try:
            answer = await self.call("POST", route, body, key=key)
        except BaseException as error:
            # An interrupt may have cut off an answer that holds trials. The same key fetches it again.
            if n and not wait and not isinstance(error, (Exception, GeneratorExit)):
                with contextlib.suppress(Error):
                    answer = await self.call("POST", route, body, key=key, once_within=FAREWELL_SECONDS)
                    await self._release_quickly([trial["id"] for trial in answer["trials"]])
            raise

        return self._take_in(answer)

    def _take_in(self, answer: JSON) -> Exchange:
        told = answer.get("results", ())
        for result in told:
            self.record.add(result)
            if dropped := result.get("dropped_metrics"):
                log.warning("trial %d is stored without %s: not finite", result["trial"], ", ".join(dropped))
        self.leases.drop(result["trial"] for result in told)
        aside = answer.get("reason") if answer.get("status") == "wait" else None
        if aside and aside != self._set_aside:
            log.warning("%s", aside)
        self._set_aside = aside
        # After a long outage, a repeated ask may name trials whose leases have run out meanwhile.
        leased = (trial for trial in answer.get("trials", ()) if trial["lease_expires_at"])
        return Exchange(
            [result["state"] for result in told],
            [Trial(trial["id"], trial["params"], trial["seed"]) for trial in leased],
            answer.get("status", "ok"),
            answer.get("retry_after") or 1.0,
            answer.get("reason"),
        )

    async def wait_for_trials(self, n: int, timeout: float | None = None) -> list[Trial]:
        """Up to `n` trials, as soon as there are any; none if `timeout` passes first."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        # The first call is never a long-poll: most are answered at once, and can then be interrupted safely.
        wait = 0.0
        while True:
            asked_at = time.monotonic()
            answer = await self.exchange((), n, wait)
            if answer.status == "paused":
                self._notice_pause(answer.reason)
            else:
                self._announced_pause = False
            if answer.trials:
                return answer.trials
            if answer.status == "finished":
                raise Finished(f"the session is finished ({answer.reason})")
            now = time.monotonic()
            if now >= deadline:
                return []
            if wait:
                # A server that did not hold the call open is asked no more often than it says.
                await self.connection.wire.sleep(max(0, min(asked_at + answer.retry_after, deadline) - now))
            wait = max(0.0, min(LONG_POLL_SECONDS, deadline - time.monotonic()))

    def _notice_pause(self, reason: str | None) -> None:
        """A pause is waited out, except by a worker that is probably its cause."""
        if self._announced_pause:
            return
        if reason and self.record.is_failing:
            failure, self.record.failures_in_a_row = self.record.last_failure, 0
            raise Paused(f"the session has paused: {reason}\nThe last failure here was: {failure}")
        log.warning("the session is paused%s; waiting until it is resumed", f" ({reason})" if reason else "")
        self._announced_pause = True

    async def hand_back(self, trials: Iterable[int] | None = None) -> None:
        """Release those of `trials` that are still held, or all that are."""
        if self.attachment:
            await self._release_quickly(self.leases.drop(trials))

    async def _release_quickly(self, trials: list[int]) -> None:
        if trials:
            # If this fails the leases run out, which comes to the same thing later.
            with contextlib.suppress(Error):
                await self.call("POST", "/release", {"trials": trials}, once_within=FAREWELL_SECONDS)


def _path(session_id: str) -> str:
    return "/sessions/" + quote(str(session_id), safe="")
