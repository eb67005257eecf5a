"""A record as the component likelihood reads it: rows in which nothing happens, and the orders in them.

Each failure gets a row of its own, as long as its time is uncertain: an instant, a day, or a whole period.
The likelihood is then that of Poisson counts in rows, and a component only has to integrate its rate.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from mendwise.arrays import Column, Flags, Floats, Ints, latest, pick, run_starts, running_total
from mendwise.histories import Histories, Kind
from mendwise.histories.practice import tasks_of
from mendwise.histories.spells import SAME_INSTANT
from mendwise.models.competing import modes_of
from mendwise.models.intensity.dating import days_at, in_step_with_year

T = TypeVar("T")

_INSTANT = 1e-4
"""An exact time is taken to be known to this share of a typical spell."""
_LONGEST_DATED_ROW = 61.0
"""In days. Within a row a calendar factor is averaged, so long spells are cut."""


@dataclass(frozen=True, eq=False)
class Orders:
    """The observed corrective orders, in the order of their rows."""

    event: Ints
    first_row: Ints
    row: Ints
    """It fell in the rows from `first_row` to this one. A found defect has the row that its PM ends."""
    count: Floats
    mode: Column
    found_by: Column
    """The task that found it, or None for a breakdown."""
    companions: Floats
    """For a breakdown that is not the first of its row, the number that the row holds. Otherwise zero."""
    stayed_failed: Flags
    """Nothing more could fail in its rows once it had."""


class Timeline:
    """Arrays have one entry a row. Rows before a late entry are kept, since clocks need them."""

    def __init__(
        self, histories: Histories, usual_intervals: Mapping[str, float], offsets: Sequence[float] = ()
    ) -> None:
        """Spells are also cut at the `offsets` from their start."""
        self.histories, self.tasks, self._cache = histories, tasks_of(histories), dict[Hashable, Any]()
        spells = histories.spells
        self._offset = np.cumsum(histories.exit * 1.001 + 1e-9) - histories.exit * 1.001
        presumed = {name: self._unrecorded(name, usual) for name, usual in usual_intervals.items()}
        self.spell, within = _rows(histories, self._cuts(presumed, np.array(offsets)))
        self.first_row = np.searchsorted(self.spell, np.arange(len(spells)))
        """Of each spell."""
        opens = run_starts(self.spell)
        self.device = spells.device[self.spell]
        active = spells.born + spells.start < histories.active_until[spells.device] * (1 - SAME_INSTANT)
        self.observed = (spells.observed & active)[self.spell]
        self.new_life = spells.new_life[self.spell] & opens
        self.age = spells.start[self.spell] + within
        self.elapsed = np.where(np.roll(opens, -1), spells.length[self.spell], np.roll(within, -1)) - within
        self.length = self.elapsed * self.observed
        self.time = spells.born[self.spell] + self.age
        first_life = spells.born[self.spell] == 0
        self.past_unknown = histories.past_unknown[self.device] & first_life
        self.age_unknown = histories.age_unknown[self.device] & first_life
        self.done = {name: self._opened_by(task.events) for name, task in self.tasks.items()}
        self.presumed = {name: self._counted(self._row_at(*places)) for name, places in presumed.items()}
        """PMs that are missing from the record, if its long gaps are whole numbers of usual ones."""
        self.orders = self._orders()

    def __len__(self) -> int:
        return len(self.spell)

    def cached(self, key: Hashable, work_out: Callable[[], T]) -> T:
        """What a component needs of the record, whatever its parameters."""
        return remembered(self._cache, key, work_out)

    def times_done(self, task: str) -> Ints:
        """How often the task opens each row."""
        return self.done[task] if task in self.done else np.zeros(len(self), dtype=np.intp)

    def repairs(self, chosen: Callable[[Column], Flags]) -> Ints:
        """How many repairs of the chosen modes open each row."""
        events = self.histories.events
        repaired = np.flatnonzero((events.kind == Kind.REPAIR) & (events.count != 0))
        return self._opened_by(repaired[chosen(modes_of(self.histories)[repaired])])

    @cached_property
    def breakdown(self) -> Flags:
        """Which orders are breakdowns."""
        return np.asarray(np.equal(self.orders.found_by, np.array(None)))

    @cached_property
    def days(self) -> tuple[Floats, Floats]:
        """When each row begins and ends, in days since 1970. NaN where the record has no dates."""
        begins, ends = days_at(self.histories, self.device, np.array([self.time, self.time + self.elapsed]))
        return begins, ends

    @cached_property
    def device_rows(self) -> Ints:
        """Each device's first row."""
        return np.flatnonzero(run_starts(self.device))

    @cached_property
    def order_device(self) -> Ints:
        return self.device[self.orders.row]

    @cached_property
    def orders_before(self) -> Floats:
        """How many its device had before each order."""
        return running_total(self.orders.count, run_starts(self.order_device)) - self.orders.count

    def by_device(self, by_order: Floats) -> Floats:
        """Add up each device's orders, along the last axis."""
        starts = self.cached("order starts", lambda: np.flatnonzero(run_starts(self.order_device)))
        totals = np.zeros((*by_order.shape[:-1], self.histories.device_count))
        if len(starts):
            totals[..., self.order_device[starts]] = np.add.reduceat(by_order, starts, axis=-1)
        return totals

    @cached_property
    def windows(self) -> sparse.csr_array:
        """For each order, a one in each of its rows."""
        orders = self.orders
        sizes = orders.row - orders.first_row + 1
        bounds = np.append(0, np.cumsum(sizes))
        rows = np.repeat(orders.first_row - bounds[:-1], sizes) + np.arange(bounds[-1])
        return sparse.csr_array((np.ones(len(rows)), rows, bounds), shape=(len(sizes), len(self)))

    def at_orders(self, by_row: Floats) -> Floats:
        """Add up each order's rows, along the last axis."""
        single = self.windows.nnz == len(self.orders.row)
        return by_row.take(self.orders.row, axis=-1) if single else np.asarray((self.windows @ by_row.T).T)

    def _opened_by(self, events: Ints) -> Ints:
        return self._counted(self.first_row[self.histories.spells.event_spell[events]])

    def _counted(self, rows: Ints) -> Ints:
        return np.bincount(rows, minlength=len(self))

    def _row_at(self, device: Ints, time: Floats) -> Ints:
        """The row that begins at this time, or holds it."""
        keys = self._offset[self.device] + self.time
        return np.searchsorted(keys, (self._offset[device] + time) * (1 + 1e-13), side="right") - 1

    def _unrecorded(self, name: str, usual: float) -> tuple[Ints, Floats]:
        """The devices and times of the PMs that would make a task's long gaps usual ones."""
        events, exits = self.histories.events, self.histories.active_until
        own = self.tasks[name].events if name in self.tasks else np.zeros(0, dtype=np.intp)
        device, time = events.device[own], events.time[own]
        last = np.roll(run_starts(device), -1)
        gap = np.where(last, exits[device], np.roll(time, -1)) - time
        missing = (
            np.where(last, np.floor(gap / usual - 0.3), np.round(gap / usual) - 1).clip(0, 4).astype(int)
        )
        after, turn = _numbered(missing)
        later = time[after] + turn * np.where(last, usual, gap / (missing + 1))[after]
        waited = (time - self.histories.entry[device]) * run_starts(device)
        first, back = _numbered(np.floor(waited / usual - 0.3).clip(0, 4).astype(int))
        return device[np.append(first, after)], np.append(time[first] - back * usual, later)

    def _cuts(self, presumed: Mapping[str, tuple[Ints, Floats]], offsets: Floats) -> tuple[Ints, Floats]:
        """The spells to cut and how far into them: at presumed PMs, and to keep dated rows short."""
        histories, spells = self.histories, self.histories.spells
        begins = self._offset[spells.device] + spells.born + spells.start
        places = np.concatenate([np.zeros(0), *(self._offset[d] + time for d, time in presumed.values())])
        holding = np.searchsorted(begins, places, side="right") - 1
        span = (histories.exit_date - histories.entry_date) / np.timedelta64(1, "D")
        pace = np.nan_to_num(span / np.maximum(histories.exit - histories.entry, 1e-300))
        days = spells.length * spells.observed * pace[spells.device]
        longest = max(_LONGEST_DATED_ROW, days.sum() / (len(histories.events) + 1000))
        # Where PMs keep to a time of year, averaging a season over a row errs alike in every row.
        in_step = max(map(in_step_with_year, self.tasks.values()), default=0.0)
        extra = (days / longest * (1 + 3 * in_step)).astype(int)
        long, turn = _numbered(extra)
        asked, offset = _numbered(np.searchsorted(offsets, spells.length * spells.observed))
        within = [
            places - begins[holding],
            spells.length[long] * turn / (extra[long] + 1),
            offsets[offset - 1],
        ]
        return np.concatenate([holding, long, asked]), np.concatenate(within)

    def _orders(self) -> Orders:
        events, spells = self.histories.events, self.histories.spells
        row = self.first_row[spells.event_spell]
        found_by = np.full(len(events), None)
        if len(found := np.flatnonzero(events.kind == Kind.FOUND)):
            row[found], found_by[found] = self._finders(found, row[found])
        count = np.where(np.isnan(events.count), 1.0, events.count)
        corrective = (events.kind == Kind.REPAIR) | np.not_equal(found_by, np.array(None))
        event = np.flatnonzero(corrective & self.observed[row - 1] & (count > 0))
        event = event[np.argsort(row[event], kind="stable")]
        last, after = row[event] - 1, events.failed_after[event]
        vague = ~np.isnan(after)
        first = last.copy()
        first[vague] = np.minimum(self._row_at(events.device[event[vague]], after[vague]), last[vague])
        timed = np.flatnonzero((events.kind[event] == Kind.REPAIR) & ~vague)
        companions = np.zeros(len(event))
        companions[timed] = self._counted(last[timed])[last[timed]] * ~run_starts(last[timed])
        single = vague & np.isnan(events.count[event])
        modes = modes_of(self.histories)[event]
        return Orders(event, first, last, count[event], modes, found_by[event], companions, single)

    def _finders(self, found: Ints, rows: Ints) -> tuple[Ints, Column]:
        """The row that each defect's PM opens, and that PM's task."""
        named, new_device = self.histories.events.task[found], run_starts(self.device)
        best, finder = np.full(len(found), -1), np.full(len(found), None)
        for name, done in self.done.items():
            last = latest(done > 0, new_device)[rows]
            closer = (last > best) & ((named == name) | np.equal(named, np.array(None)))
            best[closer], finder[closer] = last[closer], name
        return best.clip(0), finder

    def since(self, restarts: Flags) -> Floats:
        """The time at each row's start since the last row that `restarts`, or since its life began."""
        return self.age - pick(self.age, latest(restarts | self.new_life, self.new_life), 0.0)

    def so_far(self, by_row: Floats) -> Floats:
        """Each device's running total, this row included, along the last axis."""
        return running_total(by_row.T, run_starts(self.device)).T


