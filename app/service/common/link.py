"""Calls, in both directions, between two processes that run the same code and trust each other."""

from __future__ import annotations

import asyncio
import io
import itertools
import pickle
import socket
import struct
import traceback
from collections.abc import Awaitable, Callable
from typing import Any, Generic, TypeVar

import cloudpickle

from app.service.common.background import Background
from app.service.common.errors import Unavailable

T = TypeVar("T")
There = TypeVar("There")

_HEAD = struct.Struct("!BQQ")  # the kind of message, the number of its call, and its length
_CALL, _RETURN, _RAISE = range(3)


class Link(Generic[There]):
    """One end. What the other end calls is given `here` to work on."""

    def __init__(self, channel: socket.socket, here: object) -> None:
        self._channel, self._here = channel, here
        self._writer: asyncio.StreamWriter | None = None
        self._numbers = itertools.count()
        self._awaited: dict[int, asyncio.Future[tuple[int, bytes]]] = {}
        self._answering = Background()

    @property
    def is_open(self) -> bool:
        return self._writer is not None

    async def open(self) -> asyncio.Task[None]:
        """Returns a task that ends when the other process does. To cancel it is to close the link."""
        reader, self._writer = await asyncio.open_connection(sock=self._channel, limit=2**20)
        return asyncio.create_task(self._listen(reader, self._writer))

    async def call(self, work: Callable[[There], Awaitable[T]]) -> T:
        """Have the other process await `work`. It goes on to its end even if this call is cancelled."""
        number, answer = next(self._numbers), asyncio.get_running_loop().create_future()
        if not self._send(_CALL, number, _pack(work)):
            raise _lost()
        self._awaited[number] = answer
        try:
            kind, body = await answer
        finally:
            del self._awaited[number]
        if kind == _RAISE:
            raise pickle.loads(body)
        return pickle.loads(body)

    async def _listen(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while True:
                kind, number, length = _HEAD.unpack(await reader.readexactly(_HEAD.size))
                body = await reader.readexactly(length)
                if kind == _CALL:
                    self._answering.start(self._answer(number, body))
                elif (answer := self._awaited.get(number)) and not answer.done():
                    answer.set_result((kind, body))
        except (asyncio.IncompleteReadError, ConnectionError):
            pass
        finally:
            self._writer = None
            writer.close()
            for answer in self._awaited.values():
                if not answer.done():
                    answer.set_exception(_lost())

    async def _answer(self, number: int, body: bytes) -> None:
        try:
            self._send(_RETURN, number, _pack(await pickle.loads(body)(self._here)))
        except Exception as error:
            error.add_note("In the other process:\n" + "".join(traceback.format_tb(error.__traceback__)))
            self._send(_RAISE, number, _pack_error(error))

    def _send(self, kind: int, number: int, body: bytes) -> bool:
        if self._writer is None or self._writer.is_closing():
            return False
        self._writer.write(_HEAD.pack(kind, number, len(body)) + body)
        return True


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        """An exception is made again without its `__init__`, which need not take its own `args`."""
        if isinstance(value, Exception):
            return type(value).__new__, (type(value), *value.args), vars(value)
        return super().reducer_override(value)


def _pack(value: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def _pack_error(error: Exception) -> bytes:
    """Whatever the error holds, its caller must get an answer."""
    try:
        pickle.loads(body := _pack(error))
    except Exception:
        return _pack(RuntimeError("".join(traceback.format_exception(error))))
    return body


def _lost() -> Unavailable:
    return Unavailable("the process that fits the models has stopped")
