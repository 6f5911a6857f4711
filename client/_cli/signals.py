"""Being told to stop, as an exception, so that `finally` blocks clear up."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

# The last three are how schedulers warn of a job's end. Unheeded, they would kill with no clearing up.
_NAMES = ("SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
STOP_SIGNALS = [each for each in signal.Signals if each.name in _NAMES]


@contextlib.contextmanager
def exit_on_signals(stopping: threading.Event | None = None) -> Iterator[None]:
    """The first signal sets `stopping` and raises SystemExit. No later one interrupts the clearing up."""
    event = stopping or threading.Event()

    def leave(number: int, frame: object) -> None:
        if not event.is_set():
            event.set()
            raise SystemExit(128 + number)

    # Under nohup, a hang-up stays ignored.
    heeded = [
        each for each in STOP_SIGNALS if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN
    ]
    before = {each: signal.signal(each, leave) for each in heeded}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
