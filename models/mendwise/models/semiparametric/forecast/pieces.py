"""A baseline that is constant over pieces of the clock.

A step estimate puts all its hazard on the instants at which the record's failures fell, which a
forecast should not repeat. Forecasts use pieces that hold a few failures each, and a piece's rate is its
failures over its exposure. The last piece of a stratum is the best supported, and never ends.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints, run_starts, running_total
from mendwise.models.semiparametric.risk.rows import Rows
from mendwise.models.semiparametric.risk.sets import RiskSets
from mendwise.models.semiparametric.risk.spans import Spans
from mendwise.models.stored import stored

_JUST_BEFORE = 1 - 1e-8
"""A failure on a boundary belongs to the piece that it ends, whichever way it was rounded."""


@stored("pieces")
@dataclass(frozen=True, eq=False)
class Pieces:
    """Sorted by stratum and time. Each stratum's first piece begins at 0."""

    stratum: Ints
    begin: Floats
    reach: Floats
    """For each stratum, the latest time that was observed."""

    @staticmethod
    def around(rows: Rows, sets: RiskSets, fewest: int = 3, most: int = 64) -> "Pieces":
        """About d^(2/3) pieces for a stratum's d failures: at `most` so many, of the `fewest` or more."""
        reach = np.zeros(int(rows.stratum.max()) + 1)
        np.maximum.at(reach, rows.stratum, rows.stop)
        edges = sets.bounds[np.searchsorted(sets.stratum, np.arange(len(reach) + 1))]
        failures = np.diff(edges)
        shares = np.minimum(np.minimum(np.ceil(failures ** (2 / 3)).astype(int), failures // fewest), most)
        cuts = np.where(shares > 2, shares - 2, np.maximum(shares - 1, 0))  # The last takes two shares.
        owner = np.repeat(np.arange(len(reach)), cuts)
        number = np.arange(len(owner)) - (np.cumsum(cuts) - cuts)[owner] + 1
        slot = edges[owner] + number * failures[owner] // shares[owner] - 1
        moment = np.unique(np.searchsorted(sets.bounds, slot, side="right") - 1)
        moment = moment[sets.bounds[moment + 1] < edges[sets.stratum[moment] + 1]]
        stratum = np.concatenate([np.arange(len(reach)), sets.stratum[moment]])
        begin = np.concatenate([np.zeros(len(reach)), sets.time[moment]])
        order = np.lexsort((begin, stratum))
        return Pieces(stratum[order], begin[order], reach)

    def __len__(self) -> int:
        return len(self.begin)

    @cached_property
    def width(self) -> Floats:
        """Zero for the endless last piece of each stratum."""
        return np.maximum(np.diff(self.begin, append=0.0), 0.0)

    @cached_property
    def last(self) -> Ints:
        """Each stratum's last piece."""
        return np.flatnonzero(np.roll(run_starts(self.stratum), -1))

    def holding(self, stratum: Ints, time: Floats) -> Ints:
        """The piece that runs on from each time."""
        if len(self.reach) == 1:
            return np.searchsorted(self.begin[1:], time, side="right")
        return np.searchsorted(self._key(self.stratum, self.begin), self._key(stratum, time), "right") - 1

    def ending(self, stratum: Ints, time: Floats) -> Ints:
        """The piece that leads up to each time."""
        return self.holding(stratum, time * _JUST_BEFORE)

    def of_moments(self, sets: RiskSets) -> Ints:
        """`ending` for each moment. They are in order, so it is enough to find where each piece begins."""
        begins, times = self.begin, sets.time * _JUST_BEFORE
        if len(self.reach) > 1:
            begins, times = self._key(self.stratum, begins), self._key(sets.stratum, times)
        return np.arange(len(self)).repeat(np.diff(np.searchsorted(times, begins), append=len(times)))

    def accumulate(self, rates: Floats) -> Floats:
        """The hazard gathered before each piece begins. `rates` has a row for each draw."""
        gathered = np.roll((rates * self.width).T, 1, axis=0)
        return running_total(gathered, run_starts(self.stratum)).T

    def _key(self, stratum: Ints, time: Floats) -> Floats:
        key: Floats = stratum + np.minimum(time / self.reach[stratum], 1.0) / 2
        return key


class Overlap:
    """How long each row spends in each piece: part of its first, all of those between, part of its last."""

    def __init__(self, pieces: Pieces, stratum: Ints, start: Floats, stop: Floats) -> None:
        self.pieces, self.last = pieces, pieces.ending(stratum, stop)
        first = np.minimum(pieces.holding(stratum, start), self.last)
        self._in_last = stop - np.maximum(start, pieces.begin[self.last])
        self._crossing = np.flatnonzero(first < self.last)
        self._first = first[self._crossing]
        self._in_first = np.maximum(pieces.begin[self._first + 1] - start[self._crossing], 0.0)
        self._between = Spans(self._first + 1, self.last[self._crossing], len(pieces))

    def exposure(self, weight: Floats, careful: bool = False) -> Floats:
        """For each piece, the rows' time in it, each at its `weight`."""
        size, crossing = len(self.pieces), weight[self._crossing]
        exposure: Floats = self._between.totals(crossing, careful) * self.pieces.width
        exposure += np.bincount(self._first, crossing * self._in_first, size)
        exposure += np.bincount(self.last, weight * self._in_last, size)
        return exposure

    def integral(self, rates: Floats) -> Floats:
        """For each row, the pieces' `rates` integrated over it."""
        integral = rates[self.last] * self._in_last
        between = self._between.over(rates * self.pieces.width, careful=True)
        integral[self._crossing] += rates[self._first] * self._in_first + between
        return integral

    def total(self, values: Floats) -> Floats:
        """For each piece, the sum of `values` over the rows that end in it."""
        return np.bincount(self.last, values, len(self.pieces)).astype(float, copy=False)
