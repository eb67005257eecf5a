"""Aalen's least squares: at each failure, regress who failed on the covariates of those at risk.

The step is (X'X)^-1 X' dN. Every entry of X'X is a running total over risk sets, and the matrices of
all the moments are inverted together.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from mendwise.arrays import Floats, total_by
from mendwise.models.semiparametric.risk.sets import RiskSets, Rows
from mendwise.models.semiparametric.risk.spans import Spans


class AdditiveSteps:
    """`x` has a row for each function: ones for the baseline, then the standardised covariates."""

    def __init__(self, rows: Rows, sets: RiskSets, x: Floats) -> None:
        self.rows, self.sets, self.x = rows, sets, x
        moment_of = np.append(sets.slot_moment, len(sets.time))
        self.spans = Spans(moment_of[sets.spans.enter], moment_of[sets.spans.leave], len(sets.time))
        squares = cross_products(x, self.spans.totals)
        headcount = squares[0, 0]
        # With hardly more devices than coefficients, one step could outweigh all the others.
        self.kept = headcount >= min(3 * (len(x) - 1), np.ceil(headcount.max() / 2))
        self.inverse = invert_each(squares)
        self.inverse *= self.kept
        self._events = rows.events[sets.failing]
        failing_x = x[:, sets.failing]
        self.jumps = np.array([np.einsum("kf,kf->f", row[:, sets.moment], failing_x) for row in self.inverse])
        """What one failure on each failing row adds to each function."""
        self.steps = self.by_moment(self.jumps)

    def by_moment(self, values: Floats) -> Floats:
        """Values for each failing row, summed over each moment's failures."""
        return total_by(self.sets.moment, (values * self._events).T, len(self.sets.time)).T

    def weighted_variance(self, weights: Floats) -> Floats:
        """The covariance of the functions' steps, each summed with its own row of `weights`."""
        parts = self.jumps * weights[:, self.sets.moment]
        variance: Floats = (parts * self._events) @ parts.T
        return variance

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
    """X'X for each group that `totals` sums over, the groups running along the last axis."""
    squares = np.empty((len(x), len(x), len(totals(x[0]))))
    for a, b in combinations_with_replacement(range(len(x)), 2):
        squares[a, b] = squares[b, a] = totals(x[a] * x[b])
    return squares


def invert_each(squares: Floats) -> Floats:
    """Invert in place by sweeping. Where a column adds nothing to those before it, it gets zeros."""
    noise = [1e-9 * squares[k, k] + 1e-13 * squares[k, k].max() for k in range(len(squares))]
    for k, floor in enumerate(noise):
        column = squares[k].copy()
        reciprocal = np.divide(1.0, column[k], out=np.zeros(len(floor)), where=column[k] > floor)
        scaled = column * reciprocal
        for row, entry in zip(squares, column, strict=True):
            row -= entry * scaled
        squares[k] = squares[:, k] = scaled
        squares[k, k] = -reciprocal
    return np.negative(squares, out=squares)
