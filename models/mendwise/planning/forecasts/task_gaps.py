"""When a task is really done: each device's usual gap, and how much the gaps vary around it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories.practice import FEWEST_OWN_GAPS, Task

_MEDIAN_STEP = 0.954
"""The median distance between two normal numbers, in standard deviations."""


@dataclass(frozen=True, eq=False)
class TaskGaps:
    """Times are operating times. Under wear, uneven gaps bring more failures than even ones."""

    usual: Floats
    """For each device, as is `since`. Infinite where the task is not done."""
    since: Floats
    ratios: Floats
    """Each gap on record over its device's usual one, in rising order."""

    def gaps(self, devices: Ints, shares: Floats) -> Floats:
        """From one visit to the next, given a uniform number each."""
        return self.usual[devices] * self.ratios[(shares * len(self.ratios)).astype(np.intp)]

    def first_waits(self, devices: Ints, shares: Floats) -> Floats:
        """The rest of a gap that has lasted `since` already."""
        shortest = self._shortest_left[devices]
        chosen = (shortest + shares * (len(self.ratios) - shortest)).astype(np.intp)
        return self._wait(devices, self.ratios.take(chosen, mode="clip"))

    @property
    def mean_gaps(self) -> Floats:
        return self.usual * float(self.ratios.mean())

    @property
    def mean_first_waits(self) -> Floats:
        tail_means = (np.cumsum(self.ratios[::-1]) / np.arange(1, len(self.ratios) + 1))[::-1]
        return self._wait(np.arange(len(self.usual)), tail_means.take(self._shortest_left, mode="clip"))

    @cached_property
    def with_unrecorded_visits(self) -> "TaskGaps":
        """As it is if a gap of several usual ones hides the visits between."""
        missed = np.round(self.since / self.usual) > 1
        ratios = np.sort(self.ratios / np.maximum(np.round(self.ratios), 1))
        return replace(self, since=np.where(missed, self.since % self.usual, self.since), ratios=ratios)

    @cached_property
    def _shortest_left(self) -> Ints:
        return np.searchsorted(self.ratios, self.since / self.usual - 1e-9)

    def _wait(self, devices: Ints, ratios: Floats) -> Floats:
        usual, since = self.usual[devices], self.since[devices]
        unheard_of = self._shortest_left[devices] == len(self.ratios)
        return np.where(unheard_of, wait_for(usual, since), np.maximum(usual * ratios - since, 0.0))


def wait_for(interval: Floats | float, since: Floats) -> Floats:
    """Until a job is next done. An overdue one waits as long again as it is overdue: it may have lapsed."""
    wait: Floats = np.abs(interval - since)
    return wait


def task_gaps_of(task: Task) -> TaskGaps:
    """A device's own interval counts only as far as the scatter of its gaps does not explain it."""
    device, gaps = task.gaps
    counts, usual = np.bincount(device, minlength=len(task.since)), task.device_intervals.copy()
    if (own := (counts >= FEWEST_OWN_GAPS) & np.isfinite(usual)).any():
        scatter = np.median(np.abs(np.diff(np.log(gaps)))[np.diff(device) == 0]) / _MEDIAN_STEP
        noise = np.pi / 2 * scatter**2 / counts[own] + 1e-18
        apart = np.log(usual[own] / task.interval)
        real = max(float(np.mean(apart**2 - noise)), 0.0)
        usual[own] = task.interval * np.exp(apart * real / (real + noise))
        device, gaps = device[own[device]], gaps[own[device]]
    ratios = np.sort((gaps / usual[device])[np.isfinite(usual[device])])
    return TaskGaps(usual, task.since, ratios if len(ratios) else np.ones(1))
