"""Loading and saving what a fleet knows from its earlier imports."""

from sqlalchemy import Connection, delete, insert, select

from mendwise_service.core.database.tables import current, devices, import_memories
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.imports.memory import Known, Memory


def known_to(connection: Connection, fleet: FleetRecord) -> Known:
    """What `read_files` and `preview_files` need of a stored fleet."""
    ids = connection.scalars(select(devices.c.id).where(current(devices, fleet.key)))
    return Known(frozenset(ids), load_memory(connection, fleet), fleet.records_from)


def load_memory(connection: Connection, fleet: FleetRecord) -> Memory:
    query = select(import_memories.c.document).where(import_memories.c.fleet_key == fleet.key)
    return Memory.model_validate_json(connection.scalar(query) or "{}")


def save_memory(connection: Connection, fleet: FleetRecord, memory: Memory) -> None:
    """The caller holds the fleet's lock."""
    connection.execute(delete(import_memories).where(import_memories.c.fleet_key == fleet.key))
    document = memory.model_dump_json(exclude_defaults=True)
    connection.execute(insert(import_memories).values(fleet_key=fleet.key, document=document))
