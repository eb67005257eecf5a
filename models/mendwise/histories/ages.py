"""From ages, gaps, dates or meters to one measure: operating time since a device was first new."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Dates, Flags, Floats, Ints, previous, run_starts, running_total, total_by
from mendwise.histories.idle import IdleClock
from mendwise.histories.meters import usage_at
from mendwise.histories.records import NO_DATE, Records
from mendwise.histories.units import HOURS_PER_UNIT, MICROSECONDS_PER_HOUR


@dataclass(frozen=True)
class Ages:
    event: Floats
    failed_after: Floats
    overlap_hours: Floats
    entry: Floats
    exit: Floats
    entry_date: Dates
    exit_date: Dates
    age_unknown: Flags
    past_unknown: Flags


@dataclass(frozen=True)
class _Moments:
    """Dates whose age is wanted, or at which a device stopped."""

    device: Ints
    date: Dates
    stopped: Ints | int = 0
    """For how many microseconds."""
    event: Ints | int = -1


def operating_ages(records: Records) -> Ages:
    devices, events = records.devices, records.events
    size, on_calendar = len(devices.id), records.time_unit in HOURS_PER_UNIT
    age, failed_after = events.time.copy(), events.failed_after_age.copy()
    if len(gapped := np.flatnonzero(~np.isnan(events.gap))):
        gapped = gapped[np.argsort(events.device[gapped], kind="stable")]
        age[gapped] = running_total(events.gap[gapped], run_starts(events.device[gapped]))

    aged = np.bincount(events.device[np.isnat(events.at)], minlength=size) > 0
    observed_from = _observed_from(records, aged)
    start, end = _date_bounds(records, observed_from)
    watched, is_dated = np.fmax(start, observed_from), ~aged & ~np.isnat(start)
    entry, until, overlap_hours = np.zeros(size), np.zeros(size), np.zeros(len(age))
    if len(dated := np.flatnonzero(is_dated)):
        own, periods = (
            np.flatnonzero(~np.isnat(events.at)),
            np.flatnonzero(~np.isnat(events.failed_after_date)),
        )
        stops_after = np.where(np.isnan(events.count[own]), _microseconds(events.downtime_hours[own]), 0)
        wanted = [
            *(_Moments(dated, bound[dated]) for bound in (start, watched, end)),
            _Moments(events.device[periods], events.failed_after_date[periods]),
            _Moments(events.device[own], events.at[own], stops_after, own),
        ]
        found, overlaps = _dated_ages(records, wanted, start, is_dated)
        _, entry[dated], until[dated], failed_after[periods], age[own] = found
        overlap_hours[own] = overlaps[-1]
    if on_calendar:
        late = np.flatnonzero(aged & (observed_from > start) & ~np.isnat(devices.in_service))
        entry[late] = ages_on(records, late, observed_from[late])

    entry_given, until_given = ~np.isnan(devices.observed_from_age), ~np.isnan(devices.observed_until_age)
    until = np.where(until_given, devices.observed_until_age, until)
    np.maximum.at(until, events.device, age)
    entry = np.where(entry_given, devices.observed_from_age, np.minimum(entry, until))
    until = np.maximum(until, entry)
    entry_date = np.where(is_dated & ~entry_given, watched, NO_DATE)
    exit_date = np.where(is_dated & ~until_given, end, NO_DATE)
    if on_calendar:
        downtime = total_by(events.device, np.nan_to_num(events.downtime_hours), size)
        _place_on_calendar(records, entry_date, entry, np.zeros(size))
        _place_on_calendar(records, exit_date, until, downtime)

    unborn = is_dated & np.isnat(devices.in_service)
    # A meter tells the age even so.
    age_unknown = unborn & ~np.isnat(observed_from) & on_calendar
    past_unknown = (entry > 0) | (unborn & on_calendar)
    return Ages(
        age, failed_after, overlap_hours, entry, until, entry_date, exit_date, age_unknown, past_unknown
    )


def ages_on(records: Records, devices: Ints, dates: Dates) -> Floats:
    """The ages on these dates of devices whose events give ages, by `in_service` and but for downtime."""
    clock = IdleClock(records.idle)
    ticks = np.stack([records.devices.in_service[devices], dates], axis=1).view(np.int64)
    for place in np.flatnonzero(np.isin(devices, list(clock.periods))):
        ticks[place] = clock.running(int(devices[place]), ticks[place])
    ages: Floats = (ticks[:, 1] - ticks[:, 0]) / (HOURS_PER_UNIT[records.time_unit] * MICROSECONDS_PER_HOUR)
    return ages


def _observed_from(records: Records, aged: Flags) -> Dates:
    """Each device's own date, or the fleet's `records_from` where it may be older than that."""
    devices, events = records.devices, records.events
    if np.isnat(records.records_from):
        return devices.observed_from_date
    size, has_birth = len(devices.id), ~np.isnat(devices.in_service)
    if records.time_unit in HOURS_PER_UNIT:
        has_events = np.bincount(events.device, minlength=size) > 0
        datable = has_birth | (~aged & (has_events | np.isnan(devices.observed_until_age)))
    else:
        datable = ~aged & (np.bincount(events.device, ~np.isnan(events.meter), size) + has_birth >= 2)
    unstated = np.isnat(devices.observed_from_date) & np.isnan(devices.observed_from_age)
    older = datable & unstated & ~(devices.in_service >= records.records_from)
    return np.where(
        older, np.fmin(records.records_from, devices.observed_until_date), devices.observed_from_date
    )


def _date_bounds(records: Records, observed_from: Dates) -> tuple[Dates, Dates]:
    """When each device entered service, and when its record ends."""
    devices, events = records.devices, records.events
    first, last = observed_from.copy(), observed_from.copy()
    dated = ~np.isnat(events.at)
    np.fmin.at(first, events.device[dated], np.fmin(events.at, events.failed_after_date)[dated])
    np.fmax.at(last, events.device[dated], events.at[dated])
    start = np.where(np.isnat(devices.in_service), first, devices.in_service)
    last = np.fmax(last, start)
    # Usage since a device's last reading is unknown, so its record stops there.
    default_end = records.latest if records.time_unit in HOURS_PER_UNIT else last
    end = np.where(np.isnat(devices.observed_until_date), default_end, devices.observed_until_date)
    return start, np.fmax(end, last)


def _place_on_calendar(records: Records, dates: Dates, ages: Floats, downtime_hours: Floats) -> None:
    """Fill in the dates of these ages, where `in_service` allows it."""
    in_service, clock = records.devices.in_service, IdleClock(records.idle)
    elapsed = ages * HOURS_PER_UNIT[records.time_unit] + downtime_hours
    placed = np.isnat(dates) & ~np.isnat(in_service) & (elapsed < 200 * HOURS_PER_UNIT["years"])
    spans = _microseconds(np.where(placed, elapsed, 0))
    dates[placed] = (in_service + spans.view("timedelta64[us]"))[placed]
    for device in filter(placed.__getitem__, clock.periods):
        since = int(in_service[device].astype(np.int64))
        dates[device] = np.datetime64(clock.after_running(device, since, int(spans[device])), "us")


def _microseconds(hours: Floats) -> Ints:
    return np.round(np.nan_to_num(hours) * MICROSECONDS_PER_HOUR).astype(np.int64)


def _dated_ages(
    records: Records, wanted: list[_Moments], start: Dates, is_dated: Flags
) -> tuple[list[Floats], list[Floats]]:
    """For each group of moments, its ages and the hours by which its stops overlap earlier ones."""
    hours = HOURS_PER_UNIT.get(records.time_unit)
    groups = [*wanted, *(_other_stops(records, start, is_dated) if hours else ())]

    def joined(name: str) -> Ints:
        return np.concatenate([np.broadcast_to(getattr(group, name), len(group.device)) for group in groups])

    device, true_ticks = joined("device"), joined("date").view(np.int64)
    ticks = np.maximum(true_ticks, start.view(np.int64)[device])
    order = np.lexsort((ticks, device))
    ages, overlaps = np.zeros((2, len(order)))
    if hours:
        uptime, overlap = _uptime(device[order], ticks[order], joined("stopped")[order])
        # Whole microseconds are subtracted before scaling, so equal spans stay equal in any unit.
        ages[order], overlaps[order] = (
            uptime / (hours * MICROSECONDS_PER_HOUR),
            overlap / MICROSECONDS_PER_HOUR,
        )
    else:
        ages[order] = usage_at(
            records, device[order], ticks[order], true_ticks[order], joined("event")[order]
        )
    ends = np.cumsum([len(group.device) for group in wanted])
    return np.split(ages, ends)[:-1], np.split(overlaps, ends)[:-1]


def _other_stops(records: Records, start: Dates, is_dated: Flags) -> list[_Moments]:
    """Idle periods, and the downtime of a `count`, which fell within its period rather than after it."""
    events, idle = records.events, records.idle.take(np.flatnonzero(is_dated[records.idle.device]))
    counted = events.take(np.flatnonzero(~np.isnan(events.count) & ~np.isnat(events.at)))
    began = np.fmax(
        counted.at - _microseconds(counted.downtime_hours).view("timedelta64[us]"), counted.failed_after_date
    )
    stops = []
    for device, first, last in ((idle.device, idle.start, idle.end), (counted.device, began, counted.at)):
        since = np.maximum(first, start[device])
        stops.append(_Moments(device, since, np.maximum((last - since).view(np.int64), 0)))
    return stops


def _uptime(device: Ints, ticks: Ints, stopped: Ints) -> tuple[Ints, Ints]:
    """Microseconds in operation up to each moment, and of its outage that earlier ones already cover."""
    back_up, first = ticks + stopped, run_starts(device)
    # One sort by device and date turns the per-device running maximum into a global one.
    order = np.lexsort((back_up, device))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    down_until = previous(back_up[order[np.maximum.accumulate(rank)]], first)
    total = np.cumsum(np.where(first, 0, np.maximum(ticks - down_until, 0)))
    overlap = np.where(first, 0, np.clip(down_until, ticks, back_up) - ticks)
    return total - total[first][np.cumsum(first) - 1], overlap
