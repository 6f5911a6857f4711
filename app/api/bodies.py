"""Reads request bodies within limits, whatever their Content-Type says."""

from __future__ import annotations

import io
import json
import re
from collections import Counter
from typing import Any

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

JSON_BYTES = 8 * 2**20
DEPTH = 16
MEMBERS = 5_000
"""Of one object."""

CONTAINERS = 500_000
"""Objects and arrays in one body. An empty one is 3 bytes of text and some 70 of memory."""

_JSON_START = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[{\[]")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_TOO_DEEP = f"the body is nested more than {DEPTH} deep"


async def read(request: Request, limit: int) -> bytes:
    """The body, refused as soon as it is known to be too large."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(int(declared), limit)
    body = io.BytesIO()  # which, unlike a bytearray, gives up its bytes without a copy
    try:
        async for chunk in request.stream():
            body.write(chunk)
            _check_size(body.tell(), limit)
    except ClientDisconnect:
        raise HTTPException(400, "the connection closed before the body was complete") from None
    return body.getvalue()


def is_csv(request: Request, body: bytes) -> bool:
    kind = request.headers.get("content-type", "").lower()
    return "csv" in kind or not (body.isspace() or not body or _JSON_START.match(body))


def parse_json(body: bytes) -> dict[str, Any]:
    """The object in `body`. No body at all is an empty object."""
    _check_size(len(body), JSON_BYTES)
    if body.count(b"{") + body.count(b"[") > CONTAINERS:
        raise HTTPException(
            413, f"the body has more than {CONTAINERS:,} objects and arrays; send it in parts"
        )
    text = _decode(body)
    try:
        document = json.loads(text.strip() or "{}", object_pairs_hook=_object)
    except RecursionError:
        raise HTTPException(400, _TOO_DEEP) from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise HTTPException(400, f"the body is not valid JSON: {error.msg} at {where}") from None
    except ValueError:
        raise HTTPException(400, "the body holds a number with too many digits") from None
    if not isinstance(document, dict):
        raise HTTPException(422, "the body must be a JSON object, {...}")
    _check_depth(document)
    if _SURROGATE.search(text):
        _check_unicode(document)
    return document


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise HTTPException(413, f"the body is larger than {limit // 2**20} MiB; send it in parts")


def _decode(body: bytes) -> str:
    try:
        return body.decode(json.detect_encoding(body))
    except UnicodeDecodeError:
        # What Windows PowerShell sends unless told otherwise.
        return body.decode("latin-1")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MEMBERS:
        raise HTTPException(413, f"an object in the body has more than {MEMBERS:,} members")
    members = dict(pairs)
    if len(members) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise HTTPException(400, f"{name[:200]!r} appears twice in one object; keep one")
    return members


def _check_depth(document: dict[str, Any]) -> None:
    level: list[Any] = [document]
    for _ in range(DEPTH):
        members = (container.values() if type(container) is dict else container for container in level)
        level = [item for items in members for item in items if type(item) in (dict, list)]
        if not level:
            return
    raise HTTPException(400, _TOO_DEEP)


def _check_unicode(document: dict[str, Any]) -> None:
    try:
        json.dumps(document, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        half = ascii(error.object[error.start])
        raise HTTPException(
            400, f"the body holds {half}, half of a surrogate pair; send valid Unicode"
        ) from None
