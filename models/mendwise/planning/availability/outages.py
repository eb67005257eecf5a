"""From failures to the chance of being down.

A device is under repair at t if it failed at some s and the repair outlasts t - s. So with m the expected
count of failures and S the repair's survival function, the chance is the integral of S(t - s) dm(s).
Holcomb's approximation, which Jung uses, is lambda(t) / (lambda(t) + mu).
"""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.planning.availability.futures import Futures
from mendwise.planning.availability.tracing import TimeGrid

_QUANTILES = (np.arange(4096) + 0.5) / 4096


@dataclass(frozen=True, eq=False)
class Outage:
    """The share of time under repair, at each point and over the horizon. Halves are by draw."""

    curve: Floats
    halves: Floats
    mean: float
    mean_halves: Floats
    planned: Floats | float = 0.0
    mean_planned: float = 0.0


def running_intensity(futures: Futures, grid: TimeGrid, weights: Floats) -> Floats:
    curves = futures.curves
    running = curves["running"].mean(axis=2) @ weights
    rate = curves["intensity"].mean(axis=2) @ weights / np.maximum(running, 1e-300)
    if rate[0] > 2 * rate[1]:
        # A falling hazard starts at infinity. The first cell's mean stands in.
        rate[0] = min(rate[0], curves["expected_by_cell"][1].mean(axis=1) @ weights / grid.cell)
    known = np.flatnonzero(running > 0)
    return np.asarray(np.interp(np.arange(len(rate)), known, rate[known]))


def holcomb_outage(futures: Futures, grid: TimeGrid, intensity: Floats, weights: Floats) -> Outage:
    def down(rate: Floats) -> Floats:
        load: Floats = rate * grid.jobs.downtimes[Kind.REPAIR]
        return load / (1 + load)

    by_cell = down(np.diff(futures.curves["expected_by_cell"], axis=0) / grid.cell)
    halves = down(futures.curves["intensity"] / np.maximum(futures.curves["running"], 1e-300))
    halves[0] = np.minimum(halves[0], np.maximum(by_cell[0], down(intensity[0])))
    mean_halves = by_cell.mean(axis=0)
    return Outage(down(intensity), halves, float(mean_halves.mean(axis=1) @ weights), mean_halves)


def repair_outage(futures: Futures, grid: TimeGrid, weights: Floats, routine: float) -> Outage:
    """`routine` is the share of time that the other tasks take. It is spread evenly."""
    failures = np.diff(futures.curves["expected_by_cell"], axis=0) * futures.relative_price(weights)[1]
    lag = np.arange(0, grid.cells + 1, grid.stride)[:, None] - np.arange(grid.cells)
    still_down = (
        np.diff(_mean_up_to(grid, np.linspace(0, grid.horizon, grid.cells + 1)), prepend=0) / grid.cell
    )
    halves = np.minimum(np.tensordot(still_down[np.maximum(lag, 0)], failures, 1), 1.0)
    left = grid.horizon - (np.arange(8 * grid.cells) + 0.5) * grid.cell / 8
    lost = _mean_up_to(grid, left).reshape(-1, 8).mean(axis=1)
    mean_halves = np.minimum(np.tensordot(lost, failures, 1) / grid.horizon, 1.0)
    return Outage(
        halves.mean(axis=2) @ weights,
        halves,
        float(mean_halves.mean(axis=1) @ weights),
        mean_halves,
        futures.curves["in_pm"].mean(axis=2) @ weights + routine,
        float(futures.totals["pm_time"].mean(axis=(0, 2)) @ weights / grid.horizon) + routine,
    )


def _mean_up_to(grid: TimeGrid, limit: Floats) -> Floats:
    """The mean of a repair's length cut off at `limit`, which is S integrated that far."""
    lengths = grid.jobs.sizes("downtime_hours", np.full(len(_QUANTILES), Kind.REPAIR), _QUANTILES)
    lengths *= grid.jobs.downtimes[Kind.REPAIR] / max(lengths.mean(), 1e-300)
    shorter = np.searchsorted(lengths, limit)
    mean: Floats = (np.append(0.0, lengths.cumsum())[shorter] + limit * (len(lengths) - shorter)) / len(
        lengths
    )
    return mean
