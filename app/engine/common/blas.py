"""Keeps linear algebra to one thread while the engine works.

Its matrices are too small to gain from more. Where a simulator keeps the other cores busy, threads that wait
for each other make a fit several times slower. Their number also changes the rounding, and so the trials.
"""

from __future__ import annotations

import threading
from contextlib import ContextDecorator, ExitStack
from functools import cached_property

import scipy.linalg  # noqa: F401  (it loads a BLAS of its own, which must be there to be found)
from threadpoolctl import ThreadpoolController


class _OneThread(ContextDecorator):
    """The limit is the whole process's, so the first caller in sets it and the last one out lifts it."""

    def __init__(self) -> None:
        self._lock, self._callers, self._limit = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.close()


one_thread = _OneThread()
