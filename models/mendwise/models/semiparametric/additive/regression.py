"""Aalen's least squares: at each failure, regress who failed on the covariates of those at risk.

The step is (X'X)^-1 X' dN. Every entry of X'X is a running total over risk sets, and the matrices of
all the moments are inverted together.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from mendwise.arrays import Floats, Ints, total_by
from mendwise.models.semiparametric.proportional.likelihood import weighted_square
from mendwise.models.semiparametric.risk.rows import Rows
from mendwise.models.semiparametric.risk.sets import RiskSets
from mendwise.models.semiparametric.risk.spans import Spans

_CHUNK = 2048


class AdditiveSteps:
    """`x` has a row for each function: ones for the baseline, then the standardised covariates."""

    def __init__(self, rows: Rows, sets: RiskSets, x: Floats) -> None:
        self.rows, self.sets, self.x = rows, sets, x
        moment_of = np.append(sets.slot_moment, len(sets.time))
        self.spans = Spans(moment_of[sets.spans.enter], moment_of[sets.spans.leave], len(sets.time))
        self._inverse = cross_products(x, self.spans.totals)
        headcount = self._inverse[0]
        # With hardly more devices than coefficients, one step could outweigh all the others.
        self.kept = headcount >= min(3 * (len(x) - 1), np.ceil(headcount.max() / 2))
        invert_each(self._inverse, len(x))
        self._inverse *= self.kept
        self._events, self._places = rows.events[sets.failing], places(len(x))
        self.jumps = np.zeros((len(x), len(sets.failing)))
        """What one failure on each failing row adds to each function."""
        for jump, row in zip(self.jumps, self._places, strict=True):
            for place, column in zip(row, x, strict=True):
                jump += self._inverse[place][sets.moment] * column[sets.failing]
        self.steps = np.array([self.by_moment(jump) for jump in self.jumps])

    def loadings(self, mix: Floats) -> Floats:
        """mix' (X'X)^-1 at each moment: it turns a row's covariates into its weight in that mix of steps."""
        return np.array([mix @ self._inverse[row] for row in self._places])

    def precisions(self) -> Floats:
        """For each function and moment, one over the diagonal of (X'X)^-1, or zero where there is no step."""
        diagonal = self._inverse[np.diag(self._places)]
        np.divide(1.0, diagonal, out=diagonal, where=diagonal > 0)
        return diagonal

    def by_moment(self, values: Floats) -> Floats:
        """Values for each failing row, summed over each moment's failures."""
        return total_by(self.sets.moment, values * self._events, len(self.sets.time))

    def weighted_variance(self, weights: Floats) -> Floats:
        """The covariance of the functions' steps, each summed with its own row of `weights`."""
        parts = weights[:, self.sets.moment]
        parts *= self.jumps
        return weighted_square(parts.T, self._events.astype(float))

    def cluster_errors(self, loadings: Floats) -> Floats:
        """Each cluster's part in an estimate's error: its residuals, weighted by x . loadings(moment)."""
        sets, x = self.sets, self.x
        parts = np.zeros(len(self.rows))
        parts[sets.failing] = self._events * np.einsum(
            "kf,kf->f", loadings[:, sets.moment], x[:, sets.failing]
        )
        for a, b in combinations_with_replacement(range(len(x)), 2):
            both = loadings[a] * self.steps[b] + (a != b) * loadings[b] * self.steps[a]
            parts -= x[a] * x[b] * self.spans.over(both)
        return np.bincount(self.rows.cluster, parts).astype(float, copy=False)


def cross_products(x: Floats, totals: Callable[[Floats], Floats]) -> Floats:
    """The upper triangle of X'X, with a column for each group that `totals` sums over."""
    first, second = np.triu_indices(len(x))
    packed = np.empty((len(first), len(totals(x[0]))))
    for entry, a, b in zip(packed, first, second, strict=True):
        entry[:] = totals(x[a] * x[b])
    return packed


def places(size: int) -> Ints:
    """Indexing upper triangles with this gives the whole matrices."""
    place, upper = np.zeros((size, size), dtype=np.intp), np.triu_indices(size)
    place[upper] = place.T[upper] = np.arange(len(upper[0]))
    return place


def invert_each(packed: Floats, size: int) -> Floats:
    """Invert in place by sweeping. Where a column adds nothing to those before it, it gets zeros."""
    place = places(size)
    rounding = [1e-13 * packed[entry].max() for entry in np.diag(place)]
    for first in range(0, packed.shape[1], _CHUNK):
        chunk = packed[:, first : first + _CHUNK]
        squares = chunk[place]
        for k in range(size):
            column, floor = squares[k].copy(), 1e-9 * chunk[place[k, k]] + rounding[k]
            reciprocal = np.divide(1.0, column[k], out=np.zeros(len(floor)), where=column[k] > floor)
            squares -= column[:, None] * (column * reciprocal)
            squares[k] = squares[:, k] = column * reciprocal
            squares[k, k] = -reciprocal
        chunk[:] = -squares[np.triu_indices(size)]
    return packed
