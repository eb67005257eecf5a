"""What a calendar tells its caller."""

import datetime
from dataclasses import dataclass

from mendwise.errors import Notice


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One PM."""

    date: datetime.date
    device: str
    labor_hours: float | None


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """A device that gets fewer PMs than it would with a crew that was always free."""

    device: str
    wanted: int
    placed: int
    extra_cost: float


@dataclass(frozen=True, kw_only=True)
class Calendar:
    explanation: str
    start: datetime.date
    end: datetime.date
    """The last day."""
    entries: tuple[Entry, ...]
    unplaced: tuple[Shortfall, ...]
    run_to_failure: tuple[str, ...]
    """The devices for which no PM pays."""
    undetermined: tuple[str, ...]
    """The devices for which the fit sets no interval."""
    expected_cost: float
    """Of PM and repairs from `start` to `end`, at each device's mean rate, plus `crew_limit_cost`."""
    crew_limit_cost: float
    """What crew hours, working days and blackout dates add to the expected cost."""
    optimality_gap: float
    """No calendar within the limits costs less than this one by more than this share of `expected_cost`."""
    crew_utilization: float | None
    """The share of the PMs that the crew could do that it is given."""
    warnings: tuple[Notice, ...] = ()
