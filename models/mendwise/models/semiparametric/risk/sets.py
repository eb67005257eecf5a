"""Risk sets, without a loop over them.

Failures are lined up by stratum and time, one to a *slot*. Each row is then at risk over one range of
slots, so every sum over a risk set is a running total. Efron's rule for d tied failures only changes
a weight: in the k-th of their slots, counting from 0, the rows that fail count for 1 - k/d.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, total_by
from mendwise.models.semiparametric.risk.rows import SAME_TIME, Failures, Rows
from mendwise.models.semiparametric.risk.spans import Spans


class RiskSets:
    """A *moment* is a time at which a stratum has failures; it has one slot for each of them.

    With `reorder`, the rows are put in the order of their slots, which is `order`. That costs a copy of
    each column, and repays it over many sums: neighbouring rows then touch neighbouring memory.
    Joined rows are few, and keep their order.
    """

    def __init__(self, rows: Rows, efron: bool = False, reorder: bool = False) -> None:
        self.events = rows.events.astype(float)
        enter, leave = (
            self._place_joined(rows, rows.failures) if rows.failures else self._place(rows, reorder)
        )
        self.counts = np.bincount(self.moment, self.multiple, len(self.time)).astype(np.intp)
        self.bounds = np.concatenate([[0], np.cumsum(self.counts)])
        """Each moment's first slot, then the number of slots."""
        self.size = int(self.bounds[-1])
        self._ties, self._efron = None, efron
        if self.size > len(self.time):
            enter, leave, self._ties = self.bounds[enter], self.bounds[leave], _Ties.among(self)
        self.spans = Spans(enter, leave, self.size)

    def _place(self, rows: Rows, reorder: bool) -> tuple[Ints, Ints]:
        """Find the moments, and how many have passed when each row enters and leaves."""
        failed = rows.events > 0
        self.time, enter, leave, self.order = _rank(rows.start, rows.stop, failed, SAME_TIME, rows.resolution)
        self.stratum = np.zeros(len(self.time), dtype=np.intp)
        if rows.stratum.any():
            width = len(self.time) + 1
            offset = rows.stratum.astype(float) * width
            keys, enter, leave, self.order = _rank(offset + enter, offset + leave, failed, 0.0, 0.0)
            self.stratum, rank = np.divmod(keys.astype(np.intp), width)
            self.time = self.time[rank - 1]
        if reorder:
            enter, leave, self.events = enter[self.order], leave[self.order], self.events[self.order]
        self.failing: Ints = np.flatnonzero(self.events > 0)
        """The rows that fail, once for each `moment` at which they do; `multiple` says how often then."""
        self.moment, self.multiple = leave[self.failing] - 1, self.events[self.failing]
        return enter, leave

    def _place_joined(self, rows: Rows, failures: Failures) -> tuple[Ints, Ints]:
        by_time = np.argsort(failures.time)
        ordered = failures.time[by_time]
        opens = _distinct(ordered, SAME_TIME, rows.resolution)
        self.time, self.moment = ordered[opens], np.cumsum(opens) - 1
        self.stratum = np.zeros(len(self.time), dtype=np.intp)
        self.failing, self.multiple = failures.row[by_time], failures.count[by_time].astype(float)
        enter, leave = (
            np.searchsorted(self.time, ends * (1 + SAME_TIME) + rows.resolution, side="right")
            for ends in (rows.start, rows.stop)
        )
        np.minimum.at(enter, self.failing, self.moment)
        return enter, leave

    def at_risk(self, values: Floats, careful: bool = False) -> Floats:
        """For each slot, the sum of the rows' `values` over its risk set."""
        totals = self.spans.totals(values, careful)
        if self._efron and (ties := self._ties):
            totals[ties.slots] -= ties.gone * np.bincount(ties.of_failure, values[ties.rows])[ties.of_slot]
        return totals

    def while_at_risk(self, values: Floats, careful: bool = False) -> Floats:
        """For each row, the sum of the slots' `values` over those at which it is at risk."""
        sums = self.spans.over(values, careful)
        if self._efron and (ties := self._ties):
            np.subtract.at(sums, ties.rows, ties.spared(values))
        return sums

    def spared(self, values: Floats) -> Floats:
        """For each of `failing`, the part of its moment's `values` that Efron's rule takes off its row."""
        spared = np.zeros(len(self.failing))
        if self._efron and (ties := self._ties):
            spared[ties.failures] = ties.spared(values)
        return spared

    def own(self, values: Floats) -> Floats:
        """For each of `failing`, the sum of the slots' `values` over its failures. Ties share their mean."""
        if not (ties := self._ties):
            return values.take(self.moment)
        own = values.take(self.bounds.take(self.moment))
        own[ties.failures] = (np.bincount(ties.of_slot, values[ties.slots]) / ties.counts)[ties.of_failure]
        own *= self.multiple
        return own

    def at_failure(self, values: Floats) -> Floats:
        """The same for each row."""
        return total_by(self.failing, self.own(values), len(self.events))

    def of_failures(self, values: Floats) -> Floats:
        """For each slot, the value on the row that fails. Ties share their mean."""
        totals = np.bincount(self.moment, self.multiple * values[self.failing], len(self.time))
        return (totals / self.counts)[self.slot_moment]

    @cached_property
    def slot_moment(self) -> Ints:
        return np.repeat(np.arange(len(self.time)), self.counts)

    @cached_property
    def headcount(self) -> Floats:
        """How many rows are at risk in each slot."""
        return self.spans.totals(np.ones(len(self.spans.enter)))


