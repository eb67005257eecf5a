"""Risk sets, without a loop over them.

Failures are lined up by stratum and time, one to a *slot*. Each row is then at risk over one range of
slots, so every sum over a risk set is a running total. Efron's rule for d tied failures only changes
a weight: in the k-th of their slots, counting from 0, the rows that fail count for 1 - k/d.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.models.semiparametric.risk.spans import Spans

SAME_TIME = 1e-10
"""Times on different rows that are closer than this share of themselves are tied."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row is at risk over (start, stop] and ends in `events` failures, which may be several."""

    start: Floats
    stop: Floats
    events: Ints
    stratum: Ints
    """Counted from 0, as is `cluster`."""
    cluster: Ints
    x: Floats
    """One column a covariate. Column-major order is fastest."""
    resolution: float = 0.0
    """The rounding error in times that are differences of larger ones."""

    def __len__(self) -> int:
        return len(self.stop)

    def take(self, index: Ints) -> "Rows":
        times = self.start.take(index), self.stop.take(index)
        counts = self.events.take(index), self.stratum.take(index), self.cluster.take(index)
        return Rows(*times, *counts, self.x.T.take(index, axis=1).T, self.resolution)


class RiskSets:
    """A *moment* is a time at which a stratum has failures; it has one slot for each of them.

    With `reorder`, the rows are put in the order of their slots, which is `order`. That costs a copy of
    each column, and repays it over many sums: neighbouring rows then touch neighbouring memory.
    """

    def __init__(self, rows: Rows, efron: bool = False, reorder: bool = False) -> None:
        failed = rows.events > 0
        self.time, enter, leave, self.order = _rank(rows.start, rows.stop, failed, SAME_TIME, rows.resolution)
        self.stratum = np.zeros(len(self.time), dtype=np.intp)
        if rows.stratum.any():
            width = len(self.time) + 1
            offset = rows.stratum.astype(float) * width
            keys, enter, leave, self.order = _rank(offset + enter, offset + leave, failed, 0.0, 0.0)
            self.stratum, rank = np.divmod(keys.astype(np.intp), width)
            self.time = self.time[rank - 1]
        self.events = rows.events.astype(float)
        if reorder:
            enter, leave, self.events = enter[self.order], leave[self.order], self.events[self.order]
        self.failing = np.flatnonzero(self.events > 0)
        self.moment = leave[self.failing] - 1
        """When each of the `failing` rows fails."""
        self.counts = np.bincount(self.moment, self.events[self.failing], len(self.time)).astype(np.intp)
        self.bounds = np.concatenate([[0], np.cumsum(self.counts)])
        """Each moment's first slot, then the number of slots."""
        self.size = int(self.bounds[-1])
        self._ties, self._efron = None, efron
        if self.size > len(self.time):
            enter, leave, self._ties = self.bounds[enter], self.bounds[leave], _Ties.among(self)
        self.spans = Spans(enter, leave, self.size)

    def at_risk(self, values: Floats, careful: bool = False) -> Floats:
        """For each slot, the sum of the rows' `values` over its risk set."""
        totals = self.spans.totals(values, careful)
        if self._efron and (ties := self._ties):
            totals[ties.slots] -= ties.gone * np.bincount(ties.of_row, values[ties.rows])[ties.of_slot]
        return totals

    def while_at_risk(self, values: Floats, careful: bool = False) -> Floats:
        """For each row, the sum of the slots' `values` over those at which it is at risk."""
        sums = self.spans.over(values, careful)
        if self._efron and (ties := self._ties):
            sums[ties.rows] -= np.bincount(ties.of_slot, ties.gone * values[ties.slots])[ties.of_row]
        return sums

    def at_failure(self, values: Floats) -> Floats:
        """For each row, the sum of the slots' `values` over its own failures. Ties share their mean."""
        sums = values.take(self._own_slot)
        if ties := self._ties:
            sums[ties.rows] = (np.bincount(ties.of_slot, values[ties.slots]) / ties.counts)[ties.of_row]
        sums *= self.events
        return sums

    def of_failures(self, values: Floats) -> Floats:
        """For each slot, the value on the row that fails. Ties share their mean."""
        totals = np.bincount(self.moment, (self.events * values)[self.failing], len(self.time))
        return (totals / self.counts)[self.slot_moment]

    @cached_property
    def _own_slot(self) -> Ints:
        return self.spans.leave - 1

    @cached_property
    def slot_moment(self) -> Ints:
        return np.repeat(np.arange(len(self.time)), self.counts)

    @cached_property
    def headcount(self) -> Floats:
        """How many rows are at risk in each slot."""
        return self.spans.totals(np.ones(len(self.spans.enter)))


@dataclass(frozen=True, eq=False)
class _Ties:
    """The slots and failing rows of the moments with several failures, and which of those each is in."""

    counts: Ints
    slots: Ints
    of_slot: Ints
    gone: Floats
    """Efron's k/d."""
    rows: Ints
    of_row: Ints

    @staticmethod
    def among(sets: RiskSets) -> "_Ties":
        shared = sets.counts > 1
        moments = np.flatnonzero(shared)
        counts = sets.counts[moments]
        of_slot = np.repeat(np.arange(len(moments)), counts)
        place = np.arange(len(of_slot)) - (np.cumsum(counts) - counts)[of_slot]
        tied = np.flatnonzero(shared[sets.moment])
        of_row = (np.cumsum(shared) - 1)[sets.moment[tied]]
        slots = sets.bounds[moments][of_slot] + place
        return _Ties(counts, slots, of_slot, place / counts[of_slot], sets.failing[tied], of_row)


def _rank(
    start: Floats, stop: Floats, failed: Flags, share: float, resolution: float
) -> tuple[Floats, Ints, Ints, Ints]:
    """The distinct failure times, how many have passed at each start and stop, and the order of the stops."""
    order = np.argsort(stop)
    ordered = stop[order]
    opens = np.ones(len(stop), dtype=bool)
    opens[1:] = ordered[1:] * (1 - share) - resolution > ordered[:-1]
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
