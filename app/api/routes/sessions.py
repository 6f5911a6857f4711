"""Creating, finding, steering and deleting sessions."""

import hashlib
from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import SkipValidation

from app.api.routing import Call, IdempotencyKey, guarded_router, needs
from app.engine.definition import Definition
from app.engine.methods import describe_methods
from app.engine.session.life_cycle import SessionState
from app.service.sessions.finding import Finding
from app.service.sessions.schemas import Change, Cloned, Cloning, Methods, SessionPage, Status
from app.service.storage.service import ID_PATTERN

router = guarded_router("/v1", "sessions")


@router.post(
    "/sessions",
    status_code=201,
    responses={200: {"model": Status, "description": "The session existed, with the same definition."}},
    openapi_extra=needs("worker"),
)
async def create_session(
    call: Call, response: Response, body: SkipValidation[Definition], key: IdempotencyKey = ""
) -> Status:
    """Create a session, or attach to the one of the same name. Only an admin creates."""
    status, created = await call.service.sessions.create(body, key, call.caller)
    response.status_code = 201 if created else 200
    response.headers["Location"] = f"/v1/sessions/{status.id}"
    return status


@router.get("/sessions", openapi_extra=needs("viewer"))
async def list_sessions(
    call: Call,
    name: str | None = None,
    state: SessionState | None = None,
    tag: Annotated[list[str] | None, Query(max_length=50, description="Only those with every one.")] = None,
    search: Annotated[str, Query(description="Text in the name, the description or a tag.")] = "",
    after: Annotated[str | None, Query(pattern=ID_PATTERN, description="The last page's `next`.")] = None,
    limit: Annotated[int, Query(ge=1, le=1_000)] = 100,
    order: Literal["asc", "desc"] = "asc",
) -> SessionPage:
    """The sessions that the caller may see, in order of age."""
    finding = Finding(name, state, tag or (), search, after, order == "desc")
    return await call.service.sessions.page(call.caller, finding, limit)


@router.get(
    "/sessions/{session_id}",
    response_model=Status,
    responses={304: {"description": "The ETag in If-None-Match is current."}},
    openapi_extra=needs("viewer"),
)
async def get_status(call: Call, session_id: str) -> Response:
    """A session's definition, state, counts and recommendation. Cheap to poll."""
    body = (await call.service.sessions.status(session_id)).model_dump_json().encode()
    headers = {"ETag": f'"{hashlib.sha256(body).hexdigest()[:24]}"', "Cache-Control": "private, no-cache"}
    if headers["ETag"] in call.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type="application/json")


@router.patch("/sessions/{session_id}", openapi_extra=needs("admin"))
async def change_session(call: Call, session_id: str, body: Change) -> Status:
    """Pause, resume or finish a session, rename it, or change its budget. A higher one reopens it."""
    return await call.service.sessions.change(session_id, body)


@router.post("/sessions/{session_id}/clone", status_code=201, openapi_extra=needs("admin"))
async def clone_session(
    call: Call, response: Response, session_id: str, body: Cloning, key: IdempotencyKey = ""
) -> Cloned:
    """Make a new session with some fields of the definition replaced, and the results that still apply."""
    cloned = await call.service.sessions.clone(session_id, body.model_dump(), key)
    response.headers["Location"] = f"/v1/sessions/{cloned.id}"
    return cloned


@router.delete("/sessions/{session_id}", status_code=204, openapi_extra=needs("admin"))
async def delete_session(call: Call, session_id: str) -> None:
    """Delete a session with all its trials."""
    await call.service.sessions.delete(session_id)


@router.get("/methods", openapi_extra=needs("viewer"))
def list_methods() -> Methods:
    """The methods, their options and what each supports."""
    return Methods(methods=describe_methods())
