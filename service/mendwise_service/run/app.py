"""The HTTP application, put together from the features."""

import asyncio
from collections.abc import Sequence

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from mendwise_service import VERSION
from mendwise_service.core.access.gate import OPEN_ROUTES, Gate
from mendwise_service.core.access.rates import RateLimiter
from mendwise_service.core.api.errors import answer_errors_with_problems
from mendwise_service.core.api.head import AnswerHead
from mendwise_service.core.api.limits import LimitBodies
from mendwise_service.core.api.matching import FindDestination
from mendwise_service.core.api.observing import ObserveRequests
from mendwise_service.core.api.openapi import complete_schema
from mendwise_service.core.database.connection import Database
from mendwise_service.core.features import FEATURES, feature_modules
from mendwise_service.core.settings import Settings
from mendwise_service.run.health.metrics import Metrics

_DESCRIPTION = """
Send each device's history of repairs and preventive maintenance (PM). Get back how repairs, PM and
conditions change the failure rate, the availability to expect, and the best PM schedule.

`POST /v1/analyses` does all of that in one call. Computations are jobs: send `Prefer: wait=30` to get the
finished job in the answer. Every error is a problem document (RFC 9457) with a stable `code`.
"""


def create_app(database: Database, settings: Settings, features: Sequence[str] = FEATURES) -> FastAPI:
    """The API alone. Its jobs wait until a `Worker` runs on the same database."""
    app: FastAPI = FastAPIOffline(
        title="Mendwise",
        version=VERSION,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.database, app.state.settings, app.state.stopping = database, settings, asyncio.Event()
    app.state.metrics, app.state.rate_limiter = Metrics(database), RateLimiter()
    for module in feature_modules(features, "routes"):
        app.include_router(module.router)
    answer_errors_with_problems(app)
    complete_schema(app, OPEN_ROUTES)
    # A request passes these from the last to the first.
    app.add_middleware(AnswerHead)
    app.add_middleware(LimitBodies)
    app.add_middleware(Gate)
    app.add_middleware(ObserveRequests)
    app.add_middleware(FindDestination, api=app)
    return app
