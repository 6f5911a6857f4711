"""Trials in and out."""

import asyncio
from typing import Annotated, Literal

from fastapi import Query
from fastapi.responses import StreamingResponse
from pydantic import SkipValidation

from app.api.routing import Call, IdempotencyKey, guarded_router, needs
from app.engine.common.validation import LARGEST_WHOLE, validate
from app.service import limits
from app.service.answers import Added, Enqueued, Progress, TrialPage, TrialState, Workers
from app.service.requests import Enqueue, Observations

router = guarded_router("/v1/sessions/{session_id}", "history")

After = Annotated[int | None, Query(ge=0, le=LARGEST_WHOLE, description="The last page's `next`.")]
Limit = Annotated[int, Query(ge=1, le=limits.PAGE)]


@router.post("/observations", openapi_extra=needs("admin", csv=True))
async def add_observations(
    call: Call,
    session_id: str,
    body: SkipValidation[Observations],
    encoding: Annotated[
        str | None, Query(max_length=40, description="Of a CSV file, such as cp1252.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, Query(description="A CSV file's decimal mark.")] = None,
    key: IdempotencyKey = "",
) -> Added:
    """Import results obtained elsewhere, as JSON or CSV. They spend no budget."""
    history = call.service.history
    if isinstance(call.document, bytes):
        return await history.add_csv(session_id, call.document, key, encoding=encoding, decimal=decimal)
    return await history.add(session_id, await asyncio.to_thread(validate, Observations, body), key)


@router.post("/enqueue", openapi_extra=needs("admin"))
async def enqueue(call: Call, session_id: str, body: Enqueue, key: IdempotencyKey = "") -> Enqueued:
    """Have this point handed out next, each replication on its own seed."""
    return await call.service.history.enqueue(session_id, body, key)


@router.get(
    "/trials",
    response_model=TrialPage,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=needs("viewer"),
)
async def list_trials(
    call: Call,
    session_id: str,
    state: TrialState | None = None,
    after: After = None,
    limit: Limit = 1_000,
    order: Literal["asc", "desc"] = "asc",
    format: Literal["json", "csv"] = "json",
) -> TrialPage | StreamingResponse:
    """A page of trials by id. As CSV they are all streamed, whatever the limit."""
    history, descending = call.service.history, order == "desc"
    if format == "json":
        return await history.page(session_id, state=state, after=after, limit=limit, descending=descending)
    pieces = await history.export(session_id, state=state, after=after, descending=descending)
    headers = {"Content-Disposition": f'attachment; filename="trials-{session_id}.csv"'}
    return StreamingResponse(pieces, media_type="text/csv", headers=headers)


@router.get("/workers", openapi_extra=needs("viewer"))
async def list_workers(call: Call, session_id: str) -> Workers:
    """The named workers, most recently seen first, up to a thousand."""
    return await call.service.history.workers(session_id)


@router.get("/progress", openapi_extra=needs("viewer"))
async def get_progress(call: Call, session_id: str) -> Progress:
    """The recommendation over time and the raw observations, both thinned."""
    return await call.service.history.progress(session_id)
