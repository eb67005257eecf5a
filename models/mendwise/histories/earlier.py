"""Records as they stood at an earlier date or age."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mendwise.arrays import Column, Flags, is_given
from mendwise.errors import InvalidInput
from mendwise.histories.ages import ages_on, operating_ages
from mendwise.histories.records import NO_DATE, EventColumns, Records
from mendwise.histories.units import HOURS_PER_UNIT


def records_to_date(records: Records, cutoff: np.datetime64) -> Records:
    devices, events, idle = records.devices, records.events, records.idle
    size, on_calendar = len(devices.id), records.time_unit in HOURS_PER_UNIT
    aged = np.bincount(events.device, np.isnat(events.at), size) > 0
    aged |= ~np.isnan(devices.observed_until_age) & (np.bincount(events.device, minlength=size) == 0)
    if (aged & (np.isnat(devices.in_service) | (not on_calendar))).any():
        raise InvalidInput.at("/cutoffs", "Some of these devices' records have no dates. Give an age.")
    if aged.any():
        limit = np.full(size, np.inf)
        limit[aged] = ages_on(records, np.flatnonzero(aged), np.full(aged.sum(), cutoff))
        records = records_to_age(records, np.maximum(limit, 0))
        devices, events = records.devices, records.events

    end, kept = np.full(size, cutoff), ~(events.at > cutoff)
    # Nobody had yet counted the failures of a period that was still running.
    running = ~kept & ~np.isnan(events.count)
    np.fmin.at(end, events.device[running], events.failed_after_date[running])
    until = np.where(
        (devices.observed_until_date > end) | (end < cutoff),
        np.fmin(end, devices.observed_until_date),
        devices.observed_until_date,
    )
    if not on_calendar:
        readings = np.bincount(events.device, kept & ~np.isnan(events.meter), size)
        too_few = readings + ~np.isnat(devices.in_service) < 2
        kept &= ~too_few[events.device]
        until[too_few] = NO_DATE
    events = _only(events, kept)
    hours_left = (cutoff - events.at) / np.timedelta64(1, "h")
    cut_short = np.isnan(events.count) & (events.downtime_hours > hours_left)
    return replace(
        records,
        devices=replace(
            devices,
            observed_until_date=until,
            observed_until_age=np.where(aged, devices.observed_until_age, np.nan),
        ),
        events=replace(events, downtime_hours=np.where(cut_short, hours_left, events.downtime_hours)),
        idle=replace(idle, end=np.minimum(idle.end, cutoff)).take(np.flatnonzero(idle.start < cutoff)),
        records_until=np.fmin(cutoff, records.latest),
    )


def records_to_age(records: Records, cutoff: float | Column) -> Records:
    devices, events, ages = records.devices, records.events, operating_ages(records)
    end = np.full(len(devices.id), cutoff, dtype=float)
    kept = ages.event <= end[events.device]
    running = ~kept & ~np.isnan(events.count)
    np.fmin.at(end, events.device[running], ages.failed_after[running])
    is_cut = ages.exit > end
    until_age = np.where(is_cut, end, devices.observed_until_age)
    until_date = np.where(is_cut, NO_DATE, np.where(np.isnan(until_age), ages.exit_date, NO_DATE))
    is_dated = np.bincount(events.device, np.isnat(events.at), len(end)) == 0
    devices = replace(
        devices, observed_until_age=until_age, observed_until_date=np.where(is_dated, until_date, NO_DATE)
    )
    return replace(records, devices=devices, events=_only(events, kept))


def _only(events: EventColumns, kept: Flags) -> EventColumns:
    def in_use(columns: Mapping[str, Column]) -> dict[str, Column]:
        return {name: column for name, column in columns.items() if is_given(column).any()}

    events = events.take(np.flatnonzero(kept))
    return replace(
        events, covariates=in_use(events.covariates), preceding_covariates=in_use(events.preceding_covariates)
    )
