"""Routes for files in and out."""

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Literal
from urllib.parse import quote

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from mendwise_service.core.api.routing import AppDatabase, AppSettings, PathId, api_router
from mendwise_service.core.api.schemas import RequestModel
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.imports import export, storing
from mendwise_service.imports.schemas import ImportResult
from mendwise_service.imports.uploads import FORM_SCHEMA, receive_upload

router = api_router("Import and export", "/v1/fleets/{fleet}")

_FORMATS = {"json": ("application/json", export.write_json), "csv": ("text/csv", export.write_csv)}
_FORM = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": FORM_SCHEMA}}}}
_FILES = {"application/json": {"schema": {"type": "object"}}, "text/csv": {"schema": {"type": "string"}}}
_CHUNK = 2**16


class ImportQuery(RequestModel):
    dry_run: bool = False
    """The same as the form's field."""


class ExportQuery(RequestModel):
    format: Literal["json", "csv"] = "json"


@router.post("/imports", openapi_extra=_FORM)
async def import_file(
    fleet: PathId,
    query: Annotated[ImportQuery, Query()],
    request: Request,
    database: AppDatabase,
    settings: AppSettings,
) -> ImportResult:
    """Add work orders or an asset list from a file. All or nothing, and a repeat changes nothing.

    A 422 lists everything that the mapping still has to settle.
    """
    upload = await receive_upload(request, settings.max_import_bytes)
    return await run_in_threadpool(
        storing.import_file,
        database,
        fleet,
        upload.content,
        upload.name,
        upload.mapping,
        dry_run=upload.dry_run or query.dry_run,
        most_bytes=settings.max_import_bytes,
    )


@router.get("/export", response_class=StreamingResponse, responses={200: {"content": _FILES}})
def export_fleet(
    fleet: PathId, query: Annotated[ExportQuery, Query()], database: AppDatabase
) -> StreamingResponse:
    """The whole fleet at one revision, as a file that imports again unchanged."""
    media_type, write = _FORMATS[query.format]
    # The file is finished first, so that a slow download holds no transaction open.
    spool = SpooledTemporaryFile(2**23, "w+", encoding="utf-8", newline="")  # noqa: SIM115
    try:
        with database.read() as connection:
            write(connection, get_fleet(connection, fleet), spool)
    except BaseException:
        spool.close()
        raise
    disposition = f"attachment; filename*=UTF-8''{quote(fleet, safe='')}.{query.format}"
    return StreamingResponse(
        _sent(spool), media_type=media_type, headers={"Content-Disposition": disposition}
    )


def _sent(spool: IO[str]) -> Iterator[str]:
    with spool:
        spool.seek(0)
        while chunk := spool.read(_CHUNK):
            yield chunk
