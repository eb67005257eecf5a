"""Devices and events as the caller gave them, one column a field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from mendwise.arrays import Column, Dates, Floats, Ints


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


@dataclass(frozen=True)
class EventColumns:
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


@dataclass(frozen=True)
class Records:
    time_unit: str
    timezone: str
    devices: DeviceColumns
    events: EventColumns
