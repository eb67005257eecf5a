"""Storing what a reading says of the devices themselves."""

from collections.abc import Mapping
from datetime import tzinfo

from mendwise.histories.reading import to_microseconds
from mendwise_service.histories.devices.rows import DeviceRow
from mendwise_service.histories.devices.storage import delete_device
from mendwise_service.histories.devices.upsert import update_devices
from mendwise_service.histories.events.upsert import upsert_events
from mendwise_service.histories.fleets.changes import Counts, FleetChange
from mendwise_service.imports import doubts
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import DEVICE_DATES
from mendwise_service.imports.results import Reading, TableReading
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.events import Record
from mendwise_service.imports.stored.faults import faults_at_rows


def join_named_devices(
    change: FleetChange, reading: Reading, names: Mapping[str, str], ledger: Ledger
) -> None:
    """A device that was stored under its name becomes the one whose id an asset list now ties to it."""
    stored = change.stored_devices(names)
    rows = {device.description["id"]: device.first_row for device in reading.gathered} if stored else {}
    joined = sorted(name for name in stored if names[name] in rows and name not in rows)
    for name in joined:
        history = sorted(change.stored_events_of([name]).values(), key=lambda row: row.position)
        delete_device(change, name)
        with faults_at_rows(reading, [rows[names[name]]] * (len(history) + 1)):
            update_devices(change, [{**stored[name].shown(), "id": names[name]}])
            upsert_events(change, [{**row.shown(), "device": names[name]} for row in history])
    if joined:
        examples = ", ".join(f"{quoted([name])} as {quoted([names[name]])}" for name in joined[:5])
        ledger.warn(
            "devices_joined", f"{len(joined)} devices were stored by name, and are now by id: {examples}."
        )


def store_devices(
    change: FleetChange, reading: Reading, before: Mapping[str, DeviceRow], ledger: Ledger
) -> Counts:
    """The counts are of the rows that describe a device and hold no event."""
    _end_after_stored_work(change, reading, before, ledger)
    for has_own_row in (False, True):
        group = [device for device in reading.gathered if (device.own_row is not None) == has_own_row]
        described = {
            device.first_row if device.own_row is None else device.own_row: _described(
                device,
                reading.table_of(device.first_row),
                before.get(device.description["id"]),
                change.fleet.zone,
            )
            for device in group
        }
        described = {row: each for row, each in described.items() if has_own_row or len(each) > 1}
        with faults_at_rows(reading, list(described)):
            update_devices(change, list(described.values()))
    # Its events may just have created a device that the fleet did not have.
    now = change.stored_devices(device.description["id"] for device in group)
    created = len(now.keys() - before.keys())
    changed = sum(before[name].described() != now[name].described() for name in now.keys() & before.keys())
    has_list = any(table.mapping.content == "assets" for table in reading.tables)
    if has_list and (unlisted := change.fleet.device_count - len(group)):
        message = f"{unlisted} of the fleet's devices are not in the asset list."
        ledger.warn("devices_not_listed", f"{message} Check that it spells their ids alike.")
    return Counts(created, changed, len(group) - created - changed)


def _end_after_stored_work(
    change: FleetChange, reading: Reading, before: Mapping[str, DeviceRow], ledger: Ledger
) -> None:
    late = []
    for device in reading.gathered:
        if (name := device.description["id"]) in before and doubts.has_retirement_date(reading, device):
            dates = (row.at for row in change.stored_events_of([name]).values())
            late += [device.first_row] * doubts.end_after_work(device, dates, change.fleet.zone)
    ledger.warnings += reading.notice_of("work_after_retirement", doubts.LATE_WORK, late)


def _described(device: Gathered, table: TableReading, stored: DeviceRow | None, zone: tzinfo) -> Record:
    """An empty cell clears its value, unless the row is a work order's. Another spelling is no change."""
    described = dict(device.description)
    before = dict(stored.shown()) if stored else {}
    if before and (table.is_own_form or table.mapping.content == "assets"):
        fields = (*DEVICE_DATES, "idle")
        described = {name: None for name in fields if name in table.carried and name in before} | described
        attributes = stored.shown().get("attributes") if stored else None
        if emptied := {name: None for name in attributes or () if f"attributes.{name}" in table.carried}:
            described["attributes"] = emptied | described.get("attributes", {})
    for name in DEVICE_DATES:
        old, new = before.get(name), described.get(name)
        if (
            isinstance(old, str)
            and isinstance(new, str)
            and to_microseconds(old, zone) == to_microseconds(new, zone)
        ):
            described[name] = old
    return described
