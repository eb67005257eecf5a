"""Doubts about the time over which each device was watched."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Flags, Ints
from mendwise.histories.ages import Ages
from mendwise.histories.quality.doubts import Doubt
from mendwise.histories.records import Records
from mendwise.histories.units import HOURS_PER_UNIT

_UNLIKELY = 1e-4
_UNLIKELY_AT_THE_END = 0.01


def exposure_doubts(records: Records, ages: Ages) -> Iterator[Doubt]:
    events = records.events
    if len(early := np.flatnonzero(events.at < records.devices.in_service[events.device])):
        wording = "Some events lie before their device's in_service date, and count as history: {events}."
        yield Doubt.of_events("events_before_service", wording, records, early)
    if len(unwatched := np.flatnonzero(ages.exit <= ages.entry)):
        wording = (
            "Some devices have no observed time and add nothing: {devices}. Give them `observed_until`, or "
            "`in_service` where the record is dated."
        )
        yield Doubt("no_exposure", wording, unwatched)
    if len(silent := np.flatnonzero(_fall_silent(records, ages))):
        wording = (
            "The events of {devices} stop long before the record does. `auto` takes them for retired, but "
            "summaries and named models count that time as running without failure. If they were retired, "
            "give that date as their `observed_until`."
        )
        yield Doubt("silent_devices", wording, silent)
    if len(lone := _lone_last_events(records, ages)):
        wording = (
            "After a long silence, one event ends its device's record: {events}. That silence counts as "
            "running without failure. If the device was retired, delete the event and set `observed_until` "
            "again, since a later event moves it."
        )
        yield Doubt.of_events("stray_event", wording, records, lone)


def _lone_last_events(records: Records, ages: Ages) -> Ints:
    """Events that stretch a record to many times the length that its others span."""
    device, size = records.events.device, len(ages.exit)
    is_last = ages.event >= ages.exit[device]
    earlier = ~is_last & (ages.event > ages.entry[device])
    count, active = np.bincount(device[earlier], minlength=size), ages.entry.copy()
    np.maximum.at(active, device[earlier], ages.event[earlier])
    # A period accounts for its own silence, and a meter that leaps has a warning of its own.
    is_explained = ~np.isnan(ages.failed_after)
    is_explained |= ~np.isnan(records.events.meter) & (records.time_unit not in HOURS_PER_UNIT)
    last = np.flatnonzero(is_last & (count[device] > 1) & ~is_explained)
    share = (active - ages.entry)[device[last]] / (ages.exit - ages.entry)[device[last]]
    lone: Ints = last[(share < 1 / 3) & (share ** count[device[last]] * len(last) < _UNLIKELY_AT_THE_END)]
    return lone


def _fall_silent(records: Records, ages: Ages) -> Flags:
    """Work orders do not say when a device was retired, so its record runs on as if it never failed."""
    devices, watched = records.devices, ages.exit - ages.entry
    seen = ages.event > ages.entry[records.events.device]
    device, last = records.events.device[seen], ages.entry.copy()
    np.maximum.at(last, device, ages.event[seen])
    active = (last - ages.entry) / np.where(watched > 0, watched, 1)
    # Were its events spread at random, the chance that all would fall so early is `active` to their number.
    chance = active ** np.bincount(device, minlength=len(watched))
    silent: Flags = devices.open_ended & (active < 0.9) & (chance * len(watched) < _UNLIKELY)
    return silent
