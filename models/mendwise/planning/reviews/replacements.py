"""Devices that are cheaper to replace than to keep.

A new device, kept for its best life, costs a steady amount a year, its price included. An old one is best
replaced when its own failures come to cost more than that.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.models.process import Cohort
from mendwise.planning.advice import LEAST_SAVING, STRETCH
from mendwise.planning.reviews.fitted import FittedGroup
from mendwise.planning.reviews.results import Replacement
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.record import MOST_EVENTS
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.simulation.simulator import Paths, Policy, simulate

_DRAWS, _REPEATS = 32, 2
_PERIODS = 16
_LONGEST_LIFE = 8
"""In horizons."""
_DEVICES_AT_ONCE = 200


def replacements_in(group: FittedGroup, scenarios: Scenarios) -> Iterator[Replacement]:
    """Under `scenarios`, in which the tasks go on as advised."""
    jobs, year = group.jobs, group.year
    if group.options.costs.replacement is None or jobs.replaces or not year:
        return
    repair, price = jobs.costs[Kind.REPAIR], np.fmax(jobs.costs, jobs.direct_costs)[Kind.REPLACEMENT]
    if not repair > 0:
        return
    scenarios = replace(scenarios, draw_count=_DRAWS)
    period, ahead, life = _periods(scenarios, group.options.horizon or scenarios.record.default_horizon)
    worth = np.exp(-scenarios.discount * period * (np.arange(life) + 0.5))
    running = np.flatnonzero(group.in_service)
    for first in range(0, len(running), _DEVICES_AT_ONCE):
        devices = running[first : first + _DEVICES_AT_ONCE]
        kept, new = (repair * failures for failures in _failures(scenarios, devices, period, ahead, life))
        steady = (price + np.cumsum(new * worth, axis=2)) / np.cumsum(worth)
        best_life = np.einsum("ndp,d->np", steady, scenarios.weights).argmin(axis=1)
        excess = kept - np.take_along_axis(steady, best_life[:, None, None], axis=2)
        for name, own, cost in zip(group.ids(devices), excess, kept, strict=True):
            stake = scenarios.weights @ cost @ worth[:ahead]
            if found := _best_time(own, worth[:ahead], scenarios.weights, LEAST_SAVING * stake):
                yearly = found[1] / (period * worth[:ahead].sum()) * year
                yield Replacement(
                    device=name, group=group.name, due_in=found[0] * period, saving_per_year=yearly
                )


def _periods(scenarios: Scenarios, horizon: float) -> tuple[float, int, int]:
    """The length of a period, and how many make the horizon and a new device's longest life.

    A period holds whole PM cycles, lest the end of a cycle be taken for old age.
    """
    acting = (
        task.interval
        for task in scenarios.tasks.values()
        if np.isfinite(task.interval)
        and any(c.process.traits.responds_to(task) for c in scenarios.candidates)
    )
    cycle = max(acting, default=horizon / _PERIODS)
    period = cycle * max(round(horizon / _PERIODS / cycle), 1)
    ahead = max(round(horizon / period), 1)
    life = np.clip(STRETCH * scenarios.record.oldest / period, ahead, _LONGEST_LIFE * ahead)
    return period, ahead, int(life)


def _best_time(excess: Floats, worth: Floats, weights: Floats, least: float) -> tuple[float, float] | None:
    """In periods, with the saving. `excess` is the old device's cost less a new one's, by draw and period."""
    savings = np.cumsum((excess * worth)[:, ::-1], axis=1)[:, ::-1]
    best = int((weights @ savings).argmax())
    if not weights @ savings[:, best] >= least or (savings[:, best] > 0) @ weights < 0.5:
        return None
    due = np.interp(0.0, weights @ excess[:, best - 1 : best + 1], [best - 0.5, best + 0.5]) if best else 0.0
    return float(due), float(weights @ savings[:, best])


@dataclass(frozen=True)
class _Readings(Policy):
    """Ends a step with each period."""

    period: float

    def next_action(self, paths: Paths, cohort: Cohort) -> tuple[Floats, Kind]:
        return (np.floor(paths.now / self.period + 1e-9) + 1) * self.period - paths.now, Kind.READING


def _failures(
    scenarios: Scenarios, devices: Ints, period: float, ahead: int, life: int
) -> tuple[Floats, Floats]:
    """Of each device if it is kept, and of a new one in its place, by device, draw and period."""
    kept, new = [], []
    for batch in scenarios.batches(devices, _REPEATS):
        kept.append(_by_period(batch, batch.cohort, period, ahead))
        new.append(_by_period(batch, batch.process.cohort(replace(batch.origin, new=True)), period, life))
    return np.concatenate(kept, axis=1), np.concatenate(new, axis=1)


def _by_period(batch: Batch, cohort: Cohort, period: float, periods: int) -> Floats:
    expected = np.zeros((len(cohort), periods))
    for step in simulate(
        cohort,
        _Readings(period),
        period * periods,
        batch.random,
        np.arange(len(cohort)) % batch.streams,
        most_failures=MOST_EVENTS,
        failing=batch.traits.repair != "none",
        programme=batch.programme,
    ):
        number = np.minimum((step.paths.now + step.length / 2) // period, periods - 1).astype(int)
        expected[step.paths.number, number] += step.expected
    by_draw: Floats = expected.reshape(*batch.shape, periods).mean(axis=2)
    return by_draw
