"""Adding files to a stored fleet."""

from mendwise.errors import Notice
from mendwise_service.core.database.connection import Database
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.fleets.changes import FleetChange, changing_fleet
from mendwise_service.histories.fleets.snapshots import Snapshot, load_records
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.imports import doubts
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.imports.ledger import Ledger
from mendwise_service.imports.mapping import ImportMapping
from mendwise_service.imports.reading import Files, read_files
from mendwise_service.imports.results import Reading
from mendwise_service.imports.schemas import ImportResult
from mendwise_service.imports.stored.devices import join_named_devices, store_devices
from mendwise_service.imports.stored.events import Imported, store_events
from mendwise_service.imports.stored.knowledge import known_to, load_memory, save_memory

_MOST_EVENTS_REREAD = 200_000


def import_files(
    database: Database,
    fleet_id: str,
    files: Files,
    mapping: ImportMapping | None = None,
    *,
    dry_run: bool = False,
    most_bytes: int = MOST_BYTES,
) -> ImportResult:
    """All or nothing. The files are read before the fleet is locked."""
    with database.read() as connection:
        fleet = get_fleet(connection, fleet_id)
        known = known_to(connection, fleet)
    reading = read_files(files, mapping, fleet.time_unit, fleet.timezone, known=known, most_bytes=most_bytes)
    ledger = Ledger(skipped=list(reading.skipped), warnings=list(reading.warnings))
    with database.write(dry_run=dry_run) as connection, changing_fleet(connection, fleet_id) as change:
        counts = store_reading(change, reading, ledger)
    return ImportResult(
        imported=counts.created + counts.changed,
        updated=counts.changed,
        unchanged=counts.unchanged,
        removed=counts.removed,
        skipped=ledger.skipped,
        warnings=ledger.warnings,
        dry_run=dry_run,
        revision=change.fleet.revision,
        device_count=change.fleet.device_count,
        event_count=change.fleet.event_count,
        mapping=reading.mapping,
        file=reading.file,
    )


def store_reading(change: FleetChange, reading: Reading, ledger: Ledger) -> Imported:
    """The ledger gets the warnings, and the rows left out, that only the stored fleet can show."""
    if (change.fleet.time_unit, change.fleet.timezone) != (reading.time_unit, reading.timezone):
        raise Conflict(
            "fleet_changed", "The fleet's unit or zone changed during the import. Send the file again."
        )
    memory, already_skipped = load_memory(change.connection, change.fleet), len(ledger.skipped)
    for table in reading.tables:
        memory |= table.learnt
    before = change.stored_devices(device.description["id"] for device in reading.gathered)
    join_named_devices(change, reading, memory.names, ledger)
    # Events go first, since they may move `observed_until`, and the file should have the last word.
    events = store_events(change, reading, memory, ledger)
    devices = store_devices(change, reading, before, ledger)
    if reading.records_from:
        change.set_records_from(reading.records_from)
    save_memory(change.connection, change.fleet, memory)
    created, changed = events.created + devices.created, events.changed + devices.changed
    if reading.gathered and not reading.is_whole:
        ledger.warnings += _doubtful_dates(change, reading, has_changed=created + changed > 0)
    left_out = sum(each.count for each in ledger.skipped[already_skipped:])
    return Imported(created, changed, reading.rows_read - created - changed - left_out, events.removed)


def _doubtful_dates(change: FleetChange, reading: Reading, has_changed: bool) -> list[Notice]:
    """An asset list, or a night's few orders, show little by themselves. But a large fleet loads slowly."""
    fleet = change.fleet
    is_whole = has_changed and fleet.event_count <= _MOST_EVENTS_REREAD
    if is_whole:
        now = Snapshot(fleet.key, fleet.revision, fleet.time_unit, fleet.timezone, fleet.records_from)
        records = load_records(change.connection, now)
    else:
        records = doubts.dates_of(reading, fleet.records_from)
    return doubts.doubtful_dates(reading, records, is_whole)
