"""Devices and events as the caller gave them, one column a field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np

from mendwise.arrays import Column, Dates, Flags, Floats, Ints, filled, rows_of


class Kind(IntEnum):
    """Event types, in the order that they take at one instant."""

    REPAIR = 0
    PM = 1
    OVERHAUL = 2
    REPLACEMENT = 3
    READING = 4
    FOUND = 5
    """A repair of a defect that a PM found. It is no failure, and callers send it as `found_at_pm`."""


EVENT_TYPES = {kind.name.lower(): kind for kind in Kind if kind != Kind.FOUND}
UNSPECIFIED = "unspecified"
"""The mode of a repair, or the task of a PM, that names none."""


NO_DATE = np.datetime64("NaT", "us")

_LEFT_OUT: Any = np.empty(0)


def left_out() -> Any:
    """The default of a column that `fill_blanks` then makes blank on every row."""
    return _LEFT_OUT


def fill_blanks(table: Any, size: int, **blanks: Any) -> None:
    for name, blank in blanks.items():
        if getattr(table, name) is _LEFT_OUT:
            object.__setattr__(table, name, filled(blank, size))


class Columns:
    """A dataclass whose fields are columns of one length, or named groups of them."""

    def take(self, index: Ints) -> Self:
        def taken(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {name: column[index] for name, column in value.items()}
            return None if value is None else rows_of(value, index)

        names = [column.name for column in fields(self)]  # type: ignore[arg-type]
        return type(self)(**{name: taken(getattr(self, name)) for name in names})


@dataclass(frozen=True)
class IdlePeriods(Columns):
    """The dates between which devices stood still. They may overlap."""

    device: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    start: Dates = field(default_factory=lambda: np.full(0, NO_DATE))
    end: Dates = field(default_factory=lambda: np.full(0, NO_DATE))


@dataclass(frozen=True)
class DeviceColumns:
    """Dates are UTC in microseconds. What was not given is NaN or NaT."""

    id: Sequence[str]
    in_service: Dates
    observed_from_age: Floats
    observed_from_date: Dates
    observed_until_age: Floats
    observed_until_date: Dates
    attributes: Mapping[str, Column] = field(default_factory=dict)

    @property
    def open_ended(self) -> Flags:
        """The caller did not say where its record ends."""
        return np.isnan(self.observed_until_age) & np.isnat(self.observed_until_date)


@dataclass(frozen=True)
class EventColumns(Columns):
    """Events in any order, except that each device's gaps add up in the order given."""

    device: Ints
    """A position in `DeviceColumns`."""
    kind: Ints
    time: Floats
    gap: Floats
    at: Dates
    meter: Floats
    downtime_hours: Floats
    labor_hours: Floats
    cost: Floats
    mode: Column
    covariates: Mapping[str, Column] = field(default_factory=dict)
    preceding_covariates: Mapping[str, Column] = field(default_factory=dict)
    id: Column = field(default_factory=left_out)
    task: Column = field(default_factory=left_out)
    found_at_pm: Flags = field(default_factory=left_out)
    failed_after_age: Floats = field(default_factory=left_out)
    failed_after_date: Dates = field(default_factory=left_out)
    count: Floats = field(default_factory=left_out)

    def __post_init__(self) -> None:
        fill_blanks(self, len(self.device), id=None, task=None, found_at_pm=False)
        fill_blanks(self, len(self.device), failed_after_age=np.nan, failed_after_date=NO_DATE, count=np.nan)


@dataclass(frozen=True)
class Records:
    time_unit: str
    timezone: str
    devices: DeviceColumns
    events: EventColumns
    idle: IdlePeriods = field(default_factory=IdlePeriods)
    records_from: np.datetime64 = NO_DATE
    """The source kept no record before this."""
    records_until: np.datetime64 = NO_DATE
    """Where records that state no end of their own end. By default, at the fleet's latest date."""

    @property
    def latest(self) -> np.datetime64:
        dates = np.concatenate([[self.records_until], self.events.at, self.devices.observed_until_date])
        latest: np.datetime64 = np.fmax.reduce(dates)
        return latest
