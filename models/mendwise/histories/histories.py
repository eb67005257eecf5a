"""A fleet's histories: every event at its operating age, in order, as columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Column, Dates, Flags, Floats, Ints, run_starts
from mendwise.errors import Notice
from mendwise.histories.quality.doubts import DataIssue, Doubt, issues_among
from mendwise.histories.records import NO_DATE, Columns, Kind, Records, fill_blanks, left_out
from mendwise.histories.spells import Spells, cut_into_spells
from mendwise.histories.tally import RecordedTally
from mendwise.histories.units import HOURS_PER_UNIT


@dataclass(frozen=True, eq=False)
class Events(Columns):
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
    task: Column = field(default_factory=left_out)
    """Of a PM or overhaul, and of a defect that names the task which found it."""
    date: Dates = field(default_factory=left_out)
    """In UTC, or NaT."""
    precision: Floats = field(default_factory=left_out)
    """The event fell within this much operating time up to `time`: a day where only the day is known."""
    failed_after: Floats = field(default_factory=left_out)
    """An operating time, for a repair whose failure fell at an unknown moment between then and `time`."""
    count: Floats = field(default_factory=left_out)
    """With `failed_after`: the failures of that period, each repaired at once. NaN for a single one."""

    def __post_init__(self) -> None:
        fill_blanks(
            self, len(self), task=None, date=NO_DATE, precision=0.0, failed_after=np.nan, count=np.nan
        )

    def __len__(self) -> int:
        return len(self.time)

    @property
    def failures(self) -> Ints:
        """How many failures each event stands for."""
        return np.where(self.kind == Kind.REPAIR, np.nan_to_num(self.count, nan=1), 0).astype(np.intp)

    def per_job(self, amounts: Floats) -> Floats:
        """A cost or downtime for one job, where a `count` gives the total of many. NaN for a count of 0."""
        jobs = np.nan_to_num(self.count, nan=1)
        return amounts / np.where(jobs > 0, jobs, np.nan)

    def in_order(self) -> "Events":
        key = self.device + 1j * self.time
        if np.all(key[1:] > key[:-1]):
            return self
        order = np.argsort(key, kind="stable")
        first = run_starts(key[order])
        tied = ~(first & np.roll(first, -1))
        # The amounts settle what is left of a tie, so that the order of arrival never matters.
        columns = (self.downtime_hours, self.cost, self.labor_hours, self.kind, key)
        order[tied] = order[tied][np.lexsort([column[order[tied]] for column in columns])]
        return self.take(order)


class _OfDoubts(tuple[Notice, ...]):
    """Notices that tell of the `doubts`, and that no caller gave."""


class _Notices:
    """A field that holds what the caller gives it, and else tells of the doubts about these very devices.

    `replace` copies it like any field. So that a part of a fleet does not keep the notices of the whole,
    those that came from doubts are worked out anew when they are read.
    """

    def __set__(self, histories: "Histories", notices: tuple[Notice, ...]) -> None:
        vars(histories)["notices"] = notices

    def __get__(self, histories: "Histories | None", owner: type) -> tuple[Notice, ...]:
        if histories is None:
            return _OfDoubts()
        held: tuple[Notice, ...] = vars(histories)["notices"]
        if isinstance(held, _OfDoubts) and histories.doubts:
            return _OfDoubts(Notice(issue.code, issue.message) for issue in histories.quality)
        return held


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
    notices: _Notices = _Notices()
    """The warnings about the record that fits and summaries pass on."""
    restriction: Callable[[RecordedTally], Flags] | None = None
    """Narrows the observed spells, say to the lives after a PM."""
    entry_date: Dates = field(default_factory=left_out)
    """When observation began, as `exit_date` is when it ended."""
    age_unknown: Flags = field(default_factory=left_out)
    """The device was in use for an unknown time before operating time zero."""
    past_unknown: Flags = field(default_factory=left_out)
    """Its repairs and PMs before `entry` are not all known, or nothing says that it was new there."""
    fleet_end: np.datetime64 = NO_DATE
    """When the record of the whole fleet ends, of which these devices may be a part."""
    records: Records | None = None
    """The whole fleet as the caller gave it. Simulated histories have none."""
    doubts: tuple[Doubt, ...] = ()

    def __post_init__(self) -> None:
        fill_blanks(self, self.device_count, entry_date=NO_DATE, age_unknown=False)
        fill_blanks(self, self.device_count, past_unknown=self.age_unknown | (self.entry > 0))

    @cached_property
    def quality(self) -> tuple[DataIssue, ...]:
        """What looks wrong in the record of these devices."""
        return issues_among(self.doubts, self.device_ids, self.records)

    @property
    def device_count(self) -> int:
        return len(self.device_ids)

    @property
    def hours_per_unit(self) -> float | None:
        """None where age is in a usage unit."""
        return HOURS_PER_UNIT.get(self.time_unit)

    @cached_property
    def active_until(self) -> Floats:
        """`exit`; or for a device that fell silent long before that, as if retired, its last event."""
        silent = {name for issue in self.quality if issue.code == "silent_devices" for name in issue.devices}
        if not silent:
            return self.exit
        last = self.entry.copy()
        np.maximum.at(last, self.events.device, self.events.time)
        return np.where([name in silent for name in self.device_ids], last, self.exit)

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
        spells = cut_into_spells(
            events.device, events.time, events.kind, self.entry, self.exit, events.failed_after, events.count
        )
        return RecordedTally(spells, events.kind, events.downtime_hours, events.labor_hours, events.cost)

    def take(self, devices: Ints) -> "Histories":
        """The devices at these positions. One that is named twice becomes two."""
        bounds = np.searchsorted(self.events.device, np.arange(self.device_count + 1))
        counts = np.diff(bounds)[devices]
        rows = np.repeat(bounds[devices] - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return replace(
            self,
            notices=vars(self)["notices"],  # Reading them takes a pass over the fleet.
            device_ids=tuple(self.device_ids[device] for device in devices),
            entry=self.entry[devices],
            exit=self.exit[devices],
            exit_date=self.exit_date[devices],
            entry_date=self.entry_date[devices],
            age_unknown=self.age_unknown[devices],
            past_unknown=self.past_unknown[devices],
            attributes={name: values[devices] for name, values in self.attributes.items()},
            events=replace(self.events.take(rows), device=np.repeat(np.arange(len(devices)), counts)),
        )
