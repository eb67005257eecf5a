"""Risk sets, without a loop over them.

Failures are lined up by stratum and time, one to a *slot*. Each row is then at risk over one range of
slots, so every sum over a risk set is a running total. Efron's rule for d tied failures only changes
a weight: in the k-th of their slots, counting from 0, the rows that fail count for 1 - k/d.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, sorting_order, total_by
from mendwise.models.semiparametric.risk.rows import SAME_TIME, Rows
from mendwise.models.semiparametric.risk.spans import Spans


class RiskSets:
    """A *moment* is a time at which a stratum has failures; it has one slot for each of them.

    With `reorder`, the rows are put in the order of their slots, which is `order`. That costs a copy of
    each column, and repays it over many sums: neighbouring rows then touch neighbouring memory.

    Here each slot has a *set* of its own. `JoinedRiskSets` lets slots share one.
    """

    def __init__(self, rows: Rows, efron: bool = False, reorder: bool = False) -> None:
        self.events = rows.events.astype(float)
        self.enter, self.leave = self._place(rows, reorder)
        """Each row's range of slots."""
        self.counts = np.bincount(self.moment, self.multiple, len(self.time)).astype(np.intp)
        self.bounds = np.concatenate([[0], np.cumsum(self.counts)])
        """Each moment's first slot, then the number of slots."""
        self.size = int(self.bounds[-1])
        self._ties, self._efron = None, efron
        if self.size > len(self.time):
            self.enter, self.leave = self.bounds[self.enter], self.bounds[self.leave]
            self._ties = _Ties.among(self)
        self.spans = self._spans()
        """Each row's range of sets."""

    def _spans(self) -> Spans:
        return Spans(self.enter, self.leave, self.size)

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

    def at_risk(self, values: Floats, careful: bool = False) -> Floats:
        """For each set, the sum of its rows' `values`."""
        totals = self.spans.totals(values, careful)
        if self._efron and (ties := self._ties):
            totals[ties.sets] -= ties.gone * np.bincount(ties.of_failure, values[ties.rows])[ties.of_slot]
        return totals

    def while_at_risk(self, values: Floats, careful: bool = False) -> Floats:
        """For each row, the sum of the `values` of the sets that it is in."""
        sums = self.spans.over(values, careful)
        if self._efron and (ties := self._ties):
            np.subtract.at(sums, ties.rows, ties.spared(values))
        return sums

    def repeated(self, values: Floats) -> Floats:
        """The sets' `values`, each times its number of slots."""
        return values

    def by_set(self, values: Floats) -> Floats:
        """The slots' `values`, summed within each set."""
        return values

    def running(self, values: Floats, first: int, ends: Ints) -> Floats:
        """The sets' `values`, summed over the slots from `first` to before each of `ends`."""
        return np.add.reduceat(values[first : ends[-1]], np.append(0, ends[:-1] - first)).cumsum()

    def own(self, values: Floats) -> Floats:
        """For each of `failing`, the sum of the sets' `values` over its failures. Ties share their mean."""
        own = self._evened(values).take(self._failure_set)
        if self._ties:
            own *= self.multiple
        return own

    def at_failure(self, columns: Floats, weight: Floats | None = None) -> Iterable[Floats]:
        """The same for each row, a column at a time, with a `weight` on each slot that ties share."""
        for values in columns.T:
            yield total_by(
                self.failing, self.own(values if weight is None else values * weight), len(self.events)
            )

    def spared(self, values: Floats) -> tuple[Ints, Floats]:
        """Those of `failing` that Efron's rule weights, and how much of the sets' `values` it takes off."""
        if self._efron and (ties := self._ties):
            return ties.failures, ties.spared(values)
        return np.zeros(0, dtype=np.intp), np.zeros(0)

    def _evened(self, values: Floats) -> Floats:
        if not (ties := self._ties):
            return values
        evened = values.copy()
        evened[ties.sets] = (np.bincount(ties.of_slot, values[ties.sets]) / ties.counts)[ties.of_slot]
        return evened

    @cached_property
    def moment_set(self) -> Ints:
        """The set of each moment's first slot."""
        return self.bounds[:-1]

    @cached_property
    def _failure_set(self) -> Ints:
        return self.moment_set.take(self.moment)

    def of_failures(self, values: Floats) -> Floats:
        """For each slot, the value on the row that fails. Ties share their mean."""
        totals = np.bincount(self.moment, self.multiple * values[self.failing], len(self.time))
        return (totals / self.counts)[self.slot_moment]

    @cached_property
    def slot_moment(self) -> Ints:
        return np.repeat(np.arange(len(self.time)), self.counts)

    @cached_property
    def headcount(self) -> Floats:
        """How many rows each set holds."""
        return self.spans.totals(np.ones(len(self.spans.enter)))


@dataclass(frozen=True, eq=False)
class _Ties:
    """The slots and failures of the moments with several failures, and which of those each is in."""

    counts: Ints
    sets: Ints
    """The set of each of those slots."""
    of_slot: Ints
    gone: Floats
    """Efron's k/d."""
    failures: Ints
    rows: Ints
    of_failure: Ints

    def spared(self, values: Floats) -> Floats:
        return total_by(self.of_slot, self.gone * values[self.sets], len(self.counts))[self.of_failure]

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


def distinct(ordered: Floats, share: float, resolution: float) -> Flags:
    """Mark the first of each group of tied times."""
    opens = np.ones(len(ordered), dtype=bool)
    opens[1:] = ordered[1:] * (1 - share) - resolution > ordered[:-1]
    return opens


def _rank(
    start: Floats, stop: Floats, failed: Flags, share: float, resolution: float
) -> tuple[Floats, Ints, Ints, Ints]:
    """The distinct failure times, how many have passed at each start and stop, and the order of the stops."""
    order = sorting_order(stop)
    ordered = stop[order]
    opens = distinct(ordered, share, resolution)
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
