"""What workers call."""

from app.api.routing import Call, IdempotencyKey, WorkRoute, guarded_router, needs
from app.service.work.schemas import Ask, Asked, Held, Leases, Released, Tell, Told, Workers

router = guarded_router("/v1/sessions/{session_id}", "work", WorkRoute)


@router.post("/ask", response_model_exclude_unset=True, openapi_extra=needs("worker"))
async def ask(call: Call, session_id: str, body: Ask = Ask(), key: IdempotencyKey = "") -> Asked:  # noqa: B008
    """Lease up to `n` trials. With none, `status` says whether to wait or to stop."""
    return await call.service.work.ask(session_id, body, key, call.is_disconnected)


@router.post("/tell", response_model_exclude_unset=True, openapi_extra=needs("worker"))
async def tell(call: Call, session_id: str, body: Tell, key: IdempotencyKey = "") -> Told:
    """Record results, and answer once they are committed. The same result again is counted once."""
    return await call.service.work.tell(session_id, body, key, call.is_disconnected)


@router.post("/heartbeat", openapi_extra=needs("worker"))
async def heartbeat(call: Call, session_id: str, body: Held) -> Leases:
    """Renew the leases of those trials that are still running."""
    return await call.service.work.heartbeat(session_id, body)


@router.post("/release", openapi_extra=needs("worker"))
async def release(call: Call, session_id: str, body: Held) -> Released:
    """Hand trials back, to be offered again at once."""
    return await call.service.work.release(session_id, body)


@router.get("/workers", openapi_extra=needs("viewer"))
async def list_workers(call: Call, session_id: str) -> Workers:
    """The named workers, most recently seen first, up to a thousand."""
    return await call.service.work.workers(session_id)
