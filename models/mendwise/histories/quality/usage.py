"""Doubts about meter readings."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Ints, run_starts
from mendwise.histories.quality.doubts import Doubt
from mendwise.histories.records import Records
from mendwise.histories.units import DAY, HOURS_PER_UNIT

_TIMES_THE_USUAL = 8
_SHORTEST_DAYS = 7
"""One busy day is nothing odd, so shorter stretches are judged as if they were this long."""


def usage_doubts(records: Records) -> Iterator[Doubt]:
    events = records.events
    if not len(read := np.flatnonzero(~np.isnan(events.meter))):
        return
    if records.time_unit in HOURS_PER_UNIT:
        wording = (
            f"The events of {{devices}} have meters, which stay unused because the fleet ages in "
            f"{records.time_unit} on the calendar. To age by the meters, use a fleet whose `time_unit` names "
            "their usage, such as km or run_hours."
        )
        yield Doubt("meter_ignored", wording, np.unique(events.device[read]))
    elif len(leaps := _leaps(records, read[~np.isnat(events.at[read])])):
        wording = (
            f"Some meter readings imply over {_TIMES_THE_USUAL} times the device's usual usage a day: "
            "{events}. They count as given. Check each, and the one before it, for a wrong digit."
        )
        yield Doubt.of_events("implausible_usage", wording, records, leaps)


def _leaps(records: Records, read: Ints) -> Ints:
    events = records.events
    read = read[np.lexsort((events.meter[read], events.at[read], events.device[read]))]
    used, days = np.diff(events.meter[read]), np.diff(events.at[read]) / DAY
    steps = ~run_starts(events.device[read])[1:] & (used >= 0)
    read, used, days = read[1:][steps], used[steps], days[steps]
    device = events.device[read]
    rate = used / np.maximum(days, _SHORTEST_DAYS)
    if not rate.any():
        return read[:0]
    other_days = np.bincount(device, days)[device] - days
    others = (np.bincount(device, used)[device] - used) / np.maximum(other_days, 1)
    # A device that has shown little of its own is given the benefit of the fleet's rate.
    is_thin = (np.bincount(device)[device] < 4) | (others <= 0)
    usual = np.where(is_thin, np.maximum(others, np.median(rate[rate > 0])), others)
    leaps: Ints = read[rate > _TIMES_THE_USUAL * usual]
    return leaps
