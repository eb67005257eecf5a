"""Array types, and running totals that restart at each device or life."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]
Column: TypeAlias = NDArray[Any]
"""Numbers with NaN where missing, or objects: text with None where missing."""


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of mapping each afresh."""
    np.empty(30_000_000, dtype=np.uint8)


def is_given(column: Column) -> Flags:
    given: Flags = np.not_equal(column, np.array(None)) if column.dtype == object else ~np.isnan(column)
    return given


def filled(value: Any, size: int) -> Column:
    """A read-only column of one value, which takes no memory."""
    return np.broadcast_to(np.array(value), size)


def rows_of(column: Column, index: Ints) -> Column:
    """`column[index]`, which leaves a `filled` column taking no memory."""
    return filled(column[0], len(index)) if len(column) and not column.strides[0] else column[index]


def run_starts(keys: NDArray[Any]) -> Flags:
    """Mark the first of each run of equal keys."""
    starts = np.ones(len(keys), dtype=bool)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def sorting_order(values: Floats) -> Ints:
    """A stable `argsort` of finite numbers, several times faster on long arrays.

    NumPy sorts integers much faster than it finds an order, so each position rides in its value's last bits.
    """
    if len(values) < 2_000:
        return np.argsort(values, kind="stable")
    last_bits = (1 << len(values).bit_length()) - 1
    order: NDArray[np.int64] = np.abs(values - values.min()).view(np.int64)
    order &= ~last_bits
    order |= np.arange(len(values))
    order.sort()
    order &= last_bits
    # Values that differ only in those bits are still in their first order.
    ordered = values.take(order)
    if (ordered[1:] < ordered[:-1]).any():
        order = order.take(np.argsort(ordered, kind="stable"))
    return order


def recurrence(carry: NDArray[Any], add: NDArray[Any]) -> Floats:
    """Solve y[i] = carry[i] * y[i - 1] + add[i] along the first axis.

    The recurrence is a bidiagonal system, so LAPACK runs the loop.
    """
    if add.size == 0:
        return np.zeros(add.shape)
    band = np.zeros((2, len(carry)), order="F")
    np.negative(carry[1:], out=band[1, :-1], dtype=float)
    solution: Floats = dtbtrs(band, add.reshape(len(add), -1), uplo="L", diag="U")[0]
    return solution.reshape(add.shape)


def running_total(values: NDArray[Any], restarts: Flags) -> Floats:
    """A cumulative sum that restarts, so that no run inherits another's rounding error."""
    return recurrence(~restarts, values)


def previous(values: NDArray[Any], restarts: Flags, first: float = 0) -> NDArray[Any]:
    """Each element's predecessor, or `first` where a run restarts."""
    shifted = np.roll(values, 1, axis=0)
    shifted[restarts] = first
    return shifted


def latest(marked: Flags, restarts: Flags) -> Ints:
    """The index of the last marked element so far in each run, or -1."""
    index = np.arange(len(marked))
    found = np.maximum.accumulate(np.where(marked | restarts, index, 0))
    return np.where(marked[found], found, -1)


def pick(values: Column, index: Ints, otherwise: Any) -> Column:
    """`values[index]`, where an index of -1 gives `otherwise`."""
    picked: Column = np.append(values, np.array([otherwise], dtype=values.dtype))[index]
    return picked


def total_by(groups: Ints, values: NDArray[Any], size: int) -> Floats:
    """Sum the rows of `values` within each of `size` groups."""
    if values.ndim == 1:
        return np.bincount(groups, values, size).astype(float, copy=False)
    totals = np.zeros((size, values.shape[1]))
    for index, column in enumerate(values.T):
        totals[:, index] = np.bincount(groups, column, size)
    return totals
