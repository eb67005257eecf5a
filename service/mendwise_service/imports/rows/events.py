"""The event in each row."""

from collections.abc import Sequence
from typing import Any

from mendwise.histories.checks import LARGEST_NUMBER, LONGEST_DOWNTIME_HOURS, TIME_FORMS
from mendwise.histories.reading import to_microseconds
from mendwise.histories.units import MICROSECONDS_PER_HOUR
from mendwise_service.imports.cells.dates import is_bare_number
from mendwise_service.imports.cells.words import Cell, is_yes, keys, word
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import AMOUNTS, EVENT_DATES, EVENT_TIMES, EventType, FieldName
from mendwise_service.imports.rows.amounts import Amounts
from mendwise_service.imports.rows.moments import Moments
from mendwise_service.imports.rows.names import read_names, read_texts
from mendwise_service.imports.rows.rows import Rows
from mendwise_service.imports.rows.selection import event_types
from mendwise_service.imports.rows.tasks import read_tasks

Record = dict[str, Any]

# A repair is dated by its failure. Other work is dated by when it was done, never by when it was asked for.
_REPAIR_DATES: tuple[FieldName, ...] = EVENT_DATES
_OTHER_DATES: tuple[FieldName, ...] = ("at", "started_at", "completed_at", "planned_at", "failed_at")


def read_events(rows: Rows, moments: Moments, amounts: Amounts, devices: list[str | None]) -> list[Record]:
    """A row that only describes its device gives an empty record."""
    types = event_types(rows)
    fields: dict[str, Sequence[Any]] = {"id": read_names(rows, "id"), "type": types}
    fields |= {field: amounts.read(field) for field in AMOUNTS if rows.header(field)}
    if rows.header("mode"):
        fields["mode"] = read_names(rows, "mode")
    fields |= _details(rows, moments, amounts, types, devices)
    fields["at"], ends = _starts_and_ends(rows, moments, types)
    moments.warn_of_doubtful(list(fields["at"]))
    if any(ends):
        recorded = fields.get("downtime_hours", [None] * len(rows))
        fields["downtime_hours"] = _downtimes(
            rows, moments, _stops(rows, moments, fields["at"]), ends, recorded
        )
    for group in ("covariates", "preceding_covariates"):
        if named := getattr(rows.mapping, group):
            fields[group] = read_group(rows, amounts, named)
    events = records(fields)
    _check(rows, events)
    return events


def read_group(rows: Rows, amounts: Amounts, headers: dict[str, str]) -> list[Record | None]:
    return [row or None for row in records({name: amounts.read_values(h) for name, h in headers.items()})]


def records(fields: dict[str, Sequence[Any]]) -> list[Record]:
    """Columns as rows, without what is not given."""
    found: list[Record] = [{} for _ in next(iter(fields.values()))]
    for name, values in fields.items():
        for record, value in zip(found, values, strict=True):
            if value is not None:
                record[name] = value
    return found


def _details(
    rows: Rows, moments: Moments, amounts: Amounts, types: list[EventType | None], devices: list[str | None]
) -> dict[str, Sequence[Any]]:
    fields: dict[str, Sequence[Any]] = {}
    if header := rows.header("found_at_pm"):
        fields["found_at_pm"] = rows.read(header, lambda cell: is_yes(cell) if word(cell) else None)
    if rows.header("failed_after"):
        fields["failed_after"] = ages_or_dates(rows, "failed_after", moments, amounts)
    if rows.header("count"):
        fields["count"] = amounts.read_counts()
    if not rows.is_own_form:
        for name, values in fields.items():
            fields[name] = [v if kind == "repair" else None for v, kind in zip(values, types, strict=True)]
    if rows.header("task"):
        fields["task"] = read_tasks(rows, types, devices, fields.get("found_at_pm"))
    if rows.header("description"):
        fields["description"] = read_texts(rows, "description")
    return fields


def ages_or_dates(
    rows: Rows, field: FieldName, moments: Moments, amounts: Amounts
) -> Sequence[str | float | None]:
    """A bare number is an age, unless the file writes its dates so."""
    header, *clock = rows.mapping.headers(field)
    if clock or (moments.are_numbers() and not rows.is_own_form):
        return moments.read(field)
    read_age = amounts.age_reader(field)

    def age_or_date(cell: Cell) -> str | float | None:
        if not (is_bare_number(cell) or str(cell).replace("e-", "").replace(".", "", 1).isdecimal()):
            return moments.text(cell)
        if (age := read_age(cell)) is not None and not 0 <= age <= LARGEST_NUMBER:
            raise ValueError(f"is not a number from 0 to {LARGEST_NUMBER:g}")
        return age

    return rows.read(header, age_or_date)


