"""Comparisons of named points."""

from typing import Annotated

from fastapi import Path, Response

from app.api.routing import Call, IdempotencyKey, guarded_router, needs
from app.engine.answers.comparison import Compare
from app.engine.common.reports import Comparison
from app.engine.common.validation import LARGEST_WHOLE
from app.service.comparisons.schemas import ComparisonList

router = guarded_router("/v1/sessions/{session_id}", "comparisons")

ComparisonId = Annotated[int, Path(ge=1, le=LARGEST_WHOLE)]


@router.post("/comparisons", status_code=201, openapi_extra=needs("admin"))
async def compare(
    call: Call, response: Response, session_id: str, body: Compare, key: IdempotencyKey = ""
) -> Comparison:
    """Compare points on shared fresh seeds. Workers get the runs as usual, and they spend no budget."""
    comparison = await call.service.comparisons.begin(session_id, body, key)
    response.headers["Location"] = f"/v1/sessions/{session_id}/comparisons/{comparison.id}"
    return comparison


@router.get("/comparisons", openapi_extra=needs("viewer"))
async def list_comparisons(call: Call, session_id: str) -> ComparisonList:
    """Every comparison, oldest first."""
    return await call.service.comparisons.page(session_id)


@router.get("/comparisons/{comparison_id}", openapi_extra=needs("viewer"))
async def get_comparison(call: Call, session_id: str, comparison_id: ComparisonId) -> Comparison:
    """A comparison, in the light of the results so far."""
    return await call.service.comparisons.get(session_id, comparison_id)


@router.delete("/comparisons/{comparison_id}", status_code=204, openapi_extra=needs("admin"))
async def cancel_comparison(call: Call, session_id: str, comparison_id: ComparisonId) -> None:
    """End a comparison where it has got to. Its results are kept."""
    await call.service.comparisons.cancel(session_id, comparison_id)
