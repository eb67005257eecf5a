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
    records = _with_ages_ended(records, cutoff)
    devices, events, idle = records.devices, records.events, records.idle
    end, kept = np.full(len(devices.id), cutoff), ~(events.at > cutoff)
    # Nobody had yet counted the failures of a period that was still running.
    running = ~kept & ~np.isnan(events.count)
    np.fmin.at(end, events.device[running], events.failed_after_date[running])
    stays_open = np.isnat(devices.observed_until_date) & (end == cutoff)
    until = np.where(stays_open, NO_DATE, np.fmin(end, devices.observed_until_date))
    if records.time_unit not in HOURS_PER_UNIT:
        readings = np.bincount(events.device, kept & ~np.isnan(events.meter), len(end))
        too_few = readings + ~np.isnat(devices.in_service) < 2
        kept &= ~too_few[events.device]
        until[too_few] = NO_DATE
    events = _only(events, kept)
    hours_left = (cutoff - events.at) / np.timedelta64(1, "h")
    still_down = np.isnan(events.count) & (events.downtime_hours > hours_left)
    return replace(
        records,
        devices=replace(devices, observed_until_date=until),
        events=replace(events, downtime_hours=np.where(still_down, hours_left, events.downtime_hours)),
        idle=replace(idle, end=np.minimum(idle.end, cutoff)).take(np.flatnonzero(idle.start < cutoff)),
        records_until=np.fmin(cutoff, records.latest),
    )


def _with_ages_ended(records: Records, cutoff: np.datetime64) -> Records:
    """Whatever the records give as an age, up to the age that each device had on that date."""
    devices, events, size = records.devices, records.events, len(records.devices.id)
    is_dated = np.bincount(events.device, ~np.isnat(events.at), size) > 0
    ends_at_age = ~np.isnan(devices.observed_until_age)
    aged = np.flatnonzero(~is_dated & (ends_at_age | (np.bincount(events.device, minlength=size) > 0)))
    if len(aged):
        if np.isnat(devices.in_service[aged]).any() or records.time_unit not in HOURS_PER_UNIT:
            raise InvalidInput.at("/cutoffs", "Some of these devices' records have no dates. Give an age.")
        limit = np.full(size, np.inf)
        limit[aged] = np.maximum(ages_on(records, aged, np.full(len(aged), cutoff)), 0)
        records = records_to_age(records, limit)
    if not (is_dated & ends_at_age).any():
        return records
    goes_on = is_dated & ends_at_age & ~(operating_ages(records).exit_date <= cutoff)
    ended = replace(
        records.devices,
        observed_until_age=np.where(goes_on, np.nan, records.devices.observed_until_age),
        observed_until_date=np.where(goes_on, cutoff, records.devices.observed_until_date),
    )
    return replace(records, devices=ended)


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