def _stops(rows: Rows, moments: Moments, starts: Sequence[str | None]) -> Sequence[str | None]:
    """When each device stopped. One that ran on while it waited was down only for the work."""
    flag = rows.preset.outage_flag and rows.consult(keys(rows.preset.outage_flag))
    if not flag or not (ran_on := {code for code in set(rows.words(flag)) if code and not is_yes(code)}):
        return starts
    begun = moments.read("started_at") if rows.header("started_at") else [None] * len(rows)
    return [b if code in ran_on else s for s, b, code in zip(starts, begun, rows.words(flag), strict=True)]


def _starts_and_ends(
    rows: Rows, moments: Moments, types: list[EventType | None]
) -> tuple[list[str | None], list[str | None]]:
    by_headers: dict[tuple[str, ...], list[str | None]] = {}

    def column(field: FieldName) -> list[str | None]:
        if (headers := tuple(rows.mapping.headers(field))) not in by_headers:
            by_headers[headers] = moments.read(field) if headers else [None] * len(rows)
        return by_headers[headers]

    # Where the file dates nothing in any other way, the date of the request has to do.
    other = [field for field in _OTHER_DATES if rows.header(field)] or ["reported_at"]
    for_repairs = [column(field) for field in _REPAIR_DATES if rows.header(field)]
    for_others, restored = [column(field) for field in other], column("restored_at")
    starts: list[str | None] = [None] * len(rows)
    ends = starts.copy()
    for row, kind in enumerate(types):
        for dates in for_repairs if kind in ("repair", None) else for_others:
            if dates[row]:
                starts[row], ends[row] = dates[row], None if dates is restored else restored[row]
                break
    return starts, ends


def _downtimes(
    rows: Rows,
    moments: Moments,
    starts: Sequence[str | None],
    ends: Sequence[str | None],
    recorded: Sequence[float | None],
) -> list[float | None]:
    """Where no downtime is recorded, it is the time until the device was restored."""
    downtimes, impossible, coarse = list(recorded), [], []
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start and end and downtimes[row] is None:
            span = to_microseconds(end, moments.zone) - to_microseconds(start, moments.zone)
            if not 0 <= (hours := span / MICROSECONDS_PER_HOUR) <= LONGEST_DOWNTIME_HOURS:
                impossible.append(rows.numbers[row])
                continue
            downtimes[row] = hours
            coarse += [rows.numbers[row]] if min(len(start), len(end)) == 10 else []
    header = rows.header("restored_at")
    message = f"Column {header!r} ends some work before it began. Those events count, without a downtime."
    rows.ledger.warn_of_rows("negative_duration", message, impossible)
    message = f"Some downtimes up to {header!r} rest on dates without a time, and may be a day out."
    rows.ledger.warn_of_rows("coarse_downtime", message, coarse)
    return downtimes


def _check(rows: Rows, events: list[Record]) -> None:
    mapping, ledger = rows.mapping, rows.ledger
    describes_devices = rows.is_own_form or mapping.attributes or rows.header("in_service")
    when = quoted(dict.fromkeys(filter(None, map(rows.header, EVENT_TIMES))))
    both = []
    for number, event, code in zip(rows.numbers, events, rows.words(rows.header("type")), strict=True):
        forms = ("at" in event) + ("time" in event) + ("gap" in event)
        if describes_devices and not code and event.keys() <= {"type", "description"}:
            event.clear()
        elif forms == 0:
            ledger.reject(number, f"it has no date or age in {when}. Fill one in.")
        elif forms > 1:
            both.append((number, [form for form in TIME_FORMS if form in event]))
        elif not code and "type" not in event:
            ledger.reject(number, "it has no type. Fill it in, or set `default_type`.")
    if both:
        number, given = both[0]
        detail = f"Row {number} gives both {' and '.join(given)}, in {when}."
        ledger.ask("columns", f"{detail} Name in `columns` the one that places the events.")
