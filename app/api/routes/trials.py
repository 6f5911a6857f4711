"""Trials in and out."""

import asyncio
from typing import Annotated, Literal

from fastapi import Query
from fastapi.responses import StreamingResponse
from pydantic import SkipValidation

from app.api.routing import Call, IdempotencyKey, guarded_router, needs
from app.engine.common.errors import InputError
from app.engine.common.records import TrialState
from app.engine.common.reports import Imported
from app.engine.common.validation import LARGEST_WHOLE, brief, validate
from app.engine.tabular import ImportOptions
from app.service.common import limits
from app.service.trials.listing import Listing
from app.service.trials.schemas import Chosen, Enqueue, Enqueued, Observations, Restored, Retracted, TrialPage

router = guarded_router("/v1/sessions/{session_id}", "trials")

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
    column: Annotated[
        list[str] | None, Query(max_length=400, description="Our name, then the file's: `value=Total cost`.")
    ] = None,
    sheet: Annotated[str | None, Query(max_length=200, description="Of a workbook.")] = None,
    skip_outside: Annotated[bool, Query(description="Leave out points that are not in the space.")] = False,
    dry_run: Annotated[bool, Query(description="Say what would be added, and store nothing.")] = False,
    key: IdempotencyKey = "",
) -> Imported:
    """Import results obtained elsewhere, as JSON, CSV or an Excel workbook. They spend no budget."""
    trials = call.service.trials
    options = ImportOptions(encoding, decimal, _mapping(column or []), sheet, skip_outside)
    if isinstance(call.document, bytes):
        return await trials.add_file(session_id, call.document, key, options, dry_run)
    if column or sheet:
        raise InputError("column" if column else "sheet", "applies to a file, and this body is JSON")
    observations = await asyncio.to_thread(validate, Observations, body)
    return await trials.add(session_id, observations, key, options, dry_run)


@router.post("/enqueue", openapi_extra=needs("admin"))
async def enqueue(call: Call, session_id: str, body: Enqueue, key: IdempotencyKey = "") -> Enqueued:
    """Have this point handed out next, each replication on its own seed."""
    return await call.service.trials.enqueue(session_id, body, key)


@router.post("/retract", openapi_extra=needs("admin"))
async def retract(call: Call, session_id: str, body: Chosen, key: IdempotencyKey = "") -> Retracted:
    """Have trials, or a whole import, count for no estimate, answer or budget. They are kept."""
    return Retracted(retracted=await call.service.trials.revise(session_id, body, key, retract=True))


@router.post("/restore", openapi_extra=needs("admin"))
async def restore(call: Call, session_id: str, body: Chosen, key: IdempotencyKey = "") -> Restored:
    """Have retracted trials count again."""
    return Restored(restored=await call.service.trials.revise(session_id, body, key, retract=False))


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
    where: Annotated[
        list[str] | None,
        Query(
            max_length=20, description="Conditions such as `value<40`, `policy=fifo` or `metrics.fill>=0.9`."
        ),
    ] = None,
    sort: Annotated[str, Query(description="A column, named as in `where`.")] = "id",
    order: Literal["asc", "desc"] = "asc",
    format: Literal["json", "csv"] = "json",
) -> TrialPage | StreamingResponse:
    """A page of trials. As CSV they are all streamed, whatever the limit."""
    listing = Listing(state, where or (), sort, order == "desc", after)
    if format == "json":
        return await call.service.trials.page(session_id, listing, limit)
    pieces = await call.service.trials.export(session_id, listing)
    headers = {"Content-Disposition": f'attachment; filename="trials-{session_id}.csv"'}
    return StreamingResponse(pieces, media_type="text/csv", headers=headers)


def _mapping(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        ours, _, theirs = pair.partition("=")
        if not (ours and theirs):
            raise InputError(
                "column", f"{brief(pair)} must be our name, then the file's, as in value=Total cost"
            )
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError("column", f"{brief(ours)} is given twice; keep one")
    return columns
