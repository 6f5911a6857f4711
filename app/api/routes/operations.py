"""What load balancers and Prometheus call."""

import os
from collections.abc import Iterator
from typing import get_args

import prometheus_client
from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from app.api.problems import RETRY_SOON
from app.api.routing import Call, guarded_router, needs
from app.engine.session.life_cycle import SessionState
from app.service.common.errors import Forbidden
from app.service.service import Service

probes = APIRouter(tags=["operations"])
router = guarded_router("", "operations")


@probes.get("/healthz")
async def check_health() -> dict[str, str]:
    """The process is alive. Needs no token and no database."""
    return {"status": "ok"}


@probes.get("/readyz")
async def check_readiness(request: Request) -> dict[str, str]:
    """A result can be stored, and the server is not shutting down. Needs no token."""
    service: Service = request.app.state.service
    if service.work.draining:
        raise HTTPException(503, "the server is shutting down", RETRY_SOON)
    await service.upkeep.beat()
    return {"status": "ok"}


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
    openapi_extra=needs("viewer"),
)
async def get_metrics(call: Call) -> Response:
    """Counters for Prometheus. Needs a token that is not confined to one session."""
    if call.caller.session_id is not None:
        raise Forbidden("metrics cover every session; use a token that is not confined to one")
    registry = prometheus_client.CollectorRegistry()
    registry.register(_Census(await call.service.census()))
    # With `--workers`, any one process answers for them all.
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(prometheus_client.REGISTRY)
    return Response(
        prometheus_client.generate_latest(registry), media_type=prometheus_client.CONTENT_TYPE_LATEST
    )


class _Census(Collector):
    """Gauges read from the database, and so the same on every replica."""

    def __init__(self, census: dict[str, tuple[int, int]]) -> None:
        self._census = census

    def collect(self) -> Iterator[GaugeMetricFamily]:
        sessions = GaugeMetricFamily("shrinkball_sessions", "Sessions in each state.", labels=["state"])
        for state in get_args(SessionState):
            sessions.add_metric([state], self._census.get(state, (0, 0))[0])
        yield sessions
        running = sum(running for _, running in self._census.values())
        yield GaugeMetricFamily("shrinkball_running_trials", "Trials that are leased to workers.", running)
