"""Routes for devices."""

from mendwise_service.core.api.paging import Page
from mendwise_service.core.api.routing import AppDatabase, PageQuery, PathId, api_router
from mendwise_service.histories.devices import storage, upsert
from mendwise_service.histories.devices.schemas import Device, DeviceBatch, DeviceSummary
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.schemas import Stored
from mendwise_service.histories.fleets.storage import get_fleet

router = api_router("Devices", "/v1/fleets/{fleet}/devices")


@router.post("")
def replace_devices(fleet: PathId, batch: DeviceBatch, database: AppDatabase) -> Stored:
    """Create each device, or replace it whole with its events. All or nothing."""
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        counts = upsert.replace_devices(change, batch.devices)
    return counts.shown(change.fleet)


@router.get("")
def list_devices(fleet: PathId, paging: PageQuery, database: AppDatabase) -> Page[DeviceSummary]:
    """A fleet's devices without their events, in the order of their ids."""
    with database.read() as connection:
        return storage.list_devices(connection, get_fleet(connection, fleet), paging)


@router.get("/{device}")
def get_device(fleet: PathId, device: PathId, database: AppDatabase) -> Device:
    """A device with its events, in a form that can be sent again."""
    with database.read() as connection:
        return storage.get_whole_device(connection, get_fleet(connection, fleet), device)


@router.delete("/{device}", status_code=204)
def delete_device(fleet: PathId, device: PathId, database: AppDatabase) -> None:
    """Delete a device and its events."""
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        storage.delete_device(change, device)
