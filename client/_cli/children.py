"""Child processes that can all be stopped, along with whatever they started."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path
from typing import IO, Any

# How much of the end of each stream is kept. A simulator may print gigabytes.
TAIL_BYTES = 1 << 20

# From SIGTERM to SIGKILL.
GRACE_SECONDS = 2.0

POLL_SECONDS = 0.02
PR_GET_CHILD_SUBREAPER = 37


class Stopped(SystemExit):
    """The run was cut short. It is no failure, as it says nothing about its point."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


@dataclass(frozen=True)
class Ended:
    """`code` is negative for a signal, and None after a timeout."""

    code: int | None
    stdout: str
    stderr: str


class Children:
    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()

    def run(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        timeout: float | None,
        folder: Path | None = None,
        logs: Sequence[IO[bytes] | None] = (None, None),
        stdin: IO[bytes] | None = None,
    ) -> Ended:
        """Run a command to its end, in a process group of its own that does not outlive it.

        `logs` get the whole of its standard output and standard error.
        """
        with self._lock:
            if self.stopping.is_set():
                raise Stopped
            child = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=stdin or subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
            self._running.add(child)
        stdout, stderr = _Tail(child.stdout, logs[0]), _Tail(child.stderr, logs[1])
        try:
            code = child.wait(timeout)
        except subprocess.TimeoutExpired:
            code = None
        else:
            # A helper such as `tee` may still be passing on the last line.
            stdout.join(GRACE_SECONDS)
        _end([child])
        with self._lock:
            self._running.discard(child)
        return Ended(code, stdout.text(), stderr.text())

    @contextlib.contextmanager
    def supervised(self) -> Iterator[None]:
        """No child outlasts the block, and no orphan that falls to this process is left a zombie."""
        over = threading.Event()
        if _inherits_orphans():
            threading.Thread(target=self._reap, args=(over,), daemon=True).start()
        try:
            yield
        finally:
            with self._lock:
                self.stopping.set()
                running = list(self._running)
            _end(running)
            over.set()

    def _reap(self, over: threading.Event) -> None:
        # Each is looked at before it is reaped: a run whose exit code was taken here would seem a success.
        look = os.WEXITED | os.WNOHANG | os.WNOWAIT
        while not over.wait(POLL_SECONDS):
            with self._lock, contextlib.suppress(ChildProcessError):
                own = {child.pid for child in self._running}
                while (ended := os.waitid(os.P_ALL, 0, look)) and ended.si_pid not in own:
                    os.waitpid(ended.si_pid, 0)


def _inherits_orphans() -> bool:
    """Whether this is a container's first process, or has been given that process's duty."""
    if sys.platform != "linux":
        return False
    with contextlib.suppress(ImportError):
        import ctypes

        is_subreaper = ctypes.c_int()
        ctypes.CDLL(None).prctl(PR_GET_CHILD_SUBREAPER, ctypes.byref(is_subreaper), 0, 0, 0)
        if is_subreaper:
            return True
    return os.getpid() == 1


def _end(children: Sequence[subprocess.Popen[bytes]]) -> None:
    if sys.platform == "win32":
        for child in children:
            child.kill()
    else:
        living = [child for child in children if _signal_group(child, signal.SIGTERM)]
        deadline = time.monotonic() + GRACE_SECONDS
        while living and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
            living = [child for child in living if child.poll() is None or _signal_group(child, 0)]
        for child in living:
            _signal_group(child, signal.SIGKILL)
    for child in children:
        child.wait()


def _signal_group(child: subprocess.Popen[bytes], number: int) -> bool:
    """Whether any of the child's group was left to take the signal."""
    try:
        os.killpg(child.pid, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


class _Tail(threading.Thread):
    """Drains a pipe, so that the child never blocks on it, and keeps the end."""

    def __init__(self, pipe: Any, log: IO[bytes] | None) -> None:
        super().__init__(daemon=True)
        self._pipe: BufferedReader = pipe
        self._log = log
        self._kept = bytearray()
        self._fault: OSError | None = None
        self.start()

    def run(self) -> None:
        with self._pipe:
            while chunk := self._pipe.read1():
                self._kept += chunk
                del self._kept[:-TAIL_BYTES]
                if log := self._log:
                    try:
                        log.write(chunk)
                        log.flush()
                    except OSError as error:
                        self._log, self._fault = None, error

    def text(self) -> str:
        """Raises OSError if the log is not whole, since an earlier figure might be taken for the last."""
        # A daemon that left the child's group may hold the pipe open for ever.
        self.join(GRACE_SECONDS)
        self._log = None
        if self._fault:
            raise self._fault
        return bytes(self._kept).decode(errors="replace")
