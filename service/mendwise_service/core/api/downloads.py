"""Answering with a file."""

from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse

from mendwise_service.core.spreadsheets.delimited import csv_chunks
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.core.spreadsheets.workbooks import workbook_bytes

CSV = "text/csv"
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def file_route(media_type: str, example: str | None = None) -> dict[str, Any]:
    """The arguments of a route that answers with a file. One without an example is binary."""
    text = {"schema": {"type": "string"}, "example": example}
    content = {media_type: text if example else {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"description": "The file.", "content": content}}}


def csv_download(filename: str, table: Table) -> Response:
    """The rows are read while the file is sent, so they must need no open transaction."""
    return download(filename, CSV, csv_chunks(table))


def workbook_download(filename: str, sheets: Mapping[str, Table]) -> Response:
    return download(filename, WORKBOOK, workbook_bytes(sheets))


def download(filename: str, media_type: str, content: bytes | Iterable[bytes]) -> Response:
    encoded = quote(filename, safe="")
    name = f'filename="{filename}"' if encoded == filename else f"filename*=UTF-8''{encoded}"
    headers = {"Content-Disposition": f"attachment; {name}"}
    if isinstance(content, bytes):
        return Response(content, media_type=media_type, headers=headers)
    return StreamingResponse(content, media_type=media_type, headers=headers)
