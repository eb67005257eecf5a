"""The rows of a partial likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Floats, Ints, run_starts

SAME_TIME = 1e-10
"""Times on different rows that are closer than this share of themselves are tied."""


@dataclass(frozen=True, eq=False)
class Failures:
    """When each row fails, in the order of the rows, and how many times at once."""

    row: Ints
    time: Floats
    count: Ints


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
    failures: Failures | None = None
    """Given where rows were joined, so that their `events` no longer all fall at `stop`."""

    def __len__(self) -> int:
        return len(self.stop)

    def take(self, index: Ints) -> "Rows":
        times = self.start.take(index), self.stop.take(index)
        counts = self.events.take(index), self.stratum.take(index), self.cluster.take(index)
        return Rows(*times, *counts, self.x.T.take(index, axis=1).T, self.resolution)


def joined(rows: Rows) -> Rows:
    """Make one row of each run that follows on with the same covariates, if that halves the rows.

    The risk sets stay the same. Where covariates belong to devices, a device becomes a single row.
    """
    if rows.stratum.any():
        return rows
    # Two failures of one row must not tie, so a row that short stays apart.
    short = rows.stop - rows.start < 100 * (SAME_TIME * rows.stop + rows.resolution)
    begins = (rows.start != np.roll(rows.stop, 1)) | run_starts(rows.cluster) | short
    for column in rows.x.T:
        begins |= run_starts(column)
    first, failed = np.flatnonzero(begins), np.flatnonzero(rows.events)
    if 2 * len(first) > len(rows):
        return rows
    return replace(
        rows.take(first),
        stop=rows.stop[np.append(first[1:], len(rows)) - 1],
        events=np.add.reduceat(rows.events, first),
        failures=Failures(np.cumsum(begins)[failed] - 1, rows.stop[failed], rows.events[failed]),
    )
