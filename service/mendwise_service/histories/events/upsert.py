"""Adding events to what is stored, at a cost that depends only on how many are sent."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mendwise.errors import Fault
from mendwise.histories.checks import device_faults, event_faults
from mendwise.histories.reading import to_microseconds
from mendwise_service.core.problems import refuse_faults
from mendwise_service.histories.devices.rows import DeviceRow
from mendwise_service.histories.events.rows import EventRow, event_rows
from mendwise_service.histories.fleets.changes import Counts, FleetChange
from mendwise_service.histories.fleets.storage import FleetRecord

Given = Mapping[str, Any]
StoredEvents = Mapping[tuple[str, str], EventRow]


def upsert_events(change: FleetChange, events: Sequence[Given], *, each_is_checked: bool = False) -> Counts:
    """Store events that each name a `device`, which is created if it is new.

    Raises InvalidInput, with pointers from `/events`, before anything is written.
    """
    fleet, zone = change.fleet, change.fleet.zone
    if not each_is_checked:
        refuse_faults(_own_faults(events, fleet))
    places: dict[str, list[int]] = {}
    for place, event in enumerate(events):
        places.setdefault(event["device"], []).append(place)

    known = change.stored_devices(places)
    devices = {name: known.get(name) or DeviceRow(name) for name in sorted(places)}
    sent = {
        name: event_rows(name, (events[place] for place in places[name]), zone, device.next_position)
        for name, device in devices.items()
    }
    stored = change.stored_events(
        {row[:2] for name in known if known[name].event_count for row in sent[name]}
    )
    refuse_faults(
        fault
        for name, device in devices.items()
        for fault in _faults_together(device, sent[name], places[name], stored, fleet)
    )

    old: list[EventRow] = []
    new: list[EventRow] = []
    for name, device in devices.items():
        replaced, added = _differences(sent[name], stored)
        if added:
            devices[name] = _extended(device.after_swapping(replaced, added), added, fleet)
        old += replaced
        new += added
    change.swap_events(old, new)
    change.swap_devices((known.get(name), device) for name, device in devices.items())
    return Counts(created=len(new) - len(old), changed=len(old), unchanged=len(events) - len(new))


def _own_faults(events: Sequence[Given], fleet: FleetRecord) -> Iterator[Fault]:
    zone = fleet.zone
    for place, event in enumerate(events):
        fields = dict(event)
        if not fields.pop("device", None):
            yield Fault(f"/events/{place}/device", "An event needs the id of its device.")
        for fault in event_faults(fields, zone):
            yield Fault(f"/events/{place}{fault.pointer}", fault.detail)


def _faults_together(
    device: DeviceRow, rows: list[EventRow], places: list[int], stored: StoredEvents, fleet: FleetRecord
) -> Iterator[Fault]:
    """What is wrong between one device's new events, or between them and its stored record."""
    keeps_events = device.event_count > len(rows) or device.event_count > sum(r[:2] in stored for r in rows)
    form = device.time_form if keeps_events else rows[0].time_form
    seen = set()
    for place, row in zip(places, rows, strict=True):
        if row.id in seen:
            yield Fault(f"/events/{place}/id", f"Event {row.id!r} appears twice on device {device.id!r}.")
        seen.add(row.id)
        if row.time_form != form:
            detail = f"The events of {device.id!r} use {form}, but this one uses {row.time_form}."
            yield Fault(f"/events/{place}/{row.time_form}", f"{detail} Keep to one form.")
    if form != device.time_form and (device.observed_from_date or device.observed_until_date):
        record = {**_extended(device, rows[:1], fleet).shown(), "events": [rows[0].shown()]}
        for fault in device_faults([record], fleet.time_unit, fleet.timezone):
            yield Fault(f"/events/{places[0]}/{form}", fault.detail)


def _differences(rows: list[EventRow], stored: StoredEvents) -> tuple[list[EventRow], list[EventRow]]:
    """The stored rows that go and the rows that come. A corrected event keeps its position."""
    if not stored:
        return [], rows
    old, new = [], []
    for row in rows:
        if (before := stored.get(row[:2])) is None:
            new.append(row)
        elif before[3:] != row[3:]:
            old.append(before)
            new.append(row._replace(position=before.position))
    return old, new


def _extended(device: DeviceRow, added: list[EventRow], fleet: FleetRecord) -> DeviceRow:
    """Move `observed_until` up to the last event, if that now lies beyond it."""
    form, until_age, until_date = added[0].time_form, device.observed_until_age, device.observed_until_date
    if form == "at" and until_date is not None:
        last = max(added, key=lambda row: row.at_microseconds or 0)
        if (last.at_microseconds or 0) > to_microseconds(until_date, fleet.zone):
            return device._replace(observed_until_date=last.at)
    elif form != "at" and until_age is not None:
        age = device.gap_total if form == "gap" else max(row.time or 0 for row in added)
        if age > until_age and not (form == "gap" and math.isclose(age, until_age, rel_tol=1e-12)):
            return device._replace(observed_until_age=age)
    return device
