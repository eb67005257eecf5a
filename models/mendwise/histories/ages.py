"""From ages, gaps, dates or meters to one measure: operating time since a device was first new."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Dates, Flags, Floats, Ints, previous, run_starts, running_total
from mendwise.errors import InsufficientData, Notice
from mendwise.histories.records import Kind, Records
from mendwise.histories.units import HOURS_PER_UNIT, MICROSECONDS_PER_HOUR

_NO_DATE = np.datetime64("NaT", "us")


@dataclass(frozen=True)
class Ages:
    event: Floats
    overlap_hours: Floats
    entry: Floats
    exit: Floats
    exit_date: Dates
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Moments:
    """The dates whose age is wanted, sorted by device and date, with each device's start first."""

    device: Ints
    ticks: Ints
    event: Ints
    """The event that a moment belongs to, or -1."""


def operating_ages(records: Records) -> Ages:
    devices, events = records.devices, records.events
    size = len(devices.id)
    age, overlap_hours = events.time.copy(), np.zeros(len(events.time))
    if len(gapped := np.flatnonzero(~np.isnan(events.gap))):
        gapped = gapped[np.argsort(events.device[gapped], kind="stable")]
        age[gapped] = running_total(events.gap[gapped], run_starts(events.device[gapped]))

    aged = np.bincount(events.device[np.isnat(events.at)], minlength=size) > 0
    entry, until, exit_date, notices = np.zeros(size), np.zeros(size), np.full(size, _NO_DATE), []
    start, end = _date_bounds(records)
    if len(dated := np.flatnonzero(~aged & ~np.isnat(start))):
        dated_events = np.flatnonzero(~np.isnat(events.at))
        watched = np.fmax(start, devices.observed_from_date)
        found, overlaps = _dated_ages(records, dated, dated_events, (start, watched, end))
        overlap_hours[dated_events] = overlaps[3 * len(dated) :]
        entry[dated], until[dated] = found[len(dated) : 3 * len(dated)].reshape(2, -1)
        age[dated_events], exit_date[dated] = found[3 * len(dated) :], end[dated]
        if early := int(np.sum(events.at < start[events.device])):
            message = f"{early} events lie before their device's in_service date and count as history."
            notices.append(Notice("events_before_service", message))

    entry = np.where(np.isnan(devices.observed_from_age), entry, devices.observed_from_age)
    given_as_age = ~np.isnan(devices.observed_until_age)
    until, exit_date[given_as_age] = np.where(given_as_age, devices.observed_until_age, until), _NO_DATE
    np.maximum.at(until, events.device, age)
    until = np.maximum(until, entry)
    _date_aged_records(records, until, exit_date)
    return Ages(age, overlap_hours, entry, until, exit_date, tuple(notices))


def _date_bounds(records: Records) -> tuple[Dates, Dates]:
    """When each device entered service, and when its record ends."""
    devices, events = records.devices, records.events
    first, last = devices.observed_from_date.copy(), devices.observed_from_date.copy()
    dated = ~np.isnat(events.at)
    np.fmin.at(first, events.device[dated], events.at[dated])
    np.fmax.at(last, events.device[dated], events.at[dated])
    start = np.where(np.isnat(devices.in_service), first, devices.in_service)
    last = np.fmax(last, start)
    fleet_latest = np.fmax.reduce(np.concatenate([[_NO_DATE], events.at[dated], devices.observed_until_date]))
    # Usage since a device's last reading is unknown, so its record stops there.
    default_end = fleet_latest if records.time_unit in HOURS_PER_UNIT else last
    end = np.where(np.isnat(devices.observed_until_date), default_end, devices.observed_until_date)
    return start, np.fmax(end, last)


def _date_aged_records(records: Records, until: Floats, exit_date: Dates) -> None:
    """Place the end of a record in ages on the calendar, where `in_service` allows it."""
    if (hours := HOURS_PER_UNIT.get(records.time_unit)) is None:
        return
    events = records.events
    elapsed = until * hours + np.bincount(events.device, np.nan_to_num(events.downtime_hours), len(until))
    placed = np.isnat(exit_date) & (elapsed < 200 * HOURS_PER_UNIT["years"])
    span = np.round(elapsed[placed] * MICROSECONDS_PER_HOUR).astype("timedelta64[us]")
    exit_date[placed] = records.devices.in_service[placed] + span


def _dated_ages(records: Records, dated: Ints, dated_events: Ints, bounds: tuple[Dates, ...]) -> Floats:
    """Ages and overlaps, a row each: at the `bounds` of the `dated` devices, then at dated events."""
    device = np.concatenate([np.tile(dated, len(bounds)), records.events.device[dated_events]])
    dates = np.concatenate([*(bound[dated] for bound in bounds), records.events.at[dated_events]])
    event = np.concatenate([np.full(len(bounds) * len(dated), -1), dated_events])
    ticks = np.maximum(dates, bounds[0][device]).view(np.int64)
    order = np.lexsort((ticks, device))
    moments = _Moments(device[order], ticks[order], event[order])
    found = np.zeros((2, len(order)))
    if hours := HOURS_PER_UNIT.get(records.time_unit):
        uptime, overlap = _uptime(moments, records)
        # Whole microseconds are subtracted before scaling, so equal spans stay equal in any unit.
        found[:, order] = uptime / (hours * MICROSECONDS_PER_HOUR), overlap / MICROSECONDS_PER_HOUR
    else:
        found[0, order] = _usage(moments, records, dates[order].view(np.int64))
    return found


def _uptime(moments: _Moments, records: Records) -> tuple[Ints, Ints]:
    """Microseconds in operation up to each moment, and of its outage that earlier ones already cover."""
    hours = np.nan_to_num(np.append(records.events.downtime_hours, 0.0))[moments.event]
    back_up = moments.ticks + np.round(hours * MICROSECONDS_PER_HOUR).astype(np.int64)
    first = run_starts(moments.device)
    # One sort by device and date turns the per-device running maximum into a global one.
    order = np.lexsort((back_up, moments.device))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    down_until = previous(back_up[order[np.maximum.accumulate(rank)]], first)
    total = np.cumsum(np.where(first, 0, np.maximum(moments.ticks - down_until, 0)))
    overlap = np.where(first, 0, np.clip(down_until, moments.ticks, back_up) - moments.ticks)
    return total - total[first][np.cumsum(first) - 1], overlap


def _usage(moments: _Moments, records: Records, true_ticks: Ints) -> Floats:
    meter = np.append(records.events.meter, np.nan)[moments.event]
    replaced = np.append(records.events.kind, -1)[moments.event] == Kind.REPLACEMENT
    usage = np.zeros(len(meter))
    starts = np.flatnonzero(run_starts(moments.device))
    for rows in np.split(np.arange(len(meter)), starts[1:]):
        device = moments.device[rows[0]]
        read = rows[~np.isnan(meter[rows])]
        read = read[np.lexsort((meter[read], true_ticks[read]))]
        name = records.devices.id[device]
        when, total = true_ticks[read], _total_usage(meter[read], read, replaced, name)
        usage[read] = total
        in_service = records.devices.in_service[device]
        if not np.isnat(in_service) and len(read) and moments.ticks[rows[0]] < when[0]:
            when, total = np.append(moments.ticks[rows[0]], when), np.append(0.0, total)
        unread = rows[np.isnan(meter[rows])]
        if len(read) or np.any(moments.event[rows] >= 0):
            usage[unread] = _interpolated(moments.ticks[unread], when, total, name)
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
