"""From one table to devices and events."""

from datetime import UTC
from itertools import islice

from pydantic import ValidationError

from mendwise.histories.checks import date_faults
from mendwise_service.imports.cells.words import as_written, key, text
from mendwise_service.imports.layout.columns import choose_columns
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import VALUE_GROUPS, ImportMapping
from mendwise_service.imports.memory import Habits, Known, Layout, Memory, fingerprint
from mendwise_service.imports.results import FileSummary, TableReading
from mendwise_service.imports.rows.amounts import Amounts
from mendwise_service.imports.rows.checks import ask_for_needed_columns, malformed_rows, warn_of_ignored
from mendwise_service.imports.rows.devices import Gathered, gather, read_descriptions
from mendwise_service.imports.rows.events import Record, read_events
from mendwise_service.imports.rows.moments import Moments
from mendwise_service.imports.rows.names import keep_rows_with_devices, read_devices
from mendwise_service.imports.rows.parents import read_parents
from mendwise_service.imports.rows.register import identify
from mendwise_service.imports.rows.rows import Rows
from mendwise_service.imports.rows.selection import (
    Code,
    apply_exclusions,
    ask_about_codes,
    keep_done,
    keep_typed,
)
from mendwise_service.imports.rows.tasks import choose_task_column
from mendwise_service.imports.sheets import Sheet

_SAMPLE_ROWS = 5


def read_table(sheet: Sheet, time_unit: str, timezone: str, known: Known, habits: Habits) -> TableReading:
    """As far as the mapping allows."""
    table, ledger, learnt = sheet.table, sheet.ledger, Memory()
    rows = Rows(table, *choose_columns(table.columns, sheet.given, ledger), ledger, habits)
    rows.settle(sheet=None if sheet.given.all_sheets and not sheet.given.sheet else table.grid.name)
    if not table.is_own_form:
        rows.spellings = learnt.spellings = dict(known.memory.spellings)
    records_from = _settle_from_columns(rows)
    ask_for_needed_columns(rows)
    statuses, types = _select(rows, known)
    gathered: list[Gathered] = []
    units: dict[str, str] = {}
    if not any(question.pointer.startswith("/mapping/columns/") for question in ledger.questions):
        moments, amounts = Moments(rows, timezone), Amounts(rows, time_unit)
        names = identify(rows, read_devices(rows, known.device_ids), known, learnt)
        events: list[Record] = [{}] * len(rows)
        if rows.mapping.content == "work_orders":
            choose_task_column(rows, names)
            events = read_events(rows, moments, amounts, names)
        gathered, units = (
            gather(rows, names, read_descriptions(rows, moments, amounts), events),
            amounts.units,
        )
    listed = ask_about_codes(rows, "type", types), ask_about_codes(rows, "status", statuses)
    questions = (*ledger.questions, *malformed_rows(rows))

    used = {*rows.mapping.named_headers(), *rows.consulted}
    ignored = tuple(header for header in table.columns if header not in used)
    if not table.is_own_form:
        warn_of_ignored(rows, ignored)
    elif ignored:
        ledger.warn("unknown_fields", f"The fields {quoted(ignored)} are unknown, and were not read.")
    sample = islice(zip(*table.columns.values(), strict=True), _SAMPLE_ROWS)
    summary = FileSummary(
        format=sheet.file.format,
        encoding=sheet.file.encoding,
        delimiter=table.grid.delimiter,
        sheets=tuple(grid.name for grid in sheet.file.grids if grid.name),
        header_row=table.header_row,
        rows=table.row_count,
        headers=tuple(table.columns),
        ignored_headers=ignored,
        sample_rows=tuple(tuple(as_written(cell)[:200] for cell in row) for row in sample),
        units=units,
        types=listed[0],
        statuses=listed[1],
    )
    # Our own form says all there is to say, and one export's settings must not pass to the next.
    if not table.is_own_form:
        learnt.layouts = {fingerprint(table.columns): Layout.of(sheet.given, rows.mapping, habits)}
    return TableReading(
        name=sheet.name,
        file=summary,
        mapping=rows.mapping,
        questions=questions,
        skipped=tuple(ledger.skipped),
        warnings=tuple(ledger.warnings),
        gathered=gathered,
        carried=_carried(rows, sheet.given),
        is_own_form=table.is_own_form,
        cancelled=rows.cancelled,
        parents=read_parents(rows),
        learnt=learnt,
        records_from=records_from,
    )


def _settle_from_columns(rows: Rows) -> str | None:
    """Take the unit and zone that a file states for itself. Gives the date at which its records begin."""
    for option in ("time_unit", "timezone"):
        if (stated := _stated(rows, option)) and getattr(rows.mapping, option) is None:
            try:
                ImportMapping.model_validate({option: stated[0] if len(stated) == 1 else stated})
                rows.settle(**{option: stated[0]})
            except ValidationError:
                rows.ledger.ask(option, f"The file holds {quoted(stated)}. Set its one `{option}`.")
    starts = _stated(rows, "records_from")
    if len(starts) > 1 or any(fault for start in starts for fault in date_faults("records_from", start, UTC)):
        rows.ledger.ask(
            "columns", f"`records_from` holds {quoted(starts)}. Give one date, such as 2021-01-01."
        )
        return None
    return next(iter(starts), None)


def _stated(rows: Rows, setting: str) -> list[str]:
    header = rows.consult([key(setting)])
    return sorted({text(cell) for cell in set(rows.columns[header])} - {""}) if header else []


def _select(rows: Rows, known: Known) -> tuple[list[Code], list[Code]]:
    """Only rows that count have to be readable, and only their codes need a mapping."""
    if rows.header("device"):
        keep_rows_with_devices(rows, known.device_ids)
    if rows.mapping.content == "assets":
        return [], []
    apply_exclusions(rows)
    return keep_done(rows), keep_typed(rows)


def _carried(rows: Rows, given: ImportMapping) -> frozenset[str]:
    mapping = rows.mapping
    fields: set[str] = {
        field for field in mapping.columns if rows.header(field) not in (None, *rows.table.grid.absent)
    }
    fields |= {f"{group}.{name}" for group in VALUE_GROUPS for name in getattr(mapping, group) or ()}
    if mapping.content == "assets" and given.attributes is None:
        # A column that is empty, or that is no attribute any longer, leaves none behind.
        fields |= {f"attributes.{header}" for header in rows.columns}
    follow = {"restored_at": "downtime_hours", "parent": "found_at_pm", "class": "attributes.class"}
    return frozenset(fields | {implied for field, implied in follow.items() if field in fields})
