"""Simulated paths laid on a grid of elapsed time.

Failures are counted by their integrated intensity, not one by one, which leaves far less noise.
"""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.prices import Jobs
from mendwise.planning.scenarios.record import MOST_EVENTS
from mendwise.planning.schedules.policies import Periodic, Start
from mendwise.simulation.simulator import Step, simulate

_STRAGGLERS = 0.03


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """What is simulated, and the grid that it is read on."""

    horizon: float
    cells: int
    stride: int
    """Cells from one reported point to the next."""
    pm_interval: float
    jobs: Jobs
    units_per_hour: float
    """Zero where jobs are to take no time."""
    patience: int
    """The failures after which a path that has exploded, or is one of a few left, is no longer followed."""

    @property
    def cell(self) -> float:
        return self.horizon / self.cells

    @property
    def points(self) -> int:
        return self.cells // self.stride + 1

    def passed(self, time: Floats, stride: int = 1) -> Ints:
        """The last grid point that is not after `time`."""
        return np.minimum(time / (self.cell * stride) + 1e-9, self.cells // stride).astype(np.intp)


class Trace:
    """One batch's future. Curves are sums over paths, by draw and half; the rest has one entry a path."""

    def __init__(self, batch: Batch, grid: TimeGrid, since_pm: Floats) -> None:
        self.grid, size = grid, len(batch.cohort)
        _, draws, repeats = batch.shape
        self.group = np.arange(size) % batch.streams // (repeats // 2)
        self.finished, self.partial = np.zeros((2, 2 * draws, grid.cells + 2))
        self.intensity, self.running, self.in_pm, self.surviving = np.zeros((4, 2 * draws, grid.points))
        self.expected, self.failures, self.pms, self.hours, self.pm_time = np.zeros((5, size))
        self.extra_cost, self.extra_hours = np.zeros((2, size))
        """What failures take beyond their number in mean repairs, counted in such repairs."""
        self.survival, self.runaway, self.beyond = np.ones(size), np.zeros(size), np.zeros(size)
        np.add.at(self.intensity[:, 0], self.group, np.nan_to_num(batch.cohort.intensity(np.zeros(size))))
        self.running[:, 0] = self.surviving[:, 0] = size / (2 * draws)
        start = Start(since_pm=since_pm.repeat(batch.streams))
        policy = Periodic(np.full(size, grid.pm_interval), start=start)
        for failing in (True, False):
            self.elapsed, self.halfway = np.zeros(size), np.zeros(size)
            stream, sizes = np.arange(size) % batch.random.streams, grid.jobs.sizes
            for step in simulate(
                batch.cohort,
                policy,
                grid.horizon,
                batch.random,
                stream,
                most_failures=3 * MOST_EVENTS,
                sizes=sizes,
                failing=failing,
                programme=batch.programme,
            ):
                self._follow(step) if failing else self._survive(step)

    @property
    def expected_by_cell(self) -> Floats:
        curve: Floats = (self.finished.cumsum(axis=1) + self.partial)[:, :-1]
        return curve

    def _move(self, step: Step) -> tuple[Floats, Floats, Floats]:
        """When the stretch begins and ends, and when the device is back up."""
        begin = self.elapsed[step.paths.number]
        end = begin + step.length
        back = end + step.amounts("downtime_hours") * self.grid.units_per_hour
        self.elapsed[step.paths.number] = back
        step.ends[back >= self.grid.horizon] = True
        return begin, end, back

    def _follow(self, step: Step) -> None:
        grid, number = self.grid, step.paths.number
        group, (begin, end, back) = self.group[number], self._move(step)
        within = end < grid.horizon
        np.add.at(self.finished, (group, grid.passed(end) + 1), step.expected)
        row, point = _between(grid.passed(begin), grid.passed(end))
        ahead, cohort = np.minimum(point * grid.cell - begin[row], step.length[row]), step.cohort.take(row)
        so_far = np.fmin(cohort.cumulative(ahead), step.expected[row])
        np.add.at(self.partial, (group[row], point), so_far)
        counted = step.expected * (grid.passed(end) < grid.cells)
        counted[row[point == grid.cells]] += so_far[point == grid.cells]
        self.expected[number] += counted
        if (relative := grid.jobs.relative_to_repair(step.cohort, step.length, step.expected)) is not None:
            self.extra_cost[number] += counted * (relative[0] - 1)
            self.extra_hours[number] += counted * (relative[1] - 1)

        shown = np.flatnonzero(point % grid.stride == 0)
        cohort, where = cohort.take(shown), (group[row[shown]], point[shown] // grid.stride)
        np.add.at(self.intensity, where, np.nan_to_num(cohort.intensity(ahead[shown]), posinf=1e100))
        np.add.at(self.running, where, 1.0)
        np.add.at(self.beyond, number[row[shown]], cohort.beyond_data(ahead[shown]) / (grid.points - 1))

        pm = (step.kind == Kind.PM) & within
        row, point = _between(grid.passed(end, grid.stride), grid.passed(back, grid.stride) * pm)
        np.add.at(self.in_pm, (group[row], point), 1.0)
        self.pm_time[number] += (np.minimum(back, grid.horizon) - end) * pm
        self.hours[number] += step.amounts("downtime_hours") * within
        self.failures[number] += step.failed & within
        self.pms[number] += pm
        self._abandon(step, back)

    def _abandon(self, step: Step, now: Floats) -> None:
        """Paths that keep failing go on to the horizon at their recent pace, unsimulated."""
        grid, number, failures = self.grid, step.paths.number, step.paths.failures
        marked = failures == grid.patience // 2
        self.halfway[number[marked]] = now[marked]
        exploded = now - self.halfway[number] < 0.02 * now
        hopeless = exploded | (len(number) <= _STRAGGLERS * len(self.group)) | (failures >= 2 * MOST_EVENTS)
        if not (lost := np.flatnonzero((failures >= grid.patience) & hopeless & ~step.ends)).size:
            return
        step.ends[lost], path = True, number[lost]
        pace = (failures[lost] - grid.patience // 2) / np.maximum(
            now[lost] - self.halfway[path], 1e-9 * grid.cell
        )
        row, point = _between(grid.passed(now[lost]), np.full(len(lost), grid.cells))
        np.add.at(
            self.partial, (self.group[path][row], point), pace[row] * (point * grid.cell - now[lost][row])
        )
        rest = pace * (grid.horizon - now[lost])
        self.expected[path] += rest
        self.failures[path] += np.round(rest)
        self.hours[path] += rest * grid.jobs.hours[Kind.REPAIR]
        self.runaway[path] = pace * self.halfway[path] > 1.5 * (grid.patience // 2)

    def _survive(self, step: Step) -> None:
        grid, number = self.grid, step.paths.number
        begin, _, back = self._move(step)
        row, point = _between(grid.passed(begin, grid.stride), grid.passed(back, grid.stride))
        ahead = np.minimum(point * grid.cell * grid.stride - begin[row], step.length[row])
        chance = self.survival[number[row]] * _survival(step.cohort.take(row).cumulative(ahead))
        np.add.at(self.surviving, (self.group[number[row]], point), chance)
        last = point == grid.points - 1
        self.survival[number] *= _survival(step.expected)
        self.survival[number[row[last]]] = chance[last]
        step.ends[row[last]] = True


def _survival(exposure: Floats) -> Floats:
    return np.exp(-np.nan_to_num(exposure, nan=np.inf))


def _between(after: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Each row paired with each whole number in (after, last]."""
    counts = np.maximum(last - after, 0)
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) + (after + 1 + counts - np.cumsum(counts))[row]