def remembered(cache: dict[Hashable, Any], key: Hashable, work_out: Callable[[], T]) -> T:
    if key not in cache:
        cache[key] = work_out()
    value: T = cache[key]
    return value


def _numbered(counts: Ints) -> tuple[Ints, Ints]:
    """Each position repeated so many times, with the numbers from one up."""
    position = np.repeat(np.arange(len(counts)), counts)
    return position, np.arange(len(position)) - (np.cumsum(counts) - counts)[position] + 1


def _rows(histories: Histories, cuts: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
    """Each row's spell and how far into it the row begins."""
    events, spells = histories.events, histories.spells
    timed = np.flatnonzero((events.kind == Kind.REPAIR) & np.isnan(events.failed_after))
    typical = spells.length.sum() / max(spells.observed.sum(), 1)
    window = np.zeros(len(spells))
    np.maximum.at(
        window, spells.event_spell[timed] - 1, np.maximum(events.precision[timed], _INSTANT * typical)
    )
    before_window = spells.length - window
    failing = np.flatnonzero((window > 0) & (before_window > 1e-6 * window))
    kept = (cuts[1] > 0) & (cuts[1] < before_window[cuts[0]])
    spell = np.concatenate([np.arange(len(spells)), cuts[0][kept], failing])
    within = np.concatenate([np.zeros(len(spells)), cuts[1][kept], before_window[failing]])
    order = np.argsort(spell + 1j * within, kind="stable")
    return spell[order], within[order]
