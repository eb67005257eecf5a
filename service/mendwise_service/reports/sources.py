"""A file on its way to a report."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from mendwise.errors import Notice
from mendwise_service.imports import ImportMapping, Reading, preview_file
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.reports.content import FileAccount

_ROWS_LISTED = 12


def preview_in_own_units(
    content: bytes,
    name: str,
    mapping: ImportMapping,
    time_unit: str | None,
    timezone: str | None,
    stored_ids: Collection[str] = (),
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """A unit or zone that is not given is the one that the file states, or else days and UTC."""
    read = partial(preview_file, content, name, mapping, stored_ids=stored_ids, most_bytes=most_bytes)
    reading = read(time_unit or "days", timezone or "UTC")
    own = time_unit or reading.mapping.time_unit or "days", timezone or reading.mapping.timezone or "UTC"
    return reading if own == (reading.time_unit, reading.timezone) else read(*own)


def account_of(reading: Reading, name: str, warnings: Collection[Notice] | None = None) -> FileAccount:
    return FileAccount(
        name=name,
        rows=reading.file.rows,
        rows_read=reading.rows_read,
        skipped=tuple(replace(each, rows=each.rows[:_ROWS_LISTED]) for each in reading.skipped),
        types={code.code: code.meaning for code in reading.file.types if code.meaning},
        warnings=tuple(reading.warnings if warnings is None else warnings),
    )
