"""Logs as JSON lines, and a count of every request. Neither ever holds a header, a query or a body."""

from __future__ import annotations

import json
import logging
import re
import time
from datetime import UTC, datetime
from typing import Any

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.service.storage.service import ID_PATTERN

logger = logging.getLogger(__name__)

REQUESTS = Counter("shrinkball_requests", "Requests answered.", ["route", "status"])
REQUEST_SECONDS = Histogram(
    "shrinkball_request_seconds",
    "Time taken by a request, the wait of a long poll included.",
    ["route"],
    buckets=(0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30),
)

_NOT_EXTRA = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage().strip(),
            "process": record.process,
        } | {name: value for name, value in vars(record).items() if name not in _NOT_EXTRA}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def log_configuration(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "error" else "WARNING"},
        "loggers": {__name__.removesuffix(".api.observing"): {"level": level.upper()}},
    }


class Observer:
    """ASGI middleware. Refusals are logged at `info`, the other requests at `debug`."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        status, started = 500, time.perf_counter()

        async def watch(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            return await self._app(scope, receive, watch)
        finally:
            _note(scope, status, time.perf_counter() - started)


def _note(scope: Scope, status: int, seconds: float) -> None:
    # The route's name and not its path, which is the caller's text: a token pasted there stays out too.
    route = getattr(scope.get("route"), "name", None) or "other"
    REQUESTS.labels(route, status).inc()
    REQUEST_SECONDS.labels(route).observe(seconds)
    level = logging.INFO if status >= 400 else logging.DEBUG
    if logger.isEnabledFor(level):
        session = scope.get("path_params", {}).get("session_id", "")
        details = {
            "route": route,
            "status": status,
            "milliseconds": round(seconds * 1000, 1),
            "client": (scope.get("client") or [None])[0],
            "session": session if re.fullmatch(ID_PATTERN, session) else None,
        }
        logger.log(level, "request", extra=details)
