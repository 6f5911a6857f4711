"""The only code that differs between the blocking client and the asyncio one.

Everything above this file is written once, as coroutines. A `BlockingWire` never suspends, so a
coroutine that awaits nothing else runs to its end in one step, with no event loop: see `complete`.

Requests go straight to httpx's transports, which spares each the cookies, redirects and log line
of `httpx.Client`.
"""

from __future__ import annotations

import contextlib
import queue
import ssl
import time
import weakref
from collections.abc import Awaitable
from typing import IO, Any, Protocol, TypeVar

import httpx

T = TypeVar("T")

# Python can miss a signal that comes just as a thread starts to wait, until that wait ends.
LONGEST_WAIT_SECONDS = 0.25

# Not every event loop takes an infinite delay.
LONGEST_ALARM_SECONDS = 86_400.0


def complete(step: Awaitable[T]) -> T:
    """Run a coroutine whose only waiting is done by a `BlockingWire`."""
    try:
        next(step.__await__())
    except StopIteration as end:
        value: T = end.value
        return value
    raise RuntimeError("a blocking call tried to suspend")


class Wire(Protocol):
    """The three ways in which the client waits."""

    def __init__(self, url: httpx.URL, proxy: httpx.Proxy | None) -> None: ...

    async def send(self, request: httpx.Request, sink: IO[bytes] | None) -> httpx.Response:
        """The response with its body read; a successful one's goes to `sink`, if there is one."""

    async def sleep(self, seconds: float) -> None: ...

    def new_inbox(self) -> Any:
        """A queue for `receive`. A future's callback may call its `put_nowait`."""

    async def receive(self, inbox: Any, timeout: float) -> Any:
        """The next item, or None after `timeout`, which may be infinite. A None may be left in `inbox`."""

    async def close(self) -> None: ...


class BlockingWire:
    def __init__(self, url: httpx.URL, proxy: httpx.Proxy | None) -> None:
        self._transport = httpx.HTTPTransport(**_settings(url, proxy))
        # Few scripts close their session.
        weakref.finalize(self, self._transport.close)

    async def send(self, request: httpx.Request, sink: IO[bytes] | None) -> httpx.Response:
        response = self._transport.handle_request(request)
        try:
            if sink and response.is_success:
                sink.writelines(response.iter_bytes())
            else:
                response.read()
        finally:
            response.close()
        return response

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def new_inbox(self) -> Any:
        # Unlike `concurrent.futures.wait`, it is left sound by an interrupt at any instant.
        return queue.SimpleQueue()

    async def receive(self, inbox: Any, timeout: float) -> Any:
        while timeout > 0:
            with contextlib.suppress(queue.Empty):
                return inbox.get(timeout=min(timeout, LONGEST_WAIT_SECONDS))
            timeout -= LONGEST_WAIT_SECONDS
        return None

    async def close(self) -> None:
        self._transport.close()


class AsyncWire:
    def __init__(self, url: httpx.URL, proxy: httpx.Proxy | None) -> None:
        import asyncio  # Slow to import, and a blocking program never needs it.

        self._asyncio = asyncio
        self._transport = httpx.AsyncHTTPTransport(**_settings(url, proxy))

    async def send(self, request: httpx.Request, sink: IO[bytes] | None) -> httpx.Response:
        response = await self._transport.handle_async_request(request)
        try:
            if sink and response.is_success:
                async for chunk in response.aiter_bytes():
                    sink.write(chunk)
            else:
                await response.aread()
        finally:
            await response.aclose()
        return response

    async def sleep(self, seconds: float) -> None:
        await self._asyncio.sleep(seconds)

    def new_inbox(self) -> Any:
        return self._asyncio.Queue()

    async def receive(self, inbox: Any, timeout: float) -> Any:
        # Before Python 3.12, `wait_for` can swallow a cancellation.
        alarm = self._asyncio.get_running_loop().call_later(
            min(timeout, LONGEST_ALARM_SECONDS), inbox.put_nowait, None
        )
        try:
            return await inbox.get()
        finally:
            alarm.cancel()

    async def close(self) -> None:
        await self._transport.aclose()


def _settings(url: httpx.URL, proxy: httpx.Proxy | None) -> dict[str, Any]:
    return {
        # Loading the certificates takes longer than dozens of calls. A context with none trusts nobody.
        "verify": url.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        "proxy": proxy,
        # No cap, or long-polls could take every connection and starve the tell they are waiting for.
        "limits": httpx.Limits(max_connections=None, max_keepalive_connections=20),
    }
