"""The router that every feature uses, and the parameters that its routes share."""

import re
from collections.abc import Callable, Coroutine
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response, params
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from pydantic import TypeAdapter

from mendwise.errors import InvalidInput, json_pointer
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.core.api.errors import PROBLEM_RESPONSES
from mendwise_service.core.api.paging import Paging
from mendwise_service.core.api.schemas import LONGEST_ID
from mendwise_service.core.database.connection import Database
from mendwise_service.core.problems import UnsupportedMediaType
from mendwise_service.core.settings import Settings

_BYTES_A_VALUE = 8
_JSON_TYPE = re.compile(r"application/([\w.-]+\+)?json\s*(;|$)", re.IGNORECASE)


def api_router(tag: str, prefix: str = "") -> APIRouter:
    """Its routes get decoded ids, strictly read bodies, and problem documents in their schema."""
    return APIRouter(prefix=prefix, tags=[tag], route_class=_StrictRoute, responses=PROBLEM_RESPONSES)


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


AppDatabase = Annotated[Database, Depends(_database)]
AppSettings = Annotated[Settings, Depends(_settings)]
PageQuery = Annotated[Paging, Query()]
PathId = Annotated[str, Path(max_length=LONGEST_ID, description="Percent-encoded, slashes included.")]


class _ParsedRequest(Request):
    """FastAPI accepts a model instance as it is, so a body is validated only once."""

    content: bytes
    parsed: Any

    async def body(self) -> bytes:
        return self.content

    async def json(self) -> Any:
        return self.parsed


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        body = self.body_field.field_info if self.body_field else None
        json_type = None if body is None or isinstance(body, params.Form) else body.annotation
        schema = None if json_type is None else TypeAdapter[Any](json_type)

        async def handle_strictly(request: Request) -> Response:
            _decode_parameters(request)
            return await handle(request if schema is None else await _parsed(request, schema))

        return handle_strictly


def _decode_parameters(request: Request) -> None:
    decoded = {name: unquote(str(value)) for name, value in request.path_params.items()}
    request.scope["path_params"] = decoded
    for name, value in (*decoded.items(), *request.query_params.multi_items()):
        if "\0" in value:
            raise InvalidInput.at(json_pointer(name), f"{name} cannot hold a NUL character. Remove it.")


async def _parsed(request: Request, schema: TypeAdapter[Any]) -> Request:
    parsed = _ParsedRequest(request.scope, request.receive)
    parsed.content = await request.body()
    if parsed.content:
        if not _JSON_TYPE.match(request.headers.get("content-type", "")):
            detail = "Send the body as JSON, with the header `Content-Type: application/json`."
            raise UnsupportedMediaType("unsupported_media_type", detail)
        _refuse_too_many_values(parsed.content, request.app.state.settings.max_body_bytes // _BYTES_A_VALUE)
        parsed.parsed = await run_in_threadpool(parse_body, schema, parsed.content)
    return parsed


def _refuse_too_many_values(body: bytes, most: int) -> None:
    """Parsing needs memory for each value, and `[0,0,0]` packs in far more of them than any history does."""
    if len(body) > most and body.count(b",") + body.count(b"[") > most:
        raise HTTPException(413, f"The body holds more than {most:,} values. Send it in several requests.")
