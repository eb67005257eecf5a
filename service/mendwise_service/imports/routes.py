"""Routes for files in and out."""

from typing import Annotated, Literal

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from mendwise_service.core.api.downloads import CSV, download
from mendwise_service.core.api.routing import AppDatabase, AppSettings, PathId, api_router
from mendwise_service.core.api.schemas import RequestModel
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.imports import export, storing
from mendwise_service.imports.schemas import ImportResult
from mendwise_service.imports.uploads import FORM_SCHEMA, receive_upload

router = api_router("Import and export", "/v1/fleets/{fleet}")

_FORMATS = {"json": ("application/json", export.json_file), "csv": (CSV, export.csv_file)}
_FORM = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": FORM_SCHEMA}}}}
# Some generated clients read every answer as the first type listed, and either file can be read as text.
_FILES = {CSV: {"schema": {"type": "string"}}, "application/json": {"schema": {"type": "object"}}}


class ImportQuery(RequestModel):
    dry_run: bool = False
    """The same as the form's field."""
    sync: bool = False
    """The same as the mapping's option."""


class ExportQuery(RequestModel):
    format: Literal["json", "csv"] = "json"
    """`json` has one device a line, and `csv` one event a row."""


@router.post("/imports", openapi_extra=_FORM)
async def import_file(
    fleet: PathId,
    query: Annotated[ImportQuery, Query()],
    request: Request,
    database: AppDatabase,
    settings: AppSettings,
) -> ImportResult:
    """Add work orders and asset lists from files. All or nothing, and a repeat changes nothing.

    A 422 lists everything that the mapping still has to settle.
    """
    upload = await receive_upload(request, settings.max_import_bytes)
    return await run_in_threadpool(
        storing.import_files,
        database,
        fleet,
        upload.files,
        upload.mapping.model_copy(update={"sync": True}) if query.sync else upload.mapping,
        dry_run=upload.dry_run or query.dry_run,
        most_bytes=settings.max_import_bytes,
    )


@router.get("/export", response_class=Response, responses={200: {"content": _FILES}})
def export_fleet(fleet: PathId, query: Annotated[ExportQuery, Query()], database: AppDatabase) -> Response:
    """The whole fleet at one revision, as a file that imports again unchanged."""
    media_type, make_file = _FORMATS[query.format]
    with database.read() as connection:
        chunks = make_file(connection, get_fleet(connection, fleet))
    return download(f"{fleet}.{query.format}", media_type, chunks)
