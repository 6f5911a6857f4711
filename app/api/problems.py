"""Every error is an RFC 9457 problem document whose `detail` names the cause and the mend."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from app.api.methods import allowed
from app.engine.common.errors import Conflict, InputError
from app.engine.tabular import TooLarge
from app.service.common.errors import Forbidden, MethodFailed, NotFound, Unavailable

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "1"}

_STATUSES = {Forbidden: 403, NotFound: 404, Conflict: 409, MethodFailed: 409}
_DETAIL_CHARACTERS = 2_000


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    field: str | None = Field(None, description="The part of the request that is at fault, if one is.")


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, field: str | None = None
) -> Response:
    document = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=_fit(detail), field=field and _fit(field)
    )
    return Response(document.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def handle_errors(application: FastAPI) -> None:
    for kind in (*_STATUSES, InputError, Unavailable, RequestValidationError, HTTPException, Exception):
        application.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case TooLarge():
            return problem(413, error.problem)
        case InputError():
            return problem(422, str(error), field=error.field or None)
        case RequestValidationError():
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"][1:] or first["loc"]))
            return problem(422, f"{field}: {first['msg']}", field=field)
        case HTTPException(status_code=405):
            return problem(405, _explain(request, error), {"Allow": allowed(request)})
        case HTTPException():
            return problem(error.status_code, _explain(request, error), error.headers)
        case Unavailable():
            # The cause may name hosts and users, so it goes to the log alone.
            logger.warning("unavailable: %s", error)
            return problem(
                503, "the database is unavailable or the server is busy; send the call again", RETRY_SOON
            )
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return problem(status, str(error))
    return problem(500, "the server failed; its log has the cause")


def _explain(request: Request, error: HTTPException) -> str:
    """The router's own refusals only repeat the status."""
    if error.status_code in (404, 405) and error.detail == HTTPStatus(error.status_code).phrase:
        return f"there is no call {request.method} {request.scope['path']}; /docs lists the calls"
    return error.detail


def _fit(text: str) -> str:
    """Messages quote their input, which may be long or not even valid Unicode."""
    return text[:_DETAIL_CHARACTERS].encode(errors="backslashreplace").decode()
