"""Present practice: which PM tasks are done, how often, and how far the record has tried each one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, run_starts
from mendwise.histories.histories import Histories
from mendwise.histories.records import UNSPECIFIED, Kind

UNNAMED_OVERHAUL = f"{UNSPECIFIED} overhaul"
"""Keeps overhauls without a task apart from PMs without one."""

FEWEST_OWN_GAPS = 3
_TRIED_SHARE = 0.1
_NEAR = 1.5
"""A gap within this factor of the median is an ordinary one: no PM was skipped or brought far forward."""


@dataclass(frozen=True, eq=False)
class Task:
    """One planned job, as the record shows it. Times are operating times."""

    name: str
    kind: Kind
    histories: Histories
    events: Ints
    """Its rows in `histories.events`."""

    @cached_property
    def interval(self) -> float:
        """The usual time from one to the next."""
        device, length, closed = self._stretches
        spans = np.bincount(device, length, self.histories.device_count)
        return _usual(length[closed], spans[self._times_done > 0].sum() / len(self.events))

    @cached_property
    def done_on(self) -> Flags:
        """The devices that get it: those that had it, and those too new to have fallen due."""
        had, watched = self._times_done > 0, self.histories.exit - self.histories.entry
        too_new = watched < _NEAR * self.interval
        return had | (too_new & (had[~too_new].mean() > 0.5 if not too_new.all() else True))

    @cached_property
    def device_intervals(self) -> Floats:
        """Each device's own median gap, or the usual one if it has under three. Infinite if not done."""
        device, length, closed = self._stretches
        order = np.lexsort((length[closed], device[closed]))
        counts = np.bincount(device[closed], minlength=self.histories.device_count)
        middle = np.append(length[closed][order], np.nan)[np.cumsum(counts) - (counts + 1) // 2]
        active = self.histories.active_until == self.histories.exit
        return np.where(
            self.done_on & active, np.where(counts >= FEWEST_OWN_GAPS, middle, self.interval), np.inf
        )

    @property
    def gaps(self) -> tuple[Ints, Floats]:
        """The device and length of each gap from one to the next, in order."""
        device, length, closed = self._stretches
        return device[closed], length[closed]

    @cached_property
    def since(self) -> Floats:
        """For each device, the time from its last one, or from its record's start, to the record's end."""
        device, length, _ = self._stretches
        return length[np.roll(run_starts(device), -1)]

    @cached_property
    def longest_tried(self) -> float:
        """The time since this task beyond which a tenth of the record lies."""
        length = np.sort(self._stretches[1])[::-1]
        beyond = np.cumsum(length) - length * np.arange(1, len(length) + 1)
        return float(np.interp(_TRIED_SHARE * length.sum(), [*beyond, length.sum()], [*length, 0.0]))

    def retimed(self, interval: float) -> "Task":
        """As it would go on at another interval, or not at all for an infinite one."""
        task, done_on = Task(self.name, self.kind, self.histories, self.events), self.done_on
        intervals = np.where(done_on, interval, np.inf)
        vars(task).update(vars(self), interval=interval, done_on=done_on, device_intervals=intervals)
        return task

    @cached_property
    def has_long_gaps(self) -> bool:
        """Whether PMs were skipped, or went unrecorded."""
        _, length, closed = self._stretches
        return bool(np.sum(length[closed] > _NEAR * self.interval) > 0.02 * closed.sum())

    @cached_property
    def _times_done(self) -> Ints:
        return np.bincount(self.histories.events.device[self.events], minlength=self.histories.device_count)

    @cached_property
    def _stretches(self) -> tuple[Ints, Floats, Flags]:
        """The device and length of each stretch without it, and whether that is a whole gap between two."""
        histories, events = self.histories, self.histories.events
        renewed, everyone = np.flatnonzero(events.kind == Kind.REPLACEMENT), np.arange(histories.device_count)
        opened = np.minimum(histories.entry, histories.exit)
        np.minimum.at(opened, events.device[self.events], events.time[self.events])
        device = np.concatenate([everyone, events.device[self.events], events.device[renewed], everyone])
        time = np.concatenate(
            [opened, events.time[self.events], events.time[renewed], histories.active_until]
        )
        done = np.zeros(len(time), dtype=bool)
        done[len(everyone) : len(everyone) + len(self.events)] = True
        order = np.lexsort((time, device))
        device, time, done = device[order], time[order], done[order]
        within, length = ~run_starts(device)[1:], np.diff(time)
        return device[1:][within], length[within], (done[:-1] & done[1:] & (length > 0))[within]


def _usual(gaps: Floats, overall: float) -> float:
    """The mean of the ordinary gaps. Where no gap is ordinary, the mean of all."""
    if not len(gaps):
        return float(overall)
    ordinary = np.abs(np.log(gaps / np.median(gaps))) < np.log(_NEAR)
    return float(gaps[ordinary].mean() if ordinary.mean() >= 0.6 else gaps.mean())


def tasks_of(histories: Histories) -> dict[str, Task]:
    """By name, in alphabetical order."""
    events = histories.events
    planned = np.flatnonzero((events.kind == Kind.PM) | (events.kind == Kind.OVERHAUL))
    names, overhaul = events.task[planned].copy(), events.kind[planned] == Kind.OVERHAUL
    unnamed = np.equal(names, np.array(None))
    names[unnamed] = UNSPECIFIED
    if (unnamed & ~overhaul).any():
        names[unnamed & overhaul] = UNNAMED_OVERHAUL
    numbers: dict[str, int] = {}
    code = np.array([numbers.setdefault(name, len(numbers)) for name in names.tolist()], dtype=np.intp)
    members = np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1])
    return {
        name: Task(name, Kind.OVERHAUL if overhaul[own].mean() > 0.5 else Kind.PM, histories, planned[own])
        for name, own in sorted(zip(numbers, members, strict=False), key=lambda pair: pair[0])
    }


def replaces_at_failure(histories: Histories) -> bool:
    """Whether every failure on record was met with a replacement."""
    spells = histories.spells
    failed = np.flatnonzero(spells.failures)
    return len(failed) > 1 and bool(spells.opened_by(Kind.REPLACEMENT)[failed + 1].all())
