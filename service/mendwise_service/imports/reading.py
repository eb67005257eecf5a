"""From a file to devices and events, with no database and no server."""

from collections.abc import Collection
from functools import partial
from itertools import islice

from pydantic import ValidationError

from mendwise.errors import InvalidInput
from mendwise_service.core.problems import MOST_FAULTS
from mendwise_service.imports.account import FileSummary, Reading
from mendwise_service.imports.cells.words import as_written, key, keys, text
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.imports.files.opening import choose_sheet, open_file
from mendwise_service.imports.files.tables import find_table
from mendwise_service.imports.layout.columns import choose_columns, known_headers, promise
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import ImportMapping
from mendwise_service.imports.rows.amounts import Amounts
from mendwise_service.imports.rows.checks import ask_for_needed_columns, malformed_rows, record_faults
from mendwise_service.imports.rows.devices import Gathered, gather, read_descriptions
from mendwise_service.imports.rows.events import Record, read_events
from mendwise_service.imports.rows.moments import Moments
from mendwise_service.imports.rows.names import keep_rows_with_devices, read_devices
from mendwise_service.imports.rows.rows import Rows
from mendwise_service.imports.rows.selection import (
    Code,
    apply_exclusions,
    ask_about_codes,
    keep_done,
    keep_typed,
)

_SAMPLE_ROWS = 5


def read_file(
    content: bytes,
    name: str = "",
    mapping: ImportMapping | None = None,
    time_unit: str = "days",
    timezone: str = "UTC",
    *,
    stored_ids: Collection[str] = (),
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """Read a file for a fleet with this unit and zone, or raise InvalidInput with all that is open."""
    reading = preview_file(
        content, name, mapping, time_unit, timezone, stored_ids=stored_ids, most_bytes=most_bytes
    )
    if reading.questions:
        raise InvalidInput(reading.questions)
    return reading


def preview_file(
    content: bytes,
    name: str = "",
    mapping: ImportMapping | None = None,
    time_unit: str = "days",
    timezone: str = "UTC",
    *,
    stored_ids: Collection[str] = (),
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """Read as far as the mapping allows. It raises only if the file holds no table, or is too large."""
    given, ledger = mapping or ImportMapping(), Ledger()
    known = known_headers(given)
    file = open_file(content, name, given, known, most_bytes, ledger)
    grid = choose_sheet(file.grids, given.sheet, known, partial(promise, given=given), ledger)
    table = find_table(grid, known, ledger)
    rows = Rows(table, *choose_columns(table.columns, given, ledger), ledger)
    rows.settle(sheet=grid.name)
    consulted = _settle_from_columns(rows)
    ask_for_needed_columns(rows)
    statuses, types = _select(rows)
    gathered: list[Gathered] = []
    units: dict[str, str] = {}
    if not any(question.pointer.startswith("/mapping/columns/") for question in ledger.questions):
        moments = Moments(rows, timezone)
        amounts = Amounts(rows, time_unit, points_are_usual=grid.from_json or grid.delimiter == ",")
        is_assets = rows.mapping.content == "assets"
        events: list[Record] = [{}] * len(rows) if is_assets else read_events(rows, moments, amounts)
        descriptions = read_descriptions(rows, moments, amounts)
        gathered, units = gather(rows, read_devices(rows, stored_ids), descriptions, events), amounts.units
    listed = ask_about_codes(rows, "type", types), ask_about_codes(rows, "status", statuses)
    questions = [*ledger.questions, *malformed_rows(rows)]
    if not questions:
        questions += islice(record_faults(gathered, time_unit, timezone), MOST_FAULTS)
    if not (questions or gathered):
        ledger.warn("nothing_read", "The file has no row that counts.")

    used = {*rows.mapping.named_headers(), *consulted}
    ignored = tuple(header for header in table.columns if header not in used)
    if ignored and table.is_own_form:
        ledger.warn("unknown_fields", f"The fields {quoted(ignored)} are unknown, and were not read.")
    sample = islice(zip(*table.columns.values(), strict=True), _SAMPLE_ROWS)
    summary = FileSummary(
        format=file.format,
        encoding=file.encoding,
        delimiter=grid.delimiter,
        sheets=tuple(each.name for each in file.grids if each.name),
        header_row=table.header_row,
        rows=table.row_count,
        headers=tuple(table.columns),
        ignored_headers=ignored,
        sample_rows=tuple(tuple(as_written(cell)[:200] for cell in row) for row in sample),
        units=units,
        types=listed[0],
        statuses=listed[1],
    )
    accounts = tuple(questions), tuple(ledger.skipped), tuple(ledger.warnings)
    return Reading(summary, rows.mapping, *accounts, tuple(gathered), time_unit, timezone)


def _settle_from_columns(rows: Rows) -> list[str]:
    """Take the unit and zone that a file states for itself. Gives the headers that steer the reading."""
    rules = {name for rule in rows.preset.exclude for name in keys(rule.column)}
    consulted = [header for header in rows.columns if key(header) in rules]
    for option in ("time_unit", "timezone"):
        for header in (header for header in rows.columns if key(header) == key(option)):
            consulted.append(header)
            stated = sorted({text(cell) for cell in set(rows.columns[header])} - {""})
            if stated and getattr(rows.mapping, option) is None:
                try:
                    ImportMapping.model_validate({option: stated[0] if len(stated) == 1 else stated})
                    rows.settle(**{option: stated[0]})
                except ValidationError:
                    detail = f"Column {header!r} holds {quoted(stated)}. Set the file's one `{option}`."
                    rows.ledger.ask(option, detail)
    return consulted


def _select(rows: Rows) -> tuple[list[Code], list[Code]]:
    """Only rows that count have to be readable, and only their codes need a mapping."""
    if rows.header("device"):
        keep_rows_with_devices(rows)
    if rows.mapping.content == "assets":
        return [], []
    apply_exclusions(rows)
    return keep_done(rows), keep_typed(rows)
