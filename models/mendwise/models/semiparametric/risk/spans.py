"""Sums over ranges of positions, in time that does not depend on how long the ranges are.

The quick way adds a value where its range opens, takes it away where the range closes, and keeps a
running total. That loses small values among huge ones, so the careful way never subtracts: it cuts
each range at the roundest binary position inside it, leaving the end of one block and the start of
the next, and keeps running totals within blocks.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from mendwise.arrays import Floats, Ints, total_by


class Spans:
    """Row i covers the positions from `enter[i]` up to, but not including, `leave[i]`."""

    def __init__(self, enter: Ints, leave: Ints, size: int) -> None:
        self.enter, self.leave, self.size = enter, leave, size

    def totals(self, values: Floats, careful: bool = False) -> Floats:
        """For each position, the sum of `values` over the rows that cover it."""
        if not careful:
            # Summing from the end keeps rounding away from the last, and smallest, risk sets.
            totals = np.empty(self.size)
            np.cumsum((self._changes @ values)[:0:-1], out=totals[::-1])
            return totals
        totals = np.zeros(self._padded)
        for block, rows in self._blocks:
            opening = total_by(self.enter[rows], values[rows], self._padded)
            totals += _onward(opening, max(block, 1))
            if block:
                totals += _backward(total_by(self.leave[rows] - 1, values[rows], self._padded), block)
        return totals[: self.size]

    def over(self, increments: Floats, careful: bool = False) -> Floats:
        """For each row, the sum of `increments` over the positions that it covers."""
        if not careful:
            running = np.zeros(self.size + 1)
            np.cumsum(increments, out=running[1:])
            sums: Floats = self._differences @ running
            return sums
        sums, padded = np.zeros(len(self.enter)), np.pad(increments, (0, self._padded - self.size))
        for block, rows in self._blocks:
            sums[rows] = _backward(padded, max(block, 1))[self.enter[rows]]
            if block:
                sums[rows] += _onward(padded, block)[self.leave[rows] - 1]
        return sums

    @cached_property
    def _changes(self) -> csc_array:
        """A column a row, with -1 where it enters and +1 where it leaves."""
        count = len(self.enter)
        signs, places = np.empty(2 * count), np.empty(2 * count, dtype=np.int32)
        signs[0::2], places[0::2] = -1.0, self.enter
        signs[1::2], places[1::2] = 1.0, self.leave
        signs.reshape(-1, 2)[np.flatnonzero(self.enter == self.leave)] = 0.0
        columns = np.arange(0, 2 * count + 1, 2, dtype=np.int32)
        return csc_array((signs, places, columns), shape=(self.size + 1, count))

    @cached_property
    def _differences(self) -> csr_array:
        return self._changes.T

    @property
    def _padded(self) -> int:
        return 1 << self.size.bit_length()

    @cached_property
    def _blocks(self) -> list[tuple[int, Ints]]:
        """The rows that straddle two blocks of each length; length 0 stands for a single position."""
        depth = np.where(self.enter < self.leave, np.frexp(self.enter ^ (self.leave - 1))[1], -1)
        return [((1 << int(k)) // 2, np.flatnonzero(depth == k)) for k in np.unique(depth[depth >= 0])]


def _onward(values: Floats, block: int) -> Floats:
    return values.reshape(-1, block).cumsum(axis=1).ravel()


def _backward(values: Floats, block: int) -> Floats:
    return _onward(values[::-1], block)[::-1]
