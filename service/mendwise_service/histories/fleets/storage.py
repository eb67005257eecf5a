"""Finding, creating and deleting fleets."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Literal
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, delete, exists, select, update
from sqlalchemy.dialects import postgresql, sqlite

from mendwise_service.core.api.paging import Page, Paging, read_page
from mendwise_service.core.database.tables import (
    UNFINISHED,
    deletions,
    devices,
    events,
    fleets,
    import_memories,
    jobs,
    plans,
    webhooks,
)
from mendwise_service.core.problems import NotFound
from mendwise_service.histories.fleets.schemas import Fleet

Lock = Literal["keep", "change", "delete"]
_ROW_LOCKS = {"keep": {"read": True, "key_share": True}, "change": {"key_share": True}, "delete": {}}


@dataclass(frozen=True)
class FleetRecord:
    key: int
    """Unlike the id, this is never given to another fleet."""
    id: str
    time_unit: str
    timezone: str
    revision: int
    device_count: int
    event_count: int
    covariate_uses: Mapping[str, int]
    """How often each attribute or covariate is given."""
    records_from: str | None = None

    @property
    def covariate_names(self) -> list[str]:
        return sorted(self.covariate_uses)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def shown(self) -> Fleet:
        return Fleet.model_validate(self, from_attributes=True)


_COLUMNS = [fleets.c[field.name] for field in fields(FleetRecord)]


def find_fleet(connection: Connection, fleet_id: str, lock: Lock | None = None) -> FleetRecord | None:
    """A lock lasts for the transaction. "keep" holds off only deletion, and "change" other changes too."""
    query = select(*_COLUMNS).where(fleets.c.id == fleet_id)
    if lock:
        query = query.with_for_update(**_ROW_LOCKS[lock])  # type: ignore[arg-type]
    row = connection.execute(query).first()
    return None if row is None else FleetRecord(*row)


def get_fleet(connection: Connection, fleet_id: str, lock: Lock | None = None) -> FleetRecord:
    if fleet := find_fleet(connection, fleet_id, lock):
        return fleet
    raise NotFound(
        "fleet_not_found", f"There is no fleet {fleet_id!r}. Create it with PUT /v1/fleets/{{fleet}}."
    )


def list_fleets(connection: Connection, paging: Paging, only: Collection[str] | None = None) -> Page[Fleet]:
    query = select(*_COLUMNS).where(fleets.c.id.is_not(None) if only is None else fleets.c.id.in_(only))
    return read_page(connection, query, [fleets.c.id], paging, lambda row: FleetRecord(*row).shown())


def create_fleet(connection: Connection, fleet_id: str, time_unit: str, timezone: str | None = None) -> bool:
    """Create the fleet unless it exists, and say whether it was created."""
    insert = sqlite.insert(fleets) if connection.dialect.name == "sqlite" else postgresql.insert(fleets)
    empty = {"revision": 1, "device_count": 0, "event_count": 0, "covariate_uses": {}}
    statement = insert.values(id=fleet_id, time_unit=time_unit, timezone=timezone or "UTC", **empty)
    return connection.execute(statement.on_conflict_do_nothing().returning(fleets.c.key)).first() is not None


def delete_fleet(connection: Connection, fleet_id: str) -> None:
    fleet = get_fleet(connection, fleet_id, lock="delete")
    connection.execute(update(fleets).where(fleets.c.key == fleet.key).values(id=None, covariate_uses={}))
    for table in (plans, webhooks, deletions, import_memories):
        connection.execute(delete(table).where(table.c.fleet_key == fleet.key))
    erase_if_deleted(connection, fleet.key)


def erase_if_deleted(connection: Connection, fleet_key: int) -> None:
    """A deleted fleet's histories go as soon as no accepted job still needs them."""
    this_fleet = select(fleets.c.id).where(fleets.c.key == fleet_key)
    if connection.scalar(this_fleet.with_for_update(read=True, key_share=True)) is not None:
        return
    # Two jobs that end together take turns here, so that the second sees that it is the last.
    connection.execute(this_fleet.with_for_update(key_share=True))
    unfinished = exists().where(jobs.c.fleet_key == fleet_key, jobs.c.status.in_(UNFINISHED))
    if not connection.scalar(select(unfinished)):
        for table in (events, devices):
            connection.execute(delete(table).where(table.c.fleet_key == fleet_key))
