"""Joining the tables of one import: a register with its orders, a sheet a year, or the pages of a reply."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from mendwise.errors import Fault, Notice
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import ImportMapping
from mendwise_service.imports.results import (
    TABLE_SPAN,
    FileSummary,
    Reading,
    TableReading,
    TableSummary,
    in_table,
)
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.events import Record
from mendwise_service.imports.rows.names import loose_id
from mendwise_service.imports.rows.parents import mark_as_found
from mendwise_service.imports.rows.selection import Code
from mendwise_service.imports.rows.tasks import PLANNED

_PLACE = ("type", "at", "time", "gap")


def join_tables(
    tables: Sequence[TableReading], given: ImportMapping, time_unit: str, timezone: str
) -> Reading:
    main = max(tables, key=lambda t: (t.mapping.content == "work_orders", bool(t.questions), t.file.rows))
    reading = Reading(
        file=main.file if len(tables) == 1 else _summary(tables, main),
        mapping=main.mapping if len(tables) == 1 else _mapping(tables, main, given),
        questions=tuple(replace(f, detail=in_table(t.name, f.detail)) for t in tables for f in t.questions),
        skipped=tuple(replace(each, table=t.name or None) for t in tables for each in t.skipped),
        warnings=tuple(Notice(w.code, in_table(t.name, w.message)) for t in tables for w in t.warnings),
        gathered=tuple(main.gathered),
        time_unit=time_unit,
        timezone=timezone,
        tables=tuple(tables),
    )
    return _with_follow_ups(reading if len(tables) == 1 else _with_devices_joined(reading))


def _summary(tables: Sequence[TableReading], main: TableReading) -> FileSummary:
    each = (
        TableSummary(
            name=table.name,
            content=table.mapping.content or "work_orders",
            rows=table.file.rows,
            headers=table.file.headers,
            ignored_headers=table.file.ignored_headers,
            columns=table.mapping.columns,
        )
        for table in tables
    )
    return replace(
        main.file,
        rows=sum(table.file.rows for table in tables),
        types=_added(code for table in tables for code in table.file.types),
        statuses=_added(code for table in tables for code in table.file.statuses),
        tables=tuple(each),
    )


def _added(codes: Iterable[Code]) -> tuple[Code, ...]:
    sums: dict[tuple[str, str | None], Code] = {}
    for code in codes:
        earlier = sums.get(name := (code.code.casefold(), code.meaning))
        sums[name] = replace(earlier, count=earlier.count + code.count) if earlier else code
    return tuple(sorted(sums.values(), key=lambda code: -code.count))


def _mapping(tables: Sequence[TableReading], main: TableReading, given: ImportMapping) -> ImportMapping:
    """What the caller said, and what holds for all the tables of orders."""
    alike = [table.mapping for table in tables if table.mapping.content == main.mapping.content]
    dones = [mapping.done for mapping in alike if mapping.done is not None]
    settled: dict[str, Any] = {
        "types": {code: kind for mapping in alike for code, kind in mapping.types.items()},
        "done": list(dict.fromkeys(status for done in dones for status in done)) if dones else None,
        "all_sheets": main.mapping.all_sheets,
    }
    if all(mapping.columns == main.mapping.columns for mapping in alike):
        settled["columns"] = given.columns | main.mapping.columns
    for option in ("date_order", "time_unit", "timezone"):
        if len(values := {getattr(table.mapping, option) for table in tables} - {None}) == 1:
            settled[option] = values.pop()
    return given.model_copy(update=settled)


def _with_devices_joined(reading: Reading) -> Reading:
    """An asset list has the last word on a device. An order that two tables hold counts once."""
    devices: dict[str, Gathered] = {}
    repeated: list[int] = []
    faults: list[Fault] = []
    for place, table in sorted(
        enumerate(reading.tables), key=lambda each: each[1].mapping.content == "assets"
    ):
        start = place * TABLE_SPAN
        for more in table.gathered:
            name = more.description["id"]
            device = devices.setdefault(name, Gathered({}, start + more.first_row))
            attributes = device.description.get("attributes", {}) | more.description.get("attributes", {})
            device.description |= more.description | ({"attributes": attributes} if attributes else {})
            if more.own_row is not None and device.own_row is None:
                device.own_row = device.first_row = start + more.own_row
            elif more.own_row is not None:
                repeated.append(start + more.own_row)
            copies, clashes = _add_events(device, more.events, [start + row for row in more.event_rows])
            repeated += copies
            cure = "Keep one of them, or set `columns.id` to null if each is an event."
            faults += (
                reading.fault_at(
                    number, f": another table has the id {quoted([order])} at another time. {cure}"
                )
                for number, order in clashes
            )
    return replace(
        reading,
        gathered=tuple(devices.values()),
        questions=(*reading.questions, *faults[:100]),
        skipped=(*reading.skipped, *reading.skipped_as("repeated", "Another table has them too.", repeated)),
    )


def _add_events(
    device: Gathered, events: list[Record], numbers: list[int]
) -> tuple[list[int], list[tuple[int, str]]]:
    """Gives the rows that the device has already, and those whose id it has for another event."""
    by_id = {event["id"]: event for event in device.events if "id" in event}
    without_id = Counter(repr(e) for e in device.events if "id" not in e and "gap" not in e)
    copies, clashes = [], []
    for event, number in zip(events, numbers, strict=True):
        if earlier := by_id.get(event.get("id")):
            if all(earlier.get(name) == event.get(name) for name in _PLACE):
                earlier |= event
                copies.append(number)
            else:
                clashes.append((number, event["id"]))
        elif without_id and without_id[written := repr(event)] > 0:
            without_id[written] -= 1
            copies.append(number)
        else:
            device.events.append(event)
            device.event_rows.append(number)
    return copies, clashes


def _with_follow_ups(reading: Reading) -> Reading:
    """Mark the repairs that a PM raised, in whichever table that PM stands."""
    tables = list(enumerate(reading.tables))
    named = {at * TABLE_SPAN + row: name for at, table in tables for row, name in table.parents.named.items()}
    if not named:
        return reading
    is_planned = {name: planned for _, table in tables for name, planned in table.parents.is_planned.items()}
    orders = [{loose_id(e["id"]): e for e in device.events if "id" in e} for device in reading.gathered]
    is_planned |= {name: event.get("type") in PLANNED for own in orders for name, event in own.items()}
    open_parents = {}
    for device, own in zip(reading.gathered, orders, strict=True):
        for event, number in zip(device.events, device.event_rows, strict=True):
            if number not in named or event.get("type") != "repair":
                continue
            if parent := own.get(name := loose_id(named[number])):
                if parent.get("type") in PLANNED:
                    mark_as_found(event, parent.get("task"))
            elif name not in is_planned:
                open_parents[number] = named[number]
            elif is_planned[name]:
                mark_as_found(event, None)
    return replace(reading, open_parents=open_parents)
