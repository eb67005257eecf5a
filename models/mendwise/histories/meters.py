"""Usage at any date, from a device's meter readings."""

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, run_starts
from mendwise.errors import InsufficientData
from mendwise.histories.idle import IdleClock
from mendwise.histories.records import Kind, Records


def usage_at(records: Records, device: Ints, ticks: Ints, true_ticks: Ints, event: Ints) -> Floats:
    """For moments sorted by device and `ticks`, which put whatever came before service at its start."""
    meter = np.append(records.events.meter, np.nan)[event]
    replaced = np.append(records.events.kind, -1)[event] == Kind.REPLACEMENT
    usage, clock = np.zeros(len(meter)), IdleClock(records.idle)
    for rows in np.split(np.arange(len(meter)), np.flatnonzero(run_starts(device))[1:]):
        own = int(device[rows[0]])
        read, unread = rows[~np.isnan(meter[rows])], rows[np.isnan(meter[rows])]
        read = read[np.lexsort((meter[read], true_ticks[read]))]
        name = records.devices.id[own]
        when, total = true_ticks[read], _total_usage(meter[read], read, replaced, name)
        usage[read] = total
        if not np.isnat(records.devices.in_service[own]) and len(read) and ticks[rows[0]] < when[0]:
            when, total = np.append(ticks[rows[0]], when), np.append(0.0, total)
        if len(read) or np.any(event[rows] >= 0):
            usage[unread] = _interpolated(
                clock.running(own, ticks[unread]), clock.running(own, when), total, name
            )
    return usage


def _total_usage(meter: Floats, rows: Ints, replaced: Flags, device: str) -> Floats:
    """Meter readings as a running total: a meter may start again from zero at a replacement."""
    total = meter.copy()
    for drop in np.flatnonzero(np.diff(meter) < 0):
        if not replaced[rows[drop] : rows[drop + 1] + 1].any():
            detail = f"The meter of device {device!r} runs backwards at {meter[drop]:g}. Correct the reading."
            raise InsufficientData("meter_backwards", detail)
        total[drop + 1 :] += meter[drop]
    return total


def _interpolated(ticks: Ints, when: Ints, total: Floats, device: str) -> Floats:
    """Usage between readings, and at the device's mean rate outside them."""
    if len(when) and when[-1] > when[0]:
        outside = ticks - np.clip(ticks, when[0], when[-1])
        rate = (total[-1] - total[0]) / (when[-1] - when[0])
        usage: Floats = np.interp(ticks - when[0], when - when[0], total) + rate * outside
        return np.maximum(usage, 0)
    if len(when) and np.all(ticks == when[0]):
        return np.full(len(ticks), total[0])
    detail = f"Device {device!r} has too few meter readings to give its events an age. Add `meter` to them."
    raise InsufficientData("meter_missing", detail)
