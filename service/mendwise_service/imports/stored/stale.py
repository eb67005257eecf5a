"""Stored events whose order a file now shows as cancelled, or on another device."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from sqlalchemy import func, select

from mendwise.histories.reading import to_microseconds
from mendwise_service.core.database.tables import current, events
from mendwise_service.histories.events.rows import EventRow
from mendwise_service.histories.events.storage import delete_event
from mendwise_service.histories.fleets.changes import FleetChange
from mendwise_service.imports.cells.words import key, keys
from mendwise_service.imports.results import TABLE_SPAN, Reading
from mendwise_service.imports.rows.events import Record
from mendwise_service.imports.rows.names import loose_id

EventKey = tuple[str, str]
"""A device and an event's id."""

# Under these headers, each device may number its events from 1.
_MAY_RESTART = keys(
    "id, event id, no, nr, number, event no, event number, failure no, failure number, seq, row"
)
_DERIVED_ID = re.compile(r"[0-9a-f]{16}(?:-\d+)*")
_MOST_IN_QUERY = 5000


@dataclass(frozen=True)
class Stale:
    event: EventRow
    row: int
    """The row that outdates it."""
    moved_to: str | None = None
    """None if the order is cancelled."""


def stored_with_ids(change: FleetChange, ids: Collection[str]) -> list[EventKey]:
    """On whichever device, and with or without leading zeros."""
    query = select(events.c.device, events.c.id).where(current(events, change.fleet.key))
    wanted = set(map(_plain, ids))
    if len(wanted) <= _MOST_IN_QUERY:
        query = query.where(func.ltrim(events.c.id, "0").in_(wanted))
    found = change.connection.execute(query, execution_options={"yield_per": 10_000}) if wanted else ()
    return [(device, name) for device, name in found if _plain(name) in wanted]


def find_stale(change: FleetChange, reading: Reading, claimed: Mapping[str, Collection[str]]) -> list[Stale]:
    """`claimed` has, by device, the stored events that the file holds as they stand."""
    if sum(map(len, claimed.values())) == change.fleet.event_count:
        return []
    live: dict[str, list[tuple[str, int, Record]]] = {}
    for device in reading.gathered:
        for event, number in zip(device.events, device.event_rows, strict=True):
            if "id" in event and not _DERIVED_ID.fullmatch(event["id"]):
                live.setdefault(_plain(event["id"]), []).append((device.description["id"], number, event))
    cancelled: dict[str, list[tuple[str, int]]] = {}
    for place, table in enumerate(reading.tables):
        for row, name, order in (each for each in table.cancelled if each.id):
            cancelled.setdefault(_plain(order), []).append((name, place * TABLE_SPAN + row))
    held = stored_with_ids(change, {*live, *cancelled})
    suspects = change.stored_events(each for each in held if each[1] not in claimed.get(each[0], ()))
    ids_restart = any(len({_when(event) for *_, event in rows}) > 1 for rows in live.values() if rows[1:])

    def is_one_order(old: EventRow, device: str, number: int) -> bool:
        """Whether an id names the same order on both devices. Each site may have its own numbers."""
        mapping = reading.table_of(number).mapping
        is_numbered_once = mapping.preset != "none" or key(mapping.headers("id")[-1]) not in _MAY_RESTART
        if len(mapping.headers("device")) > 1:
            return is_numbered_once and _site(old.device) == _site(device)
        return is_numbered_once and not ids_restart

    def outdated(old: EventRow) -> Iterator[Stale]:
        for device, number, event in live.get(_plain(old.id), ()):
            at = to_microseconds(event["at"], change.fleet.zone) if "at" in event else None
            is_same_time = old.gap is None and (at, event.get("time")) == (old.at_microseconds, old.time)
            if device != old.device and (
                is_one_order(old, device, number) or (is_same_time and not ids_restart)
            ):
                yield Stale(old, number, device)
        for device, number in cancelled.get(_plain(old.id), ()):
            if loose_id(device) == loose_id(old.device) or is_one_order(old, device, number):
                yield Stale(old, number)

    return [stale for name in sorted(suspects) if (stale := next(outdated(suspects[name]), None))]


def remove_events(change: FleetChange, rows: Collection[EventRow]) -> None:
    by_device: dict[str, list[EventRow]] = {}
    for row in rows:
        if row.gap is None:
            by_device.setdefault(row.device, []).append(row)
        else:
            delete_event(change, change.stored_devices([row.device])[row.device], row.id)
    change.swap_events([row for gone in by_device.values() for row in gone], [])
    devices = change.stored_devices(by_device)
    change.swap_devices(
        (devices[name], devices[name].after_swapping(gone, [])) for name, gone in by_device.items()
    )


def _plain(order: str) -> str:
    return order.lstrip("0")


def _site(device: str) -> str:
    return device.rpartition("/")[0]


def _when(event: Record) -> tuple[object, ...]:
    return event.get("at"), event.get("time"), event.get("gap")
