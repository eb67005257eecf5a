"""Reading and deleting devices."""

from collections.abc import Iterator
from itertools import islice

from sqlalchemy import Connection, select

from mendwise_service.core.api.paging import Page, Paging, read_page
from mendwise_service.core.database.tables import current, devices
from mendwise_service.core.problems import NotFound
from mendwise_service.histories.devices.rows import DEVICE_COLUMNS, DeviceRow
from mendwise_service.histories.devices.schemas import Device, DeviceSummary
from mendwise_service.histories.events.deleted import forget_deleted
from mendwise_service.histories.events.storage import stream_events
from mendwise_service.histories.fleets.changes import FleetChange
from mendwise_service.histories.fleets.storage import FleetRecord


def get_device(connection: Connection, fleet: FleetRecord, device_id: str) -> DeviceRow:
    query = select(*DEVICE_COLUMNS).where(current(devices, fleet.key), devices.c.id == device_id)
    if row := connection.execute(query).first():
        return DeviceRow._make(row)
    raise NotFound("device_not_found", f"Fleet {fleet.id!r} has no device {device_id!r}.")


def get_whole_device(connection: Connection, fleet: FleetRecord, device_id: str) -> Device:
    device = get_device(connection, fleet, device_id)
    return {**device.shown(), "events": [row.shown() for row in stream_events(connection, fleet, device_id)]}


def list_devices(connection: Connection, fleet: FleetRecord, paging: Paging) -> Page[DeviceSummary]:
    query = select(*DEVICE_COLUMNS).where(current(devices, fleet.key))
    return read_page(connection, query, [devices.c.id], paging, lambda row: _summary(DeviceRow._make(row)))


def stream_devices(connection: Connection, fleet: FleetRecord) -> Iterator[Device]:
    """The whole fleet in the form that `replace_devices` takes, holding one device's events at a time."""
    query = select(*DEVICE_COLUMNS).where(current(devices, fleet.key)).order_by(devices.c.id)
    described = connection.execute(query).all()
    rows = stream_events(connection, fleet)
    for device in map(DeviceRow._make, described):
        yield {**device.shown(), "events": [row.shown() for row in islice(rows, device.event_count)]}


def delete_device(change: FleetChange, device_id: str) -> None:
    device = get_device(change.connection, change.fleet, device_id)
    change.swap_events(list(change.stored_events_of([device_id]).values()), [])
    change.swap_devices([(device, None)])
    forget_deleted(change.connection, change.fleet, device_id)


def _summary(device: DeviceRow) -> DeviceSummary:
    return {**device.shown(), "event_count": device.event_count}
