"""Who gets in: the rate limit, then a token or, where there are none, proof of being local."""

from __future__ import annotations

import ipaddress
import time
from collections import OrderedDict
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from app.api.problems import RETRY_SOON
from app.service.access.service import ADMIN, Access, Caller
from app.service.common.errors import Forbidden

_BURST_SECONDS = 5
_TRACKED_ADDRESSES = 50_000
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")
_MAKE_A_TOKEN = "this server has no tokens, so it serves its own machine only; run `shrinkball token create`"


class Guard:
    def __init__(self, access: Access, rate_limit: int) -> None:
        self._access, self._rate = access, rate_limit
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    async def admit(self, request: Request) -> Caller:
        address = request.client.host if request.client else ""
        if self._rate and not self._take(address):
            raise HTTPException(
                429, f"more than {self._rate:,} calls a second; slow down or batch", RETRY_SOON
            )
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        if secret and (caller := await self._access.identify(secret)):
            return caller
        if await self._access.is_open():
            _check_local(request, address)
            return ADMIN
        if secret:
            raise HTTPException(401, "the token is unknown or has been revoked", _CHALLENGE)
        raise HTTPException(401, "this server needs a token; send `Authorization: Bearer TOKEN`", _CHALLENGE)

    def _take(self, address: str) -> bool:
        """One call's worth from the address's bucket, which refills at the rate limit."""
        now, full = time.monotonic(), self._rate * _BURST_SECONDS
        level, then = self._buckets.pop(address, (full, now))
        level = min(full, level + (now - then) * self._rate)
        self._buckets[address] = (level - 1 if level >= 1 else level), now
        if len(self._buckets) > _TRACKED_ADDRESSES:
            self._buckets.popitem(last=False)
        return level >= 1


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _check_local(request: Request, address: str) -> None:
    """A browser on this machine is local too, so a page from elsewhere must be told apart.

    So must a proxy, as far as it shows itself. One that adds no header and rewrites `Host` does not.
    """
    headers = request.headers
    if not is_loopback(address) or any(name.startswith(_PROXY_HEADERS) for name in headers):
        raise Forbidden(_MAKE_A_TOKEN)
    # A page can point its own name at 127.0.0.1, but cannot hide that name.
    host = headers.get("host", "").lower()
    if not is_loopback(_host_name(host)):
        raise Forbidden(f"Host: use localhost or 127.0.0.1; {_MAKE_A_TOKEN}")
    own = f"http://{host}"
    if headers.get("origin", own).lower() != own:
        raise Forbidden("Origin: pages from other sites may not call a server that has no tokens")


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