@dataclass(frozen=True, eq=False)
class _Ties:
    """The slots and failures of the moments with several failures, and which of those each is in."""

    counts: Ints
    slots: Ints
    of_slot: Ints
    gone: Floats
    """Efron's k/d."""
    failures: Ints
    rows: Ints
    of_failure: Ints

    def spared(self, values: Floats) -> Floats:
        return total_by(self.of_slot, self.gone * values[self.slots], len(self.counts))[self.of_failure]

    @staticmethod
    def among(sets: RiskSets) -> "_Ties":
        shared = sets.counts > 1
        moments = np.flatnonzero(shared)
        counts = sets.counts[moments]
        of_slot = np.repeat(np.arange(len(moments)), counts)
        place = np.arange(len(of_slot)) - (np.cumsum(counts) - counts)[of_slot]
        tied = np.flatnonzero(shared[sets.moment])
        of_failure = (np.cumsum(shared) - 1)[sets.moment[tied]]
        slots = sets.bounds[moments][of_slot] + place
        return _Ties(counts, slots, of_slot, place / counts[of_slot], tied, sets.failing[tied], of_failure)


def _distinct(ordered: Floats, share: float, resolution: float) -> Flags:
    """Mark the first of each group of tied times."""
    opens = np.ones(len(ordered), dtype=bool)
    opens[1:] = ordered[1:] * (1 - share) - resolution > ordered[:-1]
    return opens


def _rank(
    start: Floats, stop: Floats, failed: Flags, share: float, resolution: float
) -> tuple[Floats, Ints, Ints, Ints]:
    """The distinct failure times, how many have passed at each start and stop, and the order of the stops."""
    order = np.argsort(stop)
    ordered = stop[order]
    opens = _distinct(ordered, share, resolution)
    group = np.cumsum(opens) - 1
    has_failure = np.zeros(group[-1] + 1, dtype=bool)
    has_failure[group[failed[order]]] = True
    times = ordered[opens][has_failure]
    leave = np.empty(len(stop), dtype=np.intp)
    leave[order] = np.cumsum(has_failure)[group]

    # Most rows start where the one before stopped, which saves searching for them.
    enter = np.roll(leave, 1)
    fresh = np.flatnonzero(start != np.roll(stop, 1))
    enter[fresh] = np.searchsorted(times, start[fresh] * (1 + share) + resolution, side="right")
    # However short a row is, it is at risk of its own failure.
    return times, np.minimum(enter, leave - failed), leave, order
