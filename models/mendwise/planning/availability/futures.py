"""The traces of every model and device, gathered into one set of arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.models.options import Progress
from mendwise.planning.availability.effort import PAIRS_AT_ONCE
from mendwise.planning.availability.tracing import TimeGrid, Trace
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.scenarios import Scenarios

_CURVES = ("expected_by_cell", "intensity", "running", "in_pm", "surviving")
_TOTALS = (
    "expected",
    "failures",
    "pms",
    "hours",
    "pm_time",
    "survival",
    "runaway",
    "beyond",
    "extra_cost",
    "extra_hours",
)


@dataclass(frozen=True, eq=False)
class Futures:
    curves: dict[str, Floats]
    """Means over devices and paths, by grid point, draw and half."""
    totals: dict[str, Floats]
    """By device, draw and repeat. `wait` is the time to the next failure, infinite if it never comes."""

    def relative_price(self, weights: Floats) -> tuple[float, float]:
        """The cost and the downtime of the failures to come, over those of the mean repair on record."""
        names = ("expected", "extra_cost", "extra_hours")
        failures, cost, hours = (float(self.totals[name].mean(axis=(0, 2)) @ weights) for name in names)
        return 1 + cost / max(failures, 1e-300), 1 + hours / max(failures, 1e-300)


def futures_of(
    scenarios: Scenarios, grid: TimeGrid, devices: Ints | None, repeats: int, progress: Progress
) -> Futures:
    count = 1 if devices is None else len(devices)
    since_pm = scenarios.since_task()
    at_once = max(PAIRS_AT_ONCE // (len(scenarios.weights) * repeats * grid.cells), 1)
    curves: dict[str, Floats] = dict.fromkeys(_CURVES, np.zeros(()))
    totals: dict[str, list[Floats]] = {name: [] for name in (*_TOTALS, "wait")}
    for first in range(0, count, at_once):
        progress(first / count)
        some = None if devices is None else devices[first : first + at_once]
        batches = list(scenarios.batches(some, repeats, series=first))
        traces = [Trace(batch, grid, np.zeros(1) if some is None else since_pm[some]) for batch in batches]
        for name in _CURVES:
            curves[name] = curves[name] + np.vstack([getattr(trace, name) for trace in traces])
        for name in totals:
            each = (
                _waits(batches, scenarios) if name == "wait" else (getattr(trace, name) for trace in traces)
            )
            totals[name].append(np.hstack([a.reshape(c.shape) for a, c in zip(each, batches, strict=True)]))
    return Futures(
        {name: sums.T.reshape(sums.shape[1], -1, 2) / (count * repeats / 2) for name, sums in curves.items()},
        {name: np.vstack(parts) for name, parts in totals.items()},
    )


def _waits(batches: list[Batch], scenarios: Scenarios) -> Iterator[Floats]:
    for batch in batches:
        limit = np.full(len(batch.cohort), 1000 * scenarios.record.mtbf)
        wait = batch.cohort.wait(-np.log(batch.random.uniform("failure", np.arange(len(limit)))), limit)
        yield np.where(wait < limit * (1 - 1e-9), wait, np.inf)
