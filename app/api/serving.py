"""Runs the application in one process or several, until it is told to stop."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import gc
import os
import signal
import socket
import sys
import tempfile
from collections.abc import Callable
from types import FrameType

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from app.api.application import create_application
from app.api.guard import is_loopback
from app.api.observing import log_configuration
from app.api.protocol import BoundedProtocol
from app.engine.methods import methods
from app.service.access import administration
from app.service.common.errors import Misconfigured
from app.service.settings import Settings

_SHORTEST_ADMIN_TOKEN = 20
_BACKLOG = 4096
_DRAIN_SECONDS = 20

# Well above the 5 s of httpx and the 60 s of most proxies, so that they close an idle connection first.
_KEEP_ALIVE_SECONDS = 75

# A call gives up the interpreter's lock some fifty times. At the default 5 ms, a file that is being read
# would cost it that long each time.
_SWITCH_SECONDS = 0.0002


def serve(settings: Settings, announce: Callable[[str], None]) -> None:
    """Migrate, listen, pass the address to `announce`, and serve until SIGTERM or SIGINT."""
    config = uvicorn.Config(
        functools.partial(_replica, settings),
        factory=True,
        workers=settings.workers,
        http=BoundedProtocol,
        ws="none",
        backlog=_BACKLOG,
        log_config=log_configuration(settings.log_level),
        access_log=False,
        server_header=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
        timeout_worker_healthcheck=30,
    )
    _prepare(settings)
    _allow_many_connections()
    with _listen(settings.host, settings.port) as listener:
        # uvicorn raises the signal again once it has drained. By then it has been obeyed.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: sys.exit(0))
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        announce(f"http://{host}:{listener.getsockname()[1]}")
        if settings.workers == 1:
            uvicorn.Server(config).run([listener])
            return
        with tempfile.TemporaryDirectory(prefix="shrinkball-metrics-") as folder:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
            Multiprocess(config, [listener]).run()


def _prepare(settings: Settings) -> None:
    if settings.admin_token is not None and len(settings.admin_token) < _SHORTEST_ADMIN_TOKEN:
        raise Misconfigured(
            f"SHRINKBALL_ADMIN_TOKEN needs at least {_SHORTEST_ADMIN_TOKEN} characters; "
            "try `openssl rand -hex 32`"
        )
    with administration.opened(settings.database) as database:
        has_tokens = settings.admin_token is not None or administration.list_tokens(database)
    if not has_tokens and not is_loopback(settings.host):
        raise Misconfigured(
            f"with no tokens, anyone who reaches {settings.host} could control this server; "
            "run `shrinkball token create --role admin` or set SHRINKBALL_ADMIN_TOKEN first"
        )


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise Misconfigured(
            f"cannot listen on {host}, port {port}: {reason}; try another --host or --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _allow_many_connections() -> None:
    """Each waiting worker holds a socket, and the usual soft limit is 1,024 files."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))


def _replica(settings: Settings) -> FastAPI:
    """The application, in a process that has been set up for it."""
    application = create_application(settings)
    methods()  # imported now, so that no call waits for it
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # full collections need not walk the imported modules again and again
    if sys.platform == "linux":  # elsewhere a fork is not safe
        application.state.service.modelling.fork()

    # Long polls must be answered when the signal comes: uvicorn waits for them before it tells us.
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        stop = signal.getsignal(number)
        assert callable(stop)

        def drain(number: int, frame: FrameType | None, stop: Callable[..., object] = stop) -> None:
            loop.call_soon_threadsafe(application.state.service.work.drain)
            stop(number, frame)

        signal.signal(number, drain)
    return application
