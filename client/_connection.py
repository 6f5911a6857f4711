"""Calls to one server: JSON both ways, retries, and refusals as exceptions."""

from __future__ import annotations

import json
import logging
import math
import os
import random
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Any

import httpx

from client._errors import Conflict, NotFound, Refused, Unreachable
from client._proxies import proxy_for
from client._records import JSON
from client._space import Parameter
from client._wire import Wire

log = logging.getLogger("shrinkball.client")

DEFAULT_URL = "http://127.0.0.1:8000"

# A server that has never answered is most likely a wrong address. One that has is most likely
# restarting, and the result in hand may have cost hours.
FIRST_CONTACT_SECONDS = 15.0
OUTAGE_SECONDS = 3600.0

TIMEOUT_SECONDS = 120.0
# In bytes a second. To give up on a file too soon is to have a busy server read it all over again.
SLOWEST_IMPORT = 50_000
PASSING_STATUSES = frozenset({408, 429, 502, 503, 504})
# An internal error may be an accident of the moment, but is more likely to happen every time.
INTERNAL_ERROR_RETRIES = 3

# Not the global generator: a retry must not disturb a simulator's random numbers.
_jitter = random.SystemRandom()


@dataclass(frozen=True)
class Address:
    """Where a server is, and how to talk to it."""

    url: str
    token: str | None = field(repr=False)
    retry_seconds: float | None

    @classmethod
    def resolve(cls, url: str | None, token: str | None, retry_seconds: float | None) -> Address:
        """Fill in what was not given from the environment, and check it."""
        text = (url or os.environ.get("SHRINKBALL_URL") or DEFAULT_URL).strip()
        try:
            parsed = httpx.URL(text if "://" in text else f"http://{text}")
        except httpx.InvalidURL as error:
            raise ValueError(f"the server's address should look like {DEFAULT_URL}: {error}") from None
        if parsed.userinfo or parsed.query:
            raise ValueError("the server's address takes no password or query; set SHRINKBALL_TOKEN instead")
        if parsed.scheme not in ("http", "https") or not parsed.host:
            raise ValueError(f"the server's address should look like {DEFAULT_URL}, not {text!r}")
        token = (os.environ.get("SHRINKBALL_TOKEN", "") if token is None else token).strip()
        if not (token.isascii() and token.isprintable()):
            raise ValueError("the token holds characters that no token has; copy it again")
        base = str(parsed.copy_with(fragment=None)).rstrip("/").removesuffix("/v1")
        return cls(base, token or None, retry_seconds)


