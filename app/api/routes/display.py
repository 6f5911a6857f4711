"""What the runs say of the parameters, and a session as pictures and as a report."""

from typing import Annotated, Any

from fastapi import Path, Query
from fastapi.responses import HTMLResponse, JSONResponse

from app.api.routing import Call, guarded_router, needs
from app.engine.answers.insights import Importance, Sensitivity, Validation
from app.engine.display.figures import FIGURES
from app.engine.display.view import View

router = guarded_router("/v1/sessions/{session_id}", "display")

Metric = Annotated[str | None, Query(max_length=200, description="A metric, in place of the value.")]
FigureName = Annotated[str, Path(json_schema_extra={"enum": list(FIGURES)})]


@router.get("/importance", openapi_extra=needs("viewer"))
async def get_importance(call: Call, session_id: str, metric: Metric = None) -> Importance:
    """Each parameter's share of the variation over the whole space, with an interval."""
    return await call.service.display.insight(session_id, lambda insights: insights.importance(metric))


@router.get("/sensitivity", openapi_extra=needs("viewer"))
async def get_sensitivity(call: Call, session_id: str, metric: Metric = None) -> Sensitivity:
    """What a small move of each parameter from the recommendation does, with an interval."""
    return await call.service.display.insight(session_id, lambda insights: insights.sensitivity(metric))


@router.get("/validation", openapi_extra=needs("viewer"))
async def get_validation(call: Call, session_id: str, metric: Metric = None) -> Validation:
    """Predicted against observed values, at points that the model did not see."""
    return await call.service.display.insight(session_id, lambda insights: insights.validation(metric))


@router.get("/figures/{name}", response_model=dict[str, Any], openapi_extra=needs("viewer"))
async def get_figure(
    call: Call, session_id: str, name: FigureName, view: Annotated[View, Query()]
) -> JSONResponse:
    """One of the dashboard's figures, as Plotly's `data` and `layout`."""
    return JSONResponse(await call.service.display.figure(session_id, name, view))


@router.get("/report", response_class=HTMLResponse, openapi_extra=needs("viewer"))
async def get_report(call: Call, session_id: str) -> HTMLResponse:
    """The study as one HTML file, which opens with no network."""
    headers = {"Content-Disposition": f'attachment; filename="report-{session_id}.html"'}
    return HTMLResponse(await call.service.display.report(session_id), headers=headers)
