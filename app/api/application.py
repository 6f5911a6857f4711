"""The ASGI application."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import dashboard
from app.api import examples, problems
from app.api.guard import Guard
from app.api.methods import HeadAsGet
from app.api.observing import Observer
from app.api.routes import comparisons, display, operations, reports, sessions, trials, work
from app.service.service import Service
from app.service.settings import Settings


def create_application(settings: Settings) -> FastAPI:
    """One replica, on a database that has been migrated."""
    service = Service(settings)

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with service.running():
            yield

    application: FastAPI = FastAPIOffline(
        title="Shrinkball",
        summary="An ask/tell optimisation service for noisy simulations",
        description=examples.INTRODUCTION,
        openapi_tags=[{"name": name} for name in ("sessions", "work", "trials")],
        version=version("shrinkball"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        responses={"default": _PROBLEM},
        redirect_slashes=False,
        lifespan=lifespan,
    )
    application.state.service = service
    application.state.guard = Guard(service.access, settings.rate_limit)
    for router in (
        work.router,
        sessions.router,
        trials.router,
        reports.router,
        comparisons.router,
        display.router,
        operations.router,
    ):
        application.include_router(router)
    application.include_router(operations.probes)
    application.include_router(dashboard.router)
    application.add_middleware(Observer)
    application.add_middleware(HeadAsGet)
    problems.handle_errors(application)
    _complete_openapi(application)
    return application


_PROBLEM: dict[str, Any] = {
    "description": "A refusal. After 429 or 503, send the same call again once Retry-After has passed.",
    "content": {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


def _complete_openapi(application: FastAPI) -> None:
    generate = application.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        document["components"]["schemas"]["Problem"] = problems.Problem.model_json_schema()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        examples.add_examples(document)
        return document

    application.openapi = openapi  # type: ignore[method-assign]
