"""Turning every kind of failure into a problem document."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from mendwise.errors import Fault, InvalidInput, MendwiseError, json_pointer
from mendwise_service.core.api.bodies import describe
from mendwise_service.core.database.connection import DatabaseUnavailable
from mendwise_service.core.problems import Problem, Refusal

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {
        "description": text,
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
    for status, text in {
        "422": "The request is invalid, and nothing was stored.",
        "4XX": "The request was refused.",
        "5XX": "The service failed, or (503) its database is away for now.",
    }.items()
}


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def response_for(error: MendwiseError | DatabaseUnavailable) -> Response:
    if isinstance(error, MendwiseError):
        return problem_response(
            Problem.from_error(error), error.headers if isinstance(error, Refusal) else None
        )
    logger.warning("The database is unavailable: %s", error)
    detail = "The database is away or busy. Send the same request again shortly."
    return problem_response(Problem.of(503, "database_unavailable", detail), {"Retry-After": "2"})


def answer_errors_with_problems(app: FastAPI) -> None:
    app.exception_handler(MendwiseError)(_refusal)
    app.exception_handler(RequestValidationError)(_invalid_parameters)
    app.exception_handler(HTTPException)(_http_error)
    app.exception_handler(DatabaseUnavailable)(_refusal)
    app.exception_handler(ClientDisconnect)(_cut_short)


async def _refusal(request: Request, error: MendwiseError | DatabaseUnavailable) -> Response:
    return response_for(error)


async def _invalid_parameters(request: Request, invalid: RequestValidationError) -> Response:
    faults = []
    for error in invalid.errors():
        source, *names = error["loc"]
        if names:
            faults.append(Fault(json_pointer(names[0]), f"{names[0]} in the {source}: {describe(error)}."))
        elif error["type"] == "missing":
            faults.append(Fault("", "This request needs a body. Send a JSON object."))
        else:
            faults.append(Fault("", f"{describe(error)}."))
    return await _refusal(request, InvalidInput(faults))


async def _http_error(request: Request, error: HTTPException) -> Response:
    status, detail, headers = HTTPStatus(error.status_code), str(error.detail), dict(error.headers or {})
    if status == HTTPStatus.NOT_FOUND:
        detail = "There is no such route; /docs lists them. Write a slash inside an id as %2F."
    elif status == HTTPStatus.METHOD_NOT_ALLOWED:
        headers["Allow"] = ", ".join(_allowed_methods(request))
        detail = f"This route does not take {request.method}. Use {headers['Allow']}."
    code = "content_too_large" if status == 413 else status.name.lower()
    return problem_response(Problem.of(status, code, detail), headers)


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route that has the path."""

    def is_routed(method: str) -> bool:
        routed_as = "GET" if method == "HEAD" else method
        scope = {"type": "http", "method": routed_as, "path": request.scope["path"], "headers": []}
        return any(route.matches(dict(scope))[0] == Match.FULL for route in request.app.routes)

    return [method for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE") if is_routed(method)]


async def _cut_short(request: Request, error: ClientDisconnect) -> Response:
    return problem_response(Problem.of(400, "bad_request", "The body was cut short. Send it again."))
