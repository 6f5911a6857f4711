"""The kind of route that every call is: admitted first, and only then read."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.datastructures import Headers

from app.api import bodies
from app.api.guard import Guard
from app.engine.common.validation import validate
from app.engine.tabular import MOST_BYTES
from app.service.access.service import Caller, Role
from app.service.common import limits
from app.service.service import Service

IdempotencyKey = Annotated[
    str,
    Header(
        alias="Idempotency-Key",
        max_length=limits.NAME_CHARACTERS,
        description="Any text that is new for each call and the same for its retries.",
    ),
]

_AS_JSON = Headers({"content-type": "application/json"}).raw
_INLINE_BYTES = 64 * 1024


def needs(role: Role, *, csv: bool = False) -> dict[str, Any]:
    """A route's `openapi_extra`. The route enforces what it publishes here."""
    extra: dict[str, Any] = {"x-role": role, "security": [{"token": []}]}
    if csv:
        extra["requestBody"] = {"content": {"text/csv": {"schema": {"type": "string"}}}}
    return extra


class Call(Request):
    """A request that has been admitted. FastAPI sees its body as JSON that is already parsed."""

    def __init__(self, request: Request, caller: Caller, document: Any) -> None:
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        super().__init__({**request.scope, "headers": headers + _AS_JSON}, request.receive)
        self.service: Service = request.app.state.service
        self.caller = caller
        self.document = document

    async def body(self) -> bytes:
        return b"read"

    async def json(self) -> Any:
        return self.document


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        extra = self.openapi_extra or {}
        role, takes_csv = extra["x-role"], "requestBody" in extra
        model: Any = self.body_field.field_info.annotation if self.body_field else None

        handler = self._handler(model)

        async def guarded(request: Request) -> Response:
            guard: Guard = request.app.state.guard
            caller = await guard.admit(request)
            path, service = request.path_params, request.app.state.service
            if "session_id" in path:
                path["session_id"] = await service.storage.identify(path["session_id"])
            caller.require(role, path.get("session_id"))
            document = None if model is None else await _read(request, takes_csv)
            try:
                return await handler(Call(request, caller, document))
            except RequestValidationError as error:
                if model is not None and error.errors()[0]["loc"][0] == "body":
                    validate(model, document)  # fails too, and says why in better words
                raise

        return guarded

    def _handler(self, model: Any) -> Callable[[Call], Coroutine[Any, Any, Response]]:
        return super().get_route_handler()


class WorkRoute(GuardedRoute):
    """For a body, a key and no query. FastAPI works that out anew at each call, which is slow."""

    def _handler(self, model: Any) -> Callable[[Call], Coroutine[Any, Any, Response]]:
        usual, takes_key = super()._handler(model), bool(self.dependant.header_params)

        async def quick(call: Call) -> Response:
            key = call.headers.get("idempotency-key", "")
            if len(key) > limits.NAME_CHARACTERS:
                return await usual(call)
            arguments = call, call.path_params["session_id"], validate(model, call.document), key
            answer = await self.endpoint(*arguments[: 3 + takes_key])
            content = answer.model_dump_json(by_alias=True, exclude_unset=self.response_model_exclude_unset)
            return Response(content, media_type="application/json")

        return usual if model is None else quick


def guarded_router(prefix: str, tag: str, kind: type[GuardedRoute] = GuardedRoute) -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=kind)


async def _read(request: Request, takes_csv: bool) -> Any:
    """A JSON body parsed, or a file as its bytes."""
    body = await bodies.read(request, MOST_BYTES if takes_csv else bodies.JSON_BYTES)
    if takes_csv and bodies.is_csv(request, body):
        return body
    parse = bodies.parse_json
    return parse(body) if len(body) < _INLINE_BYTES else await asyncio.to_thread(parse, body)
