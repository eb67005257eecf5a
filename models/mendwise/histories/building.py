"""From records as the caller gave them to histories."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints, is_given, pick
from mendwise.errors import InvalidInput
from mendwise.histories.ages import Ages, operating_ages
from mendwise.histories.checks import date_faults, device_faults
from mendwise.histories.histories import Events, Histories
from mendwise.histories.precision import precision_of
from mendwise.histories.quality.exposure import exposure_doubts
from mendwise.histories.quality.late_start import with_its_start
from mendwise.histories.quality.strays import without_strays
from mendwise.histories.quality.usage import usage_doubts
from mendwise.histories.reading import read_records
from mendwise.histories.records import NO_DATE, Kind, Records
from mendwise.histories.units import DAY


def read_histories(
    devices: Iterable[Mapping[str, Any]],
    time_unit: str,
    timezone: str = "UTC",
    records_from: str | date | None = None,
) -> Histories:
    """Check and read devices given in the JSON form of the HTTP API.

    `records_from` is the date before which their source kept no record.
    """
    devices = list(devices)
    faults = list(device_faults(devices, time_unit, timezone))
    if records_from is not None:
        faults += date_faults("records_from", records_from, ZoneInfo(timezone))
    if faults:
        raise InvalidInput(faults)
    return build_histories(read_records(devices, time_unit, timezone, records_from))


def build_histories(given: Records) -> Histories:
    records, stray, strays = without_strays(given)
    records, late_start = with_its_start(records)
    ages, rows = operating_ages(records), np.flatnonzero(~stray)
    others = (*late_start, *exposure_doubts(records, ages), *usage_doubts(records))
    return Histories(
        time_unit=records.time_unit,
        timezone=records.timezone,
        device_ids=tuple(records.devices.id),
        entry=ages.entry,
        exit=ages.exit,
        entry_date=ages.entry_date,
        exit_date=ages.exit_date,
        age_unknown=ages.age_unknown,
        past_unknown=ages.past_unknown,
        attributes=records.devices.attributes,
        events=_events(records, ages),
        doubts=(*strays, *(replace(doubt, events=rows[doubt.events]) for doubt in others)),
        fleet_end=_fleet_end(records, ages),
        records=given,
    )


def _fleet_end(records: Records, ages: Ages) -> np.datetime64:
    """An event that is appended moves its own device's end, which does not at once retire all the others."""
    ends, last_event = ages.exit_date, np.full_like(ages.exit_date, NO_DATE)
    np.fmax.at(last_event, records.events.device, records.events.at)
    stated = ends[~np.isnat(ends) & (ends != last_event)]
    latest, latest_stated = (
        np.fmax.reduce(np.append(ends, NO_DATE)),
        np.fmax.reduce(np.append(stated, NO_DATE)),
    )
    is_shared = 2 * np.sum(stated == latest_stated) >= max(len(stated), 3)
    end: np.datetime64 = latest_stated if is_shared and latest - latest_stated < 92 * DAY else latest
    return end


def _events(records: Records, ages: Ages) -> Events:
    given = records.events
    has_period = ~np.isnan(ages.failed_after)
    kind = np.where(given.found_at_pm & ~has_period, Kind.FOUND, given.kind).astype(np.int8)
    events = Events(
        device=given.device,
        time=ages.event,
        kind=kind,
        downtime_hours=given.downtime_hours,
        labor_hours=given.labor_hours,
        cost=given.cost,
        mode=given.mode,
        covariates=given.covariates,
        preceding_covariates=given.preceding_covariates,
        overlap_hours=ages.overlap_hours if ages.overlap_hours.any() else None,
        task=_tasks(records, ages.event, given.found_at_pm | has_period),
        date=given.at,
        precision=precision_of(records, kind),
        count=given.count,
    )
    if has_period.any():
        events = replace(events, failed_after=_period_starts(events, ages))
    return events.in_order()


def _tasks(records: Records, time: Floats, may_name_task: Flags) -> Column:
    """A defect that names no task takes that of its device's latest PM."""
    given = records.events
    if not given.task.strides[0] and not is_given(given.task[:1]).any():
        return given.task
    planned = (given.kind == Kind.PM) | (given.kind == Kind.OVERHAUL)
    task = np.where((planned | may_name_task) & (given.task != ""), given.task, np.array(None))
    if len(unnamed := np.flatnonzero(given.found_at_pm & ~is_given(task))):
        # Operating time stands still during a PM, so only dates can tell which of two came first.
        moment = np.where(np.isnat(given.at), time, given.at.view(np.int64))
        pms = np.flatnonzero(planned)
        pms = pms[np.argsort(task[pms].astype(str), kind="stable")]
        task[unnamed] = pick(task, _latest_of(pms, unnamed, given.device, moment, inclusive=True), None)
    return task


def _period_starts(events: Events, ages: Ages) -> Floats:
    """A period lies within the observed time, and a single failure within one life."""
    periods, entry = np.flatnonzero(~np.isnan(ages.failed_after)), ages.entry[events.device]
    replacements = np.flatnonzero(events.kind == Kind.REPLACEMENT)
    renewal = _latest_of(replacements, periods, events.device, events.time, inclusive=False)
    born = np.zeros(len(events))
    born[periods] = pick(events.time, renewal, 0.0)
    is_single = np.isnan(events.count)
    earliest = np.maximum(np.where(events.time > entry, entry, 0), np.where(is_single, born, 0))
    start = np.minimum(np.maximum(ages.failed_after, earliest), events.time)
    return np.where(is_single & (start == events.time), np.nan, start)


def _latest_of(candidates: Ints, rows: Ints, device: Ints, time: Floats, *, inclusive: bool) -> Ints:
    """For each of the `rows`, the last of the `candidates` on its device before it, or -1."""
    key = device + 1j * time
    candidates = candidates[np.argsort(key[candidates], kind="stable")]
    found = pick(
        candidates, np.searchsorted(key[candidates], key[rows], "right" if inclusive else "left") - 1, -1
    )
    return np.where(device[found] == device[rows], found, -1)
