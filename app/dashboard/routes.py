"""Serves the page, its modules and the chart library."""

from __future__ import annotations

import gzip
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from app.engine.display import assets
from app.engine.display.palette import PALETTES

_STATIC = Path(__file__).with_name("static")
_PLOTLY = "plotly.min.js"

# Has Chromium compile Plotly in the background as it arrives, so that it holds up the page half as long.
_COMPILE_HINT = b"//# allFunctionsCalledOnLoad\n"

# Spelt out because `mimetypes` asks the Windows registry, which may call a module text/plain.
_MEDIA_TYPES = {".css": "text/css", ".html": "text/html", ".js": "text/javascript", ".svg": "image/svg+xml"}

# Plotly writes its own style sheets and draws heat maps as data: images. Scripts get no such leave.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return static_file("index.html", request)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def static_file(name: str, request: Request) -> Response:
    if name not in _files():
        raise HTTPException(404, "The dashboard has no such file.")
    asset = _load(name)
    headers = {
        # Our own modules are revalidated, so that an upgrade never mixes old ones with new.
        "Cache-Control": "public, max-age=86400" if name == _PLOTLY else "no-cache",
        "Content-Security-Policy": _POLICY,
        "ETag": f'W/"{asset.digest}"',
        "Referrer-Policy": "same-origin",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    if asset.digest in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return Response(asset.gzipped, 200, headers | {"Content-Encoding": "gzip"}, asset.media_type)
    return Response(asset.content, 200, headers, asset.media_type)


@dataclass(frozen=True, slots=True)
class _Asset:
    content: bytes
    gzipped: bytes
    digest: str
    media_type: str


@cache
def _files() -> dict[str, Callable[[], bytes]]:
    """Every file that is served. A request only ever picks from these; it never builds a path."""
    ours = (path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES)
    palette = f':root {{ {PALETTES["light"].css} }}\n:root[data-theme="dark"] {{ {PALETTES["dark"].css} }}\n'
    return {path.relative_to(_STATIC).as_posix(): path.read_bytes for path in ours} | {
        _PLOTLY: lambda: _COMPILE_HINT + assets.plotly(),
        "figure.js": lambda: assets.text("figure.js").encode(),
        "styles/palette.css": palette.encode,
    }


@cache
def _load(name: str) -> _Asset:
    content = _files()[name]()
    digest = hashlib.sha256(content).hexdigest()[:32]
    return _Asset(content, gzip.compress(content, 5, mtime=0), digest, _MEDIA_TYPES[Path(name).suffix])
