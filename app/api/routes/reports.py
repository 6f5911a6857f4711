"""What the method makes of the results."""

from app.api.routes.trials import After, Limit
from app.api.routing import Call, guarded_router, needs
from app.engine.common.fronts import Front
from app.engine.common.reports import Best, Estimates, Progress, Region, Surrogate
from app.service.reports.schemas import Predict, Predictions

router = guarded_router("/v1/sessions/{session_id}", "reports")


@router.get("/best", openapi_extra=needs("viewer"))
async def get_best(call: Call, session_id: str) -> Best:
    """The recommendation, in the light of every result so far."""
    return await call.service.reports.best(session_id)


@router.get("/front", openapi_extra=needs("viewer"))
async def get_front(call: Call, session_id: str) -> Front:
    """The best trade-offs between the session's several objectives."""
    return await call.service.reports.front(session_id)


@router.get("/estimates", openapi_extra=needs("viewer"))
async def get_estimates(call: Call, session_id: str, after: After = None, limit: Limit = 1_000) -> Estimates:
    """A page of shrinking-ball estimates, one for each sampled point."""
    return await call.service.reports.estimates(session_id, after, limit)


@router.get("/region", openapi_extra=needs("viewer"))
async def get_region(call: Call, session_id: str) -> Region:
    """The promising region."""
    return await call.service.reports.region(session_id)


@router.get("/surrogate", openapi_extra=needs("viewer"))
async def get_surrogate(call: Call, session_id: str) -> Surrogate:
    """The surrogate's kind, size, parameters and quality of fit."""
    return await call.service.reports.surrogate(session_id)


@router.post("/predict", openapi_extra=needs("viewer"))
async def predict(call: Call, session_id: str, body: Predict) -> Predictions:
    """The surrogate's mean and standard deviation at each point."""
    return await call.service.reports.predict(session_id, body)


@router.get("/progress", openapi_extra=needs("viewer"))
async def get_progress(call: Call, session_id: str) -> Progress:
    """The recommendation over time and the raw observations, both thinned."""
    return await call.service.reports.progress(session_id)
