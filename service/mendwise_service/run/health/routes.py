"""Routes for probes."""

from typing import Literal

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel
from sqlalchemy import select

from mendwise_service import VERSION
from mendwise_service.core.api.routing import AppDatabase, api_router
from mendwise_service.core.api.schemas import with_example
from mendwise_service.core.database.tables import fleets

router = api_router("Operations")


class Health(BaseModel):
    model_config = with_example(status="ok", version=VERSION)

    status: Literal["ok"]
    """Anything else is answered with a problem document."""
    version: str
    """The release of Mendwise that is running."""


@router.get("/healthz")
async def check_alive() -> Health:
    """The process is alive."""
    return Health(status="ok", version=VERSION)


@router.get("/readyz")
def check_ready(database: AppDatabase) -> Health:
    """The service can take work. It answers 503 while its database is away."""
    with database.read() as connection:
        connection.execute(select(fleets.c.key).limit(1))
    return Health(status="ok", version=VERSION)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Metrics for Prometheus."""
    return Response(request.app.state.metrics.to_text(), media_type="text/plain; version=0.0.4")
