"""Adding a file to a stored fleet. Nothing is ever deleted, and only what differs is written."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import tzinfo
from operator import attrgetter
from typing import Any

from sqlalchemy import select

from mendwise.errors import Fault, InvalidInput
from mendwise.histories.reading import to_microseconds
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import current, devices
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.devices.rows import DeviceRow
from mendwise_service.histories.devices.upsert import update_devices
from mendwise_service.histories.events.rows import EventRow, event_rows
from mendwise_service.histories.events.upsert import upsert_events
from mendwise_service.histories.fleets.changes import Counts, FleetChange, changing_fleet
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.imports.account import Reading
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.imports.ledger import Ledger
from mendwise_service.imports.mapping import DEVICE_DATES, ImportMapping
from mendwise_service.imports.reading import read_file
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.schemas import ImportResult

_meaning = attrgetter(*(name for name in EventRow._fields if name not in ("id", "position", "at")))


def import_file(
    database: Database,
    fleet_id: str,
    content: bytes,
    name: str = "",
    mapping: ImportMapping | None = None,
    *,
    dry_run: bool = False,
    most_bytes: int = MOST_BYTES,
) -> ImportResult:
    """All or nothing. The file is read before the fleet is locked."""
    with database.read() as connection:
        fleet = get_fleet(connection, fleet_id)
        ids = connection.scalars(select(devices.c.id).where(current(devices, fleet.key))).all()
    reading = read_file(
        content, name, mapping, fleet.time_unit, fleet.timezone, stored_ids=ids, most_bytes=most_bytes
    )
    ledger = Ledger(warnings=list(reading.warnings))
    with database.write(dry_run=dry_run) as connection, changing_fleet(connection, fleet_id) as change:
        counts = store_reading(change, reading, ledger)
    return ImportResult(
        imported=counts.created + counts.changed,
        updated=counts.changed,
        unchanged=counts.unchanged,
        skipped=list(reading.skipped),
        warnings=ledger.warnings,
        dry_run=dry_run,
        revision=change.fleet.revision,
        device_count=change.fleet.device_count,
        event_count=change.fleet.event_count,
        mapping=reading.mapping,
        file=reading.file,
    )


def store_reading(change: FleetChange, reading: Reading, ledger: Ledger) -> Counts:
    """The counts are of rows."""
    if (change.fleet.time_unit, change.fleet.timezone) != (reading.time_unit, reading.timezone):
        raise Conflict(
            "fleet_changed", "The fleet's unit or zone changed during the import. Send the file again."
        )
    known = change.stored_devices(device.description["id"] for device in reading.gathered)
    events: list[dict[str, Any]] = []
    numbers: list[int] = []
    doubles = []
    for device in reading.gathered:
        name, given = device.description["id"], dict(zip(device.event_rows, device.events, strict=True))
        if given and name in known and known[name].event_count:
            stored = {key[1]: row for key, row in change.stored_events_of([name]).items()}
            given, alike = _differing(device, stored, change.fleet.zone)
            doubles += alike
        events += ({**event, "device": name} for event in given.values())
        numbers += given
    with _faults_at_rows(numbers):
        counts = [upsert_events(change, events)]
    message = (
        f"{len(doubles)} rows were added beside stored events of the same device and time that the file does "
        "not hold. If they are the same work, delete the older events."
    )
    ledger.warn_of_rows("possible_duplicates", message, sorted(doubles))

    # Events go first, since they may move `observed_until`, and the file should have the last word.
    for has_own_row in (False, True):
        group = [device for device in reading.gathered if (device.own_row is not None) == has_own_row]
        group = [device for device in group if has_own_row or len(device.description) > 1]
        described = [
            _described(device, known.get(device.description["id"]), change.fleet.zone) for device in group
        ]
        with _faults_at_rows([device.own_row or device.first_row for device in group]):
            counted = update_devices(change, described)
        counts += [counted] if has_own_row else []
    if reading.mapping.content == "assets":
        _warn_of_unlisted(change, reading, ledger)
    created, changed = sum(each.created for each in counts), sum(each.changed for each in counts)
    return Counts(created, changed, reading.rows_read - created - changed)


def _differing(
    device: Gathered, stored: Mapping[str, EventRow], zone: tzinfo
) -> tuple[dict[int, dict[str, Any]], list[int]]:
    """By row, the events that the fleet lacks. Also the rows that it may hold under another id.

    An id without its leading zeros is no difference, and nor is the same instant in another spelling.
    """
    rows = event_rows(device.description["id"], device.events, zone)
    unclaimed = stored.keys() - {row.id for row in rows}
    without_zeros = {name.lstrip("0"): name for name in sorted(unclaimed) if name.isdecimal()}
    differing, new = {}, {}
    for event, row, number in zip(device.events, rows, device.event_rows, strict=True):
        name = row.id if row.id in stored else without_zeros.pop(row.id.lstrip("0"), row.id)
        unclaimed.discard(name)
        if name not in stored:
            new[number] = row
        if name not in stored or _meaning(stored[name]) != _meaning(row):
            differing[number] = {**event, "id": name}
    moments = _moments(stored[name] for name in unclaimed)
    return differing, [number for number, row in new.items() if _moments([row]) & moments]


def _moments(rows: Iterable[EventRow]) -> set[tuple[int | None, float | None]]:
    return {(row.at_microseconds, row.time) for row in rows if row.gap is None}


def _described(device: Gathered, stored: DeviceRow | None, zone: tzinfo) -> dict[str, Any]:
    """A date that is stored in another spelling is no change."""
    described = dict(device.description)
    for name, old in stored.shown().items() if stored else ():
        new = described.get(name) if name in DEVICE_DATES else None
        if (
            isinstance(old, str)
            and isinstance(new, str)
            and to_microseconds(old, zone) == to_microseconds(new, zone)
        ):
            described[name] = old
    return described


def _warn_of_unlisted(change: FleetChange, reading: Reading, ledger: Ledger) -> None:
    if unlisted := change.fleet.device_count - len(reading.gathered):
        message = (
            f"{unlisted} of the fleet's devices are not in this list. Check that it spells their ids alike."
        )
        ledger.warn("devices_not_listed", message)


@contextmanager
def _faults_at_rows(numbers: Sequence[int]) -> Iterator[None]:
    """Storage points into the list that it was given, but the caller knows only the file."""
    try:
        yield
    except InvalidInput as invalid:
        rows = [numbers[int(re.findall(r"\d+", fault.pointer)[0])] for fault in invalid.faults]
        raise InvalidInput(
            Fault(f"/rows/{row}", f"Row {row} does not suit what the fleet holds. {fault.detail}")
            for row, fault in zip(rows, invalid.faults, strict=True)
        ) from None
