"""Expected failures without simulation, where a repair leaves a state that depends only on when it is done.

That holds for Kijima I repair and for perfect repair. The last failure before t fell at some x, or there was
none. So with M the expected count and S(t | x) the chance of lasting to t after a repair at x,

    P(a failure by t) = the integral over (0, t) of S(t | x) dM(x).

With M taken as straight within each cell of a grid, that is a triangular system. Its error falls with the
square of the cell, so two grids together cancel it.
"""

from functools import cache

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.models.process import Cohort

MOST_PATHS = 32
"""For more than these, simulation is as quick."""

_EVALUATIONS = 2500
_FEWEST_CELLS = 8
_SURE_EXPOSURE = 12.0
_PAIR = (np.polynomial.legendre.leggauss(2)[0] + 1) / 2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def forgets_earlier_repairs(cohort: Cohort, time: Floats) -> bool:
    """Whether a device that is repaired at `time` is the same, with or without repairs before."""
    paths = np.arange(len(cohort))
    once, twice = (
        _repaired(cohort, paths, time),
        _repaired(_repaired(cohort, paths, 0.4 * time), paths, 0.6 * time),
    )
    return bool(np.allclose(once.cumulative(time / 3), twice.cumulative(time / 3), rtol=1e-9, atol=0))


def expected_failures(cohort: Cohort, time: Floats) -> Floats:
    """Of each path within its `time`, if nothing is done but repairs."""
    cells = max(int(np.sqrt(_EVALUATIONS / len(cohort)) / 2), _FEWEST_CELLS)
    coarse, fine = (_on_grid(cohort, time, count) for count in (cells, 2 * cells))
    return np.maximum(fine + (fine - coarse) / 3, fine / 2)


def _on_grid(cohort: Cohort, time: Floats, cells: int) -> Floats:
    paths = len(cohort)
    width, (row, column) = time[:, None, None] / cells, _below_diagonal(cells)
    ends, path = np.arange(1.0, cells + 1)[:, None] * width, np.arange(paths)[:, None, None]

    def survival(repaired_at: Floats, until: Floats, of: Ints = path) -> Floats:
        of, repaired_at, until = np.broadcast_arrays(of, repaired_at, until)
        exposure = _repaired(cohort, of.ravel(), repaired_at.ravel()).cumulative(
            (until - repaired_at).ravel()
        )
        return np.exp(-exposure).reshape(of.shape)

    kernel = np.zeros((paths, cells, cells))
    kernel[:, row, column] = survival((column[:, None] + _PAIR) * width, ends[:, row]).mean(axis=-1)
    # Within its own cell S may fall to nothing, so the nodes go only as far back as it lasts.
    each, limit = np.arange(paths).repeat(cells), width.repeat(cells)
    lasts = _repaired(cohort, each, ends.ravel()).wait(np.full(len(each), _SURE_EXPOSURE), limit)
    lasts = lasts.reshape(ends.shape)
    own = survival(ends - lasts * (_NODES + 1) / 2, ends) @ _WEIGHTS / 2 * (lasts / width)[..., 0]
    kernel[:, np.arange(cells), np.arange(cells)] = np.maximum(own, 1e-30)
    failed = -np.expm1(-cohort.take(each).cumulative(ends.ravel()))
    return np.asarray(np.linalg.solve(kernel, failed.reshape(ends.shape)).sum(axis=(1, 2)))


@cache
def _below_diagonal(cells: int) -> tuple[Ints, Ints]:
    return np.tril_indices(cells, -1)


def _repaired(cohort: Cohort, paths: Ints, after: Floats) -> Cohort:
    taken, size = cohort.take(paths), len(paths)
    taken.run(after)
    taken.act(np.full(size, Kind.REPAIR.value), lambda _: np.zeros(size), lambda: np.full(size, 0.5))
    return taken
