"""Giving each request an id, a line in the log and a place in the metrics."""

import logging
import re
import time
from uuid import uuid4

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mendwise_service.core import logs
from mendwise_service.core.api.errors import problem_response
from mendwise_service.core.problems import Problem

logger = logging.getLogger(__name__)

_USABLE_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")
_UNEXPECTED = "The service failed unexpectedly. Its log has the cause, under this response's X-Request-Id."


class ObserveRequests:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _USABLE_ID.fullmatch(given) else uuid4().hex
        started, status = time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers["X-Request-Id"], headers["X-Content-Type-Options"] = request_id, "nosniff"
            await send(message)

        token = logs.request_id.set(request_id)
        try:
            await self.app(scope, receive, send_marked)
        except Exception:
            if status:
                raise
            logger.exception("A request failed unexpectedly")
            await problem_response(Problem.of(500, "internal_error", _UNEXPECTED))(
                scope, receive, send_marked
            )
        finally:
            _record(scope, status, time.perf_counter() - started)
            logs.request_id.reset(token)
        return None


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Never the query, the headers or the body: any of them can hold a secret."""
    route, caller = scope["state"]["destination"].route, scope["state"].get("caller")
    scope["app"].state.metrics.count_request(scope["method"], route, status, seconds)
    about = {"method": scope["method"], "path": scope["path"], "status": status, "seconds": round(seconds, 4)}
    level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
    logger.log(level, "Request", extra=logs.fields(**about, key=caller and caller.key_id))
