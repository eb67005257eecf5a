"""Risk sets of joined rows, which stay at risk after they fail.

A set changes only where a row enters or leaves, or Efron's rule weights a tie. The slots between share it,
so a pass over the sets takes time by the number of rows, however many failures they hold.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from mendwise.arrays import Floats, Ints, sorting_order
from mendwise.models.semiparametric.risk.rows import SAME_TIME, Rows
from mendwise.models.semiparametric.risk.sets import RiskSets, distinct
from mendwise.models.semiparametric.risk.spans import Spans


class JoinedRiskSets(RiskSets):
    """There is one stratum. The rows keep their order, and `failing` is in order of time."""

    def _place(self, rows: Rows, reorder: bool) -> tuple[Ints, Ints]:
        assert rows.failures is not None
        by_time = sorting_order(rows.failures.time)
        ordered = rows.failures.time.take(by_time)
        opens = distinct(ordered, SAME_TIME, rows.resolution)
        self.time, self.moment = ordered[opens], np.cumsum(opens) - 1
        self.stratum = np.zeros(len(self.time), dtype=np.intp)
        self.failing = rows.failures.row.take(by_time)
        count = rows.failures.count
        self.multiple = count.take(by_time).astype(float) if count.max() > 1 else np.ones(len(count))
        enter, leave = (
            self._passed(ends * (1 + SAME_TIME) + rows.resolution) for ends in (rows.start, rows.stop)
        )
        np.minimum.at(enter, self.failing, self.moment)
        return enter, leave

    def _passed(self, times: Floats) -> Ints:
        """How many moments each time has passed. Searching in order keeps to the processor's cache."""
        order, passed = sorting_order(times), np.empty(len(times), dtype=np.intp)
        passed[order] = np.searchsorted(self.time, times[order], side="right")
        return passed

    def _spans(self) -> Spans:
        opens = np.zeros(self.size + 1, dtype=bool)
        opens[[0, -1]] = opens[self.enter] = opens[self.leave] = True
        if self._ties:
            opens[self._ties.sets] = opens[self._ties.sets + 1] = True
        self._set_bounds = np.flatnonzero(opens)
        self._repeats = np.diff(self._set_bounds)
        self._slot_set = np.arange(len(self._set_bounds)).repeat(np.append(self._repeats, 1))
        if self._ties:
            self._ties = replace(self._ties, sets=self._slot_set[self._ties.sets])
        return Spans(self._slot_set[self.enter], self._slot_set[self.leave], len(self._repeats))

    def repeated(self, values: Floats) -> Floats:
        return values * self._repeats

    def by_set(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._set_bounds[:-1])

    def running(self, values: Floats, first: int, ends: Ints) -> Floats:
        totals = np.append(0.0, np.cumsum(self.repeated(values)))
        return np.asarray(np.interp(ends, self._set_bounds, totals))

    def at_failure(self, columns: Floats, weight: Floats | None = None) -> Iterable[Floats]:
        failures = self.multiple if weight is None else self.multiple * weight[self.bounds[self.moment]]
        by_row = csc_array((failures, self.failing, self._failure_bounds), (len(self.events), len(columns)))
        evened = np.empty(columns.shape)
        for index, values in enumerate(columns.T):
            evened[:, index] = self._evened(values)
        totals: Floats = by_row @ evened
        return totals.T

    @cached_property
    def moment_set(self) -> Ints:
        return self._slot_set.take(self.bounds[:-1])

    @cached_property
    def _failure_bounds(self) -> Ints:
        """Each set's first of `failing`, then their number. Tied failures all go with their first set."""
        return np.append(0, np.cumsum(np.bincount(self._failure_set, minlength=len(self._repeats))))
