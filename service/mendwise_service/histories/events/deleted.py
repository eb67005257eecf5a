"""The events that were deleted one by one, which the next export would otherwise bring back."""

from collections.abc import Collection

from sqlalchemy import Connection, delete, insert, select

from mendwise_service.core.database import bulk
from mendwise_service.core.database.tables import deletions
from mendwise_service.histories.fleets.storage import FleetRecord


def note_deleted(connection: Connection, fleet: FleetRecord, device: str, event_id: str) -> None:
    forget_deleted(connection, fleet, device, [event_id])
    connection.execute(insert(deletions).values(fleet_key=fleet.key, device=device, id=event_id))


def deleted_events(connection: Connection, fleet: FleetRecord) -> dict[str, set[str]]:
    """Their ids, by device."""
    found: dict[str, set[str]] = {}
    query = select(deletions.c.device, deletions.c.id).where(deletions.c.fleet_key == fleet.key)
    for device, event_id in connection.execute(query):
        found.setdefault(device, set()).add(event_id)
    return found


def forget_deleted(
    connection: Connection, fleet: FleetRecord, device: str, ids: Collection[str] | None = None
) -> None:
    """Those with these ids, or all of the device's."""
    of_device = delete(deletions).where(deletions.c.fleet_key == fleet.key, deletions.c.device == device)
    if ids is None:
        connection.execute(of_device)
    for batch in bulk.batches(ids or (), 5000):
        connection.execute(of_device.where(deletions.c.id.in_(batch)))
