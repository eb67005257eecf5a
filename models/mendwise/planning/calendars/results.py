"""What a calendar tells its caller."""

import datetime
from dataclasses import dataclass, replace

from mendwise.errors import Notice
from mendwise.wording import figure, many, percent


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One PM."""

    date: datetime.date
    """The day on which to do it."""
    device: str
    """The device's id."""
    labor_hours: float | None
    """The crew hours that it takes, where they are known."""
    task: str | None = None
    """Which task it is, where the record names one."""


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """A device that gets fewer PMs than it would with a crew that was always free."""

    device: str
    """The device's id."""
    wanted: int
    """The PMs that it would get without limits."""
    placed: int
    """The PMs that it gets."""
    extra_cost: float
    """What the difference adds to the expected cost."""
    task: str | None = None
    """Which task falls short, where the record names one."""


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """Dated PMs for a fleet."""

    explanation: str
    """The calendar in a few sentences."""
    start: datetime.date
    """The first day."""
    end: datetime.date
    """The last day."""
    entries: tuple[Entry, ...]
    """The PMs, by date."""
    unplaced: tuple[Shortfall, ...]
    """The devices that the crew's limits leave short."""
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
    """The share of what the crew could do that it is given."""
    warnings: tuple[Notice, ...] = ()
    """What to know before acting on it."""

    def explained(self) -> "Calendar":
        served = many(len({entry.device for entry in self.entries}), "device")
        sentences = [f"{many(len(self.entries), 'PM')} on {served}, from {self.start} to {self.end}."]
        if self.crew_limit_cost > 0:
            extra, share = figure(self.crew_limit_cost), percent(self.crew_limit_cost / self.expected_cost)
            sentences.append(f"The crew's limits add {extra}, {share} of the expected cost.")
        if self.unplaced:
            missing = sum(shortfall.wanted - shortfall.placed for shortfall in self.unplaced)
            devices = many(len({shortfall.device for shortfall in self.unplaced}), "device")
            sentences.append(f"With no limits there would be {many(missing, 'more PM')}, on {devices}.")
        if self.run_to_failure:
            sentences.append(f"PM does not pay on {many(len(self.run_to_failure), 'device')}.")
        if self.undetermined:
            sentences.append(f"The fit sets no interval for {many(len(self.undetermined), 'device')}.")
        return replace(self, explanation=" ".join(sentences))