class Connection:
    """Every call is safe to repeat: it is idempotent by nature, or carries a key that makes it so."""

    def __init__(self, address: Address, wire: type[Wire]) -> None:
        self.address = address
        url = httpx.URL(address.url)
        try:
            self._proxy = proxy_for(url)
            self.wire = wire(url, self._proxy)
        except (ValueError, ImportError) as error:  # a SOCKS proxy needs one more package
            raise Unreachable(f"cannot reach the server at {address.url}: {error}") from None
        self.has_answered = False
        self._urls: dict[str, httpx.URL] = {}
        self._headers = {"User-Agent": "shrinkball-client", "Accept-Encoding": "gzip"}
        if address.token:
            self._headers["Authorization"] = f"Bearer {address.token}"

    async def call(
        self,
        method: str,
        path: str,
        body: JSON | bytes | None = None,
        *,
        query: Mapping[str, Any] | None = None,
        key: str | None = None,
        sink: IO[bytes] | None = None,
        once_within: float | None = None,
    ) -> Any:
        """The answer's JSON. A body of bytes is a CSV file; `sink` takes an answer that is one.

        With `once_within`, there is one attempt, of that many seconds.
        """
        timeout = TIMEOUT_SECONDS + (len(body) / SLOWEST_IMPORT if isinstance(body, bytes) else 0)
        request = self._request(method, path, body, query, key, once_within or timeout)
        response = await self._send(request, sink, retry=once_within is None)
        if not response.is_success:
            raise self._refusal(response)
        self.has_answered = True
        if sink or response.status_code == httpx.codes.NO_CONTENT:
            return None
        try:
            return json.loads(response.content)
        except ValueError:
            raise Unreachable(
                f"{self.address.url} did not answer in JSON; is it a Shrinkball server?"
            ) from None

    async def pages(self, path: str, items: str, query: Mapping[str, Any]) -> JSON:
        """A paged answer as one page that holds all of its `items`."""
        whole: JSON = await self.call("GET", path, query=query)
        while (cursor := whole.pop("next")) is not None:
            page = await self.call("GET", path, query={**query, "after": cursor})
            whole[items] += page[items]
            whole["next"] = page["next"]
        return whole

    def _request(
        self,
        method: str,
        path: str,
        body: JSON | bytes | None,
        query: Mapping[str, Any] | None,
        key: str | None,
        timeout: float,
    ) -> httpx.Request:
        # Parsing a URL is the dearest part of building a request.
        if (url := self._urls.get(path)) is None:
            url = self._urls[path] = httpx.URL(f"{self.address.url}/v1{path}")
        if query:
            url = url.copy_with(params={name: value for name, value in query.items() if value is not None})
        headers = dict(self._headers)
        if key:
            headers["Idempotency-Key"] = key
        if body is not None:
            headers["Content-Type"] = "text/csv" if isinstance(body, bytes) else "application/json"
        content = _encode(body).encode() if isinstance(body, dict) else body
        timeouts = {"connect": min(timeout, 10.0), "read": timeout, "write": timeout}
        return httpx.Request(method, url, headers=headers, content=content, extensions={"timeout": timeouts})

    async def _send(self, request: httpx.Request, sink: IO[bytes] | None, retry: bool) -> httpx.Response:
        """The first response that is the server's last word, with backoff until there is one."""
        patience = self.address.retry_seconds if retry else 0.0
        if patience is None:
            patience = OUTAGE_SECONDS if self.has_answered else FIRST_CONTACT_SECONDS
        first_failure, backoff, warned = None, 0.05, False
        chances = INTERNAL_ERROR_RETRIES if patience else 0
        while True:
            try:
                response = await self.wire.send(request, sink)
            except httpx.RequestError as error:
                cause, asked_for = str(error) or type(error).__name__, 0.0
            else:
                if response.status_code == httpx.codes.INTERNAL_SERVER_ERROR and chances:
                    chances -= 1
                elif response.status_code not in PASSING_STATUSES:
                    return response
                cause, asked_for = self._refusal(response).detail, _retry_after(response)

            first_failure = first_failure or time.monotonic()
            waited = time.monotonic() - first_failure
            problem = f"cannot reach the server at {self.address.url} ({cause})"
            if waited >= patience:
                raise Unreachable(problem + self._mend(cause))
            if waited > 1 and not warned:
                log.warning("%s; retrying for up to %g s", problem, patience)
                warned = True
            # The jitter keeps a farm from coming back as one.
            await self.wire.sleep(min(asked_for + backoff * _jitter.uniform(0.5, 1), patience - waited))
            backoff = min(2 * backoff, 5.0)
            if sink:
                sink.seek(0)
                sink.truncate()

    def _mend(self, cause: str) -> str:
        if "CERTIFICATE_VERIFY_FAILED" in cause:
            return "; if its authority is a private one, set SSL_CERT_FILE"
        if self.has_answered:
            return ""
        return self._about_proxy() or "; start one with `shrinkball serve`, or set SHRINKBALL_URL"

    def _about_proxy(self) -> str:
        if not self._proxy:
            return ""
        proxy, host = self._proxy.url.netloc.decode(), httpx.URL(self.address.url).host
        return f"; the call went to the proxy {proxy}, which it would not with {host} in NO_PROXY"

    def _refusal(self, response: httpx.Response) -> Refused:
        status = response.status_code
        try:
            detail = str(json.loads(response.content)["detail"])
        except (ValueError, LookupError, TypeError):
            # Not our server's words: a proxy's, or another program's on that port.
            detail = f"{self.address.url} answered {status} {response.reason_phrase}"
            if location := response.headers.get("Location"):
                detail += f" and points to {location}"
            if status not in PASSING_STATUSES:
                detail += self._about_proxy()
        if status == httpx.codes.UNAUTHORIZED and not self.address.token:
            detail += " (no token was given: set SHRINKBALL_TOKEN)"
        kinds: dict[int, type[Refused]] = {404: NotFound, 409: Conflict}
        return kinds.get(status, Refused)(status, detail)


def new_key() -> str:
    """An idempotency key, which tells the server that a repeated call is the same call."""
    return os.urandom(16).hex()


def _retry_after(response: httpx.Response) -> float:
    try:
        seconds = float(response.headers.get("Retry-After", 0))
    except ValueError:
        return 0.0
    return 0.0 if math.isnan(seconds) else min(max(seconds, 0.0), 60.0)


def _plain(value: Any) -> Any:
    """What `json` cannot write by itself, NumPy's values among them, as what it can."""
    if isinstance(value, Parameter):
        return value.to_json()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "__float__"):
        return float(value)
    raise TypeError(f"{value!r:.80} cannot be sent as JSON")


_encode = json.JSONEncoder(separators=(",", ":"), default=_plain).encode
