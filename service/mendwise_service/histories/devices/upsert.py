"""Storing devices, whole or apart from their events. Only what differs is written.

Both functions raise InvalidInput with pointers from `/devices`; the transaction then stores nothing.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mendwise.errors import Fault, InvalidInput
from mendwise.histories.checks import device_faults
from mendwise_service.core.database.bulk import batches
from mendwise_service.core.problems import refuse_faults
from mendwise_service.histories.devices.rows import EVENT_SUMMARY, DeviceRow, device_row
from mendwise_service.histories.events.rows import EventRow, event_rows
from mendwise_service.histories.fleets.changes import Counts, FleetChange

Given = Mapping[str, Any]

_DEVICES_AT_ONCE = 1000


def replace_devices(change: FleetChange, devices: Sequence[Given]) -> Counts:
    """Create each device, or replace it whole: events that it no longer lists are deleted."""
    refuse_faults(device_faults(devices, change.fleet.time_unit, change.fleet.timezone))
    created = changed = 0
    for batch in batches(enumerate(devices), _DEVICES_AT_ONCE):
        known = change.stored_devices(device["id"] for _, device in batch)
        leaving = change.stored_events_of(name for name, device in known.items() if device.event_count)
        pairs, arriving = [], []
        for place, device in batch:
            rows = event_rows(device["id"], device.get("events") or (), change.fleet.zone)
            _refuse_clashing_ids(rows, place)
            pairs.append((known.get(device["id"]), device_row(device).after_swapping([], rows)))
            for row in rows:
                if leaving and leaving.get(row[:2]) == row:
                    del leaving[row[:2]]
                else:
                    arriving.append(row)
        change.swap_events(list(leaving.values()), arriving)
        change.swap_devices(pairs)
        touched = {row.device for row in (*arriving, *leaving.values())}
        created += len(batch) - len(known)
        changed += sum(old.id in touched or old.described() != new.described() for old, new in pairs if old)
    return Counts(created, changed, len(devices) - created - changed)


def update_devices(change: FleetChange, devices: Sequence[Given]) -> Counts:
    """Create each device, or set the fields that it gives and leave its events alone.

    Attributes are merged by name. A field or attribute that is given as None is cleared.
    """
    fleet = change.fleet
    refuse_faults(device_faults(devices, fleet.time_unit, fleet.timezone))
    known = change.stored_devices(device["id"] for device in devices)
    pairs = [(known.get(device["id"]), _updated(known.get(device["id"]), device)) for device in devices]
    refuse_faults(_faults_with_stored(change, pairs))
    change.swap_devices(pairs)
    unchanged = sum(old == new for old, new in pairs)
    return Counts(len(devices) - len(known), len(known) - unchanged, unchanged)


def _refuse_clashing_ids(rows: list[EventRow], place: int) -> None:
    """A given id can equal the one derived for another event, as when a copy of a stored event is added."""
    if len({row.id for row in rows}) < len(rows):
        ((clash, _),) = Counter(row.id for row in rows).most_common(1)
        last = max(row.position for row in rows if row.id == clash)
        detail = f"This event repeats the one with id {clash!r}. Remove it, or give it an id of its own."
        raise InvalidInput.at(f"/devices/{place}/events/{last}/id", detail)


def _updated(stored: DeviceRow | None, given: Given) -> DeviceRow:
    if stored is None:
        return device_row(given)
    before = stored.shown()
    attributes = {**(before.get("attributes") or {}), **(given.get("attributes") or {})}
    row = device_row({**before, **given, "attributes": attributes})
    return row._replace(**dict(zip(EVENT_SUMMARY, stored.event_summary(), strict=True)))


def _faults_with_stored(
    change: FleetChange, pairs: Sequence[tuple[DeviceRow | None, DeviceRow]]
) -> Iterator[Fault]:
    """New bounds must suit each other and the events that the device already has."""
    for place, (old, new) in enumerate(pairs):
        if old is None or old._replace(attributes=None) == new._replace(attributes=None):
            continue
        is_bounded = "observed_from" in (record := new.shown()) or "observed_until" in record
        rows = change.stored_events_of([new.id]).values() if is_bounded and new.event_count else ()
        whole = {**record, "events": [row.shown() for row in rows]}
        for fault in device_faults([whole], change.fleet.time_unit, change.fleet.timezone):
            if not (field := fault.pointer.removeprefix("/devices/0")).startswith("/events/"):
                yield Fault(f"/devices/{place}{field}", fault.detail)
