"""Routes for events."""

from mendwise_service.core.api.paging import Page
from mendwise_service.core.api.routing import AppDatabase, PageQuery, PathId, api_router
from mendwise_service.histories.devices.storage import get_device
from mendwise_service.histories.events import storage, upsert
from mendwise_service.histories.events.deleted import note_deleted
from mendwise_service.histories.events.schemas import DeviceEvent, EventBatch
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.schemas import Stored
from mendwise_service.histories.fleets.storage import get_fleet

router = api_router("Events", "/v1/fleets/{fleet}")


@router.post("/events")
def upsert_events(fleet: PathId, batch: EventBatch, database: AppDatabase) -> Stored:
    """Add or correct events, matched by device and `id`. All or nothing, and a retry changes nothing.

    Unknown devices are created. An event beyond its device's `observed_until` moves it.
    """
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        counts = upsert.upsert_events(change, batch.events)
    return counts.shown(change.fleet)


@router.get("/events")
def list_events(fleet: PathId, paging: PageQuery, database: AppDatabase) -> Page[DeviceEvent]:
    """A fleet's events, by device and then in order of time."""
    with database.read() as connection:
        return storage.list_events(connection, get_fleet(connection, fleet), paging)


@router.get("/devices/{device}/events")
def list_device_events(
    fleet: PathId, device: PathId, paging: PageQuery, database: AppDatabase
) -> Page[DeviceEvent]:
    """A device's events, in order of time."""
    with database.read() as connection:
        record = get_fleet(connection, fleet)
        return storage.list_events(connection, record, paging, get_device(connection, record, device).id)


@router.get("/devices/{device}/events/{event}")
def get_event(fleet: PathId, device: PathId, event: PathId, database: AppDatabase) -> DeviceEvent:
    """One event."""
    with database.read() as connection:
        return storage.get_event(connection, get_fleet(connection, fleet), device, event).shown_with_device()


@router.delete("/devices/{device}/events/{event}", status_code=204)
def delete_event(fleet: PathId, device: PathId, event: PathId, database: AppDatabase) -> None:
    """Delete an event. Its `gap`, if it has one, is added to the next, so later events keep their ages.

    An import does not bring it back, unless its mapping has `restore_deleted`.
    """
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        storage.delete_event(change, get_device(connection, change.fleet, device), event)
        note_deleted(connection, change.fleet, device, event)
