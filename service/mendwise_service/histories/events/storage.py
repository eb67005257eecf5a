"""Reading and deleting events."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Select, cast, func, select

from mendwise_service.core.api.paging import Page, Paging, decode_cursor, read_page
from mendwise_service.core.database.tables import current, devices, events
from mendwise_service.core.problems import NotFound
from mendwise_service.histories.devices.rows import DeviceRow
from mendwise_service.histories.events.rows import EVENT_COLUMNS, EventRow
from mendwise_service.histories.events.schemas import DeviceEvent
from mendwise_service.histories.fleets.changes import FleetChange
from mendwise_service.histories.fleets.storage import FleetRecord

_MOMENT = cast(func.coalesce(events.c.time, events.c.at_microseconds, 0), Double)
_IN_ORDER: list[ColumnElement[Any]] = [events.c.device, _MOMENT, events.c.position]


def list_events(
    connection: Connection, fleet: FleetRecord, paging: Paging, device: str | None = None
) -> Page[DeviceEvent]:
    query = _events_of(fleet, device)
    if device is None:
        first, last = _devices_of_page(connection, fleet, paging)
        query = query.where(events.c.device >= first, events.c.device <= last)
    return read_page(
        connection, query, _IN_ORDER, paging, lambda row: EventRow._make(row).shown_with_device()
    )


def stream_events(
    connection: Connection, fleet: FleetRecord, device: str | None = None
) -> Iterator[EventRow]:
    """By device, then in order of time."""
    query = _events_of(fleet, device).order_by(*_IN_ORDER)
    with connection.execute(query, execution_options={"yield_per": 5000}) as rows:
        yield from map(EventRow._make, rows)


def get_event(connection: Connection, fleet: FleetRecord, device: str, event_id: str) -> EventRow:
    if row := connection.execute(_events_of(fleet, device).where(events.c.id == event_id)).first():
        return EventRow._make(row)
    raise NotFound("event_not_found", f"Device {device!r} has no event {event_id!r}.")


def delete_event(change: FleetChange, device: DeviceRow, event_id: str) -> None:
    """A deleted gap is added to the next one, so that later events keep their ages."""
    event = get_event(change.connection, change.fleet, device.id, event_id)
    old, new = [event], []
    if event.gap:
        later = _events_of(change.fleet, device.id).where(events.c.position > event.position)
        if row := change.connection.execute(later.order_by(events.c.position).limit(1)).first():
            old.append(EventRow._make(row))
            new.append(old[-1]._replace(gap=event.gap + row.gap))
    change.swap_events(old, new)
    change.swap_devices([(device, device.after_swapping(old, new))])


def _devices_of_page(connection: Connection, fleet: FleetRecord, paging: Paging) -> tuple[str, str]:
    """The first and last device that a page can reach, so that only their events need sorting."""
    first = last = decode_cursor(paging.cursor, _IN_ORDER)[0] if paging.cursor else ""
    query = select(devices.c.id, devices.c.event_count).where(current(devices, fleet.key))
    query = query.where(devices.c.id > first, devices.c.event_count > 0).order_by(devices.c.id)
    reached = 0
    for device, count in connection.execute(query.limit(paging.limit + 1)).all():
        if reached <= paging.limit:
            last, reached = device, reached + count
    return first, last


def _events_of(fleet: FleetRecord, device: str | None) -> Select[*tuple[Any, ...]]:
    query = select(*EVENT_COLUMNS).where(current(events, fleet.key))
    return query if device is None else query.where(events.c.device == device)
