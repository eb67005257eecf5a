"""Failures that the record places only in a period: those found at an inspection, and those counted."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Ints
from mendwise.histories.histories import Histories
from mendwise.histories.records import Kind
from mendwise.histories.spells import SAME_INSTANT


@dataclass(frozen=True, eq=False)
class Periods:
    """One row for each observed repair with `failed_after`, in order. Each covers whole spells."""

    first: Ints
    last: Ints
    failures: Ints
    counted: Flags
    """The failures were repaired at once, at unknown times."""
    stopped: Flags
    """A single failure kept the device from failing again until it was found."""

    def __len__(self) -> int:
        return len(self.last)

    def spells(self, rows: Ints) -> tuple[Ints, Ints]:
        """The spells of these periods, end to end, and for each the position of its period in `rows`."""
        lengths = (self.last - self.first + 1)[rows]
        period = np.arange(len(rows)).repeat(lengths)
        return np.arange(len(period)) + (self.first[rows] - (np.cumsum(lengths) - lengths))[period], period


def has_periods(histories: Histories) -> bool:
    return len(_rows(histories)) > 0


def periods_of(histories: Histories) -> Periods:
    events, spells, rows = histories.events, histories.spells, _rows(histories)
    last, counted = spells.event_spell[rows] - 1, ~np.isnan(events.count[rows])
    begins = events.device[rows] + 1j * events.failed_after[rows] * (1 + 2 * SAME_INSTANT)
    ends = spells.device + 1j * (spells.born + spells.stop)
    first = np.minimum(np.searchsorted(ends, begins, side="right"), last)

    def within(by_spell: Ints) -> Ints:
        total = np.append(0, np.cumsum(by_spell))
        summed: Ints = total[last + 1] - total[first]
        return summed

    size = len(spells) + 1
    covering = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last + 1, minlength=size))
    # A device that failed again in the period had evidently gone on running.
    alone = (within(spells.failures) == 1) & (within(covering[:-1]) == last + 1 - first)
    return Periods(first, last, events.failures[rows], counted, ~counted & alone)


def _rows(histories: Histories) -> Ints:
    events, spells = histories.events, histories.spells
    rows = np.flatnonzero(~np.isnan(events.failed_after))
    seen: Flags = (events.kind[rows] == Kind.REPAIR) & spells.observed[spells.event_spell[rows] - 1]
    return rows[seen]
