"""Whether a server is reached through the environment's proxy. Clusters often set one for every program."""

from __future__ import annotations

import contextlib
import ipaddress
import os
import socket
import urllib.request

import httpx


def proxy_for(url: httpx.URL) -> httpx.Proxy | None:
    """Raises ValueError if the proxy that applies cannot be used."""
    proxies = urllib.request.getproxies()
    if not (written := (proxies.get(url.scheme) or proxies.get("all", "")).strip()):
        return None
    host, port = url.host.rstrip("."), url.port or {"http": 80, "https": 443}[url.scheme]
    exempt = " ".join(os.environ.get(name, "") for name in ("no_proxy", "NO_PROXY")).lower()
    if (
        any(_covers(entry, host, port) for entry in exempt.replace(",", " ").replace(";", " ").split())
        or urllib.request.proxy_bypass(host)  # on macOS and Windows, the system's own list
        or _is_this_machine(host)
    ):
        return None
    with contextlib.suppress(ValueError, httpx.InvalidURL):
        proxy = httpx.Proxy(written if "://" in written else f"http://{written}")
        if proxy.url.host:
            return proxy
    # Its text is not shown, since it may hold a password.
    raise ValueError(f"the proxy in the environment is not like http://host:3128; or add {host} to NO_PROXY")


def _covers(entry: str, host: str, port: int) -> bool:
    """NO_PROXY has no standard, so an entry may take any form that curl, Go or requests reads."""
    entry = entry.rpartition("://")[2].rstrip("/").removesuffix(f":{port}")
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry.strip("[]"), strict=False)
    domain = entry.lstrip("*").strip(".")
    return entry == "*" or f".{host}".endswith(f".{domain}")


def _is_this_machine(host: str) -> bool:
    own = socket.gethostname().lower()
    if host in (own, "localhost") or host.endswith(".localhost"):
        return True
    # Behind a proxy, a look-up can hang for seconds. So only a name that resembles our own gets one.
    resembles = host.partition(".")[0] in (own.partition(".")[0], "localhost", "ip6-localhost")
    flags = 0 if resembles else socket.AI_NUMERICHOST
    with contextlib.suppress(OSError, UnicodeError):
        for family, kind, _, _, address in socket.getaddrinfo(host, 0, 0, socket.SOCK_STREAM, 0, flags):
            # A machine can bind only its own addresses.
            with contextlib.suppress(OSError), socket.socket(family, kind) as probe:
                probe.bind(address)
                return True
    return False
