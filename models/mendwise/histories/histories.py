"""A fleet's histories: every event at its operating age, in order, as columns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from mendwise.arrays import Column, Dates, Flags, Floats, Ints, filled, rows_of
from mendwise.errors import InvalidInput, Notice
from mendwise.histories.ages import operating_ages
from mendwise.histories.checks import device_faults
from mendwise.histories.notices import record_notices
from mendwise.histories.reading import read_records
from mendwise.histories.records import Records
from mendwise.histories.spells import Spells, cut_into_spells
from mendwise.histories.tally import RecordedTally
from mendwise.histories.units import HOURS_PER_UNIT

_LEFT_OUT: Any = np.empty(0)
"""Stands for a column that is blank on every row."""
_NO_DATE = np.datetime64("NaT", "us")


def _fill_blanks(table: Any, size: int, **blanks: Any) -> None:
    for name, blank in blanks.items():
        if getattr(table, name) is _LEFT_OUT:
            object.__setattr__(table, name, filled(blank, size))


def _left_out() -> Any:
    return _LEFT_OUT


@dataclass(frozen=True, eq=False)
class Events:
    """Sorted by device, time and kind. `time` runs on through replacements."""

    device: Ints
    time: Floats
    kind: Ints
    downtime_hours: Floats
    labor_hours: Floats
    cost: Floats
    mode: Column
    covariates: Mapping[str, Column] = field(default_factory=dict)
    preceding_covariates: Mapping[str, Column] = field(default_factory=dict)
    overlap_hours: Floats | None = None
    """The part of each downtime during which the device was down already, where dates show any."""
    task: Column = field(default_factory=_left_out)
    """Of a PM or overhaul, and of a defect that names the task which found it."""
    date: Dates = field(default_factory=_left_out)
    """In UTC, or NaT."""
    precision: Floats = field(default_factory=_left_out)
    """The event fell within this much operating time up to `time`: a day where only the day is known."""
    failed_after: Floats = field(default_factory=_left_out)
    """An operating time, for a repair whose failure fell at an unknown moment between then and `time`."""
    count: Floats = field(default_factory=_left_out)
    """With `failed_after`: the failures of that period, each repaired at once. NaN for a single one."""

    def __post_init__(self) -> None:
        _fill_blanks(
            self, len(self), task=None, date=_NO_DATE, precision=0.0, failed_after=np.nan, count=np.nan
        )

    def __len__(self) -> int:
        return len(self.time)

    def take(self, index: Ints) -> "Events":
        def taken(value: Any) -> Any:
            if value is None:
                return None
            if isinstance(value, Mapping):
                return {name: column[index] for name, column in value.items()}
            return rows_of(value, index)

        return Events(**{column.name: taken(getattr(self, column.name)) for column in fields(self)})

    def in_order(self) -> "Events":
        key = self.device + 1j * self.time
        if np.all(key[1:] > key[:-1]):
            return self
        # The amounts settle what is left of a tie, so that the order of arrival never matters.
        return self.take(np.lexsort((self.downtime_hours, self.cost, self.labor_hours, self.kind, key)))


@dataclass(frozen=True, eq=False)
class Histories:
    """Each device is observed over the operating times (entry, exit]."""

    time_unit: str
    timezone: str
    device_ids: tuple[str, ...]
    entry: Floats
    exit: Floats
    exit_date: Dates
    """In UTC, or NaT for a record that has no place on the calendar."""
    attributes: Mapping[str, Column]
    events: Events
    notices: tuple[Notice, ...] = ()
    restriction: Callable[[RecordedTally], Flags] | None = None
    """Narrows the observed spells, say to the lives after a PM."""
    entry_date: Dates = field(default_factory=_left_out)
    """When observation began, as `exit_date` is when it ended."""
    age_unknown: Flags = field(default_factory=_left_out)
    """The device was in use for an unknown time before operating time zero."""

    def __post_init__(self) -> None:
        _fill_blanks(self, self.device_count, entry_date=_NO_DATE, age_unknown=False)

    @property
    def device_count(self) -> int:
        return len(self.device_ids)

    @property
    def hours_per_unit(self) -> float | None:
        """None where age is in a usage unit."""
        return HOURS_PER_UNIT.get(self.time_unit)

    @cached_property
    def spells(self) -> Spells:
        spells = self.tally.spells
        if self.restriction is None:
            return spells
        observed = spells.observed & self.restriction(self.tally)
        return replace(spells, observed=observed, failures=spells.failures * observed)

    @cached_property
    def tally(self) -> RecordedTally:
        events = self.events
        spells = cut_into_spells(events.device, events.time, events.kind, self.entry, self.exit)
        return RecordedTally(spells, events.kind, events.downtime_hours, events.labor_hours, events.cost)

    def take(self, devices: Ints) -> "Histories":
        """The devices at these positions. One that is named twice becomes two."""
        bounds = np.searchsorted(self.events.device, np.arange(self.device_count + 1))
        counts = np.diff(bounds)[devices]
        rows = np.repeat(bounds[devices] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return replace(
            self,
            device_ids=tuple(self.device_ids[device] for device in devices),
            entry=self.entry[devices],
            exit=self.exit[devices],
            exit_date=self.exit_date[devices],
            entry_date=self.entry_date[devices],
            age_unknown=self.age_unknown[devices],
            attributes={name: values[devices] for name, values in self.attributes.items()},
            events=replace(self.events.take(rows), device=np.repeat(np.arange(len(devices)), counts)),
        )


def build_histories(records: Records) -> Histories:
    given, ages = records.events, operating_ages(records)
    events = Events(
        device=given.device,
        time=ages.event,
        kind=given.kind,
        downtime_hours=given.downtime_hours,
        labor_hours=given.labor_hours,
        cost=given.cost,
        mode=given.mode,
        covariates=given.covariates,
        preceding_covariates=given.preceding_covariates,
        date=given.at,
        overlap_hours=ages.overlap_hours if ages.overlap_hours.any() else None,
    )
    return Histories(
        time_unit=records.time_unit,
        timezone=records.timezone,
        device_ids=tuple(records.devices.id),
        entry=ages.entry,
        exit=ages.exit,
        exit_date=ages.exit_date,
        attributes=records.devices.attributes,
        events=events.in_order(),
        notices=tuple(record_notices(records, ages)),
    )


def read_histories(devices: Iterable[Mapping[str, Any]], time_unit: str, timezone: str = "UTC") -> Histories:
    """Check and read devices given in the JSON form of the HTTP API."""
    devices = list(devices)
    if faults := list(device_faults(devices, time_unit, timezone)):
        raise InvalidInput(faults)
    return build_histories(read_records(devices, time_unit, timezone))
