"""Receiving the form of an import. FastAPI would spool a file of any size before a route could refuse it."""

from collections.abc import AsyncGenerator
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from mendwise.errors import InvalidInput, json_pointer
from mendwise_service.core.problems import UnsupportedMediaType
from mendwise_service.imports.files.limits import MOST_TABLES, check_size
from mendwise_service.imports.mapping import ImportMapping, parse_mapping

FORM_SCHEMA: dict[str, Any] = {
    "type": "object",
    "required": ["file"],
    "additionalProperties": False,
    "properties": {
        "file": {
            "type": "string",
            "format": "binary",
            "description": "A table, a workbook or an archive of them. There may be several.",
        },
        "mapping": {"type": "string", "description": "An `ImportMapping`, as JSON.", "examples": ["{}"]},
        "dry_run": {"type": "boolean", "default": False, "description": "Do everything, but store nothing."},
        "sync": {"type": "boolean", "default": False, "description": "The same as the mapping's option."},
    },
}
_ROOM_FOR_FIELDS = 2**20
_FLAG = TypeAdapter(bool)


@dataclass(frozen=True)
class Upload:
    files: list[tuple[str, bytes]]
    mapping: ImportMapping
    dry_run: bool


async def receive_form(request: Request, most_bytes: int) -> FormData:
    """A multipart form whose file may be this large. The caller closes it."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        detail = "Send the file as multipart/form-data, in a field called `file`: with curl, `-F file=@NAME`."
        raise UnsupportedMediaType("unsupported_media_type", detail)
    if (declared := request.headers.get("content-length", "")).isdecimal():
        check_size(int(declared) - _ROOM_FOR_FIELDS, most_bytes)

    async def counted() -> AsyncGenerator[bytes, None]:
        size = 0
        async for chunk in request.stream():
            check_size((size := size + len(chunk)) - _ROOM_FOR_FIELDS, most_bytes)
            yield chunk

    try:
        return await MultiPartParser(
            request.headers, counted(), max_files=MOST_TABLES, max_fields=500
        ).parse()
    except (MultiPartException, ValueError) as error:
        raise InvalidInput.at("", f"The form cannot be read: {str(error).rstrip('.')}.") from None


async def receive_upload(request: Request, most_bytes: int) -> Upload:
    form = await receive_form(request, most_bytes)
    try:
        for name in form:
            if name not in FORM_SCHEMA["properties"]:
                raise InvalidInput.at(
                    json_pointer(name), f"Unknown field {name!r}. Use file, mapping, dry_run and sync."
                )
            if name != "file" and len(form.getlist(name)) > 1:
                raise InvalidInput.at(json_pointer(name), f"The form has `{name}` twice. Send one a request.")
        files = [file for file in form.getlist("file") if isinstance(file, UploadFile)]
        if not files or len(files) < len(form.getlist("file")):
            raise InvalidInput.at("/file", "Attach a file as `file`: with curl, `-F file=@NAME`.")
        mapping = form.get("mapping") or ""
        parsed = parse_mapping(mapping if isinstance(mapping, str) else await mapping.read(_ROOM_FOR_FIELDS))
        parsed = parsed.model_copy(update={"sync": True}) if _flag(form, "sync") else parsed
        contents = [((file.filename or "").replace("\0", ""), await file.read()) for file in files]
        return Upload(contents, parsed, _flag(form, "dry_run"))
    finally:
        await form.close()


def _flag(form: FormData, name: str) -> bool:
    try:
        return _FLAG.validate_python(form.get(name, False))
    except ValidationError:
        raise InvalidInput.at(json_pointer(name), f"{name} must be true or false.") from None
