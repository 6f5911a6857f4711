"""A session's progress on standard error: a bar on a terminal, a line now and then in a log."""

from __future__ import annotations

import contextlib
import logging
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator

import client
from client import _text as text
from client._connection import log
from client._records import JSON
from client._results import objectives_of

BAR_WIDTH = 24
REFRESH_SECONDS = 0.5
LOG_SECONDS = 30.0


def _clear_line() -> str:
    """What takes the bar away, if standard error is a place where it can be drawn again."""
    if type(sys.stderr).__module__.startswith("ipykernel"):  # a notebook knows no escape for this
        return f"\r{'':{shutil.get_terminal_size().columns - 1}}\r"
    return "\r\x1b[K" if sys.stderr.isatty() else ""


class LogHandler(logging.Handler):
    """Writes a warning over the bar, which is then drawn again below it."""

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):
            sys.stderr.write(f"{_clear_line()}{text.printable(record.getMessage())}\n")


class Bar:
    def __init__(self, status: JSON) -> None:
        self._started, self._done_before = time.monotonic(), status["counts"]["completed"]
        self._terminal = bool(_clear_line())
        self.refresh_seconds = REFRESH_SECONDS if self._terminal else LOG_SECONDS

    def draw(self, status: JSON, *, last: bool = False) -> None:
        line = describe(status, self._done_before, time.monotonic() - self._started)
        if self._terminal:
            line = _clear_line() + line[: shutil.get_terminal_size().columns - 1]
        with contextlib.suppress(OSError):
            print(line, end="\n" if last or not self._terminal else "", file=sys.stderr, flush=True)


def describe(status: JSON, done_before: int, elapsed: float) -> str:
    counts, budget = status["counts"], status["budget"]
    done = counts["completed"]
    parts = [f"{done} done"]
    if budget:
        filled = min(BAR_WIDTH * done // budget, BAR_WIDTH)
        parts = [f"[{'#' * filled:-<{BAR_WIDTH}}] {done}/{budget}"]
    parts += [f"{counts[kind]} {kind}" for kind in ("compared", "running", "failed") if counts.get(kind)]
    best = status["best"] or {}
    if best.get("knee"):
        figures = (text.cell(best["metrics"][name]["estimate"]) for name in objectives_of(status))
        parts.append(f"knee {', '.join(figures)}")
    elif best.get("estimate") is not None:
        parts.append(f"best {text.cell(best['estimate'])}")
    if status["state"] != "active":
        parts.append(f"{status['state']} after {text.duration(elapsed)}")
    elif budget and done_before < done < budget:
        parts.append(f"{text.duration(elapsed * (budget - done) / (done - done_before))} left")
    return "  ".join(parts)


@contextlib.contextmanager
def following(read_status: Callable[[], JSON]) -> Iterator[None]:
    """Show a session's progress for the length of a `with` block."""
    bar, stop, drawing = Bar(read_status()), threading.Event(), threading.Lock()

    def follow() -> None:
        with contextlib.suppress(client.Error):
            while not stop.wait(bar.refresh_seconds):
                status = read_status()
                with drawing:
                    if not stop.is_set():
                        bar.draw(status)

    handler = LogHandler(logging.WARNING)
    if not log.hasHandlers():
        log.addHandler(handler)
    # Never joined: it may be in the middle of waiting out an outage.
    threading.Thread(target=follow, daemon=True).start()
    try:
        yield
    finally:
        with drawing:
            stop.set()
        log.removeHandler(handler)
        with contextlib.suppress(OSError):
            sys.stderr.write(_clear_line())
    bar.draw(read_status(), last=True)
