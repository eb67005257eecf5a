"""Doubts about the time over which each device was watched."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Flags
from mendwise.histories.ages import Ages
from mendwise.histories.quality.doubts import Doubt
from mendwise.histories.records import Records

_UNLIKELY = 1e-4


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
            "The events of {devices} stop long before the record does, and that time counts as running "
            "without failure. If they were retired, give that date as their `observed_until`."
        )
        yield Doubt("silent_devices", wording, silent)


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
