"""The planned work that goes on as on record, and when it falls due on each device."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.histories.practice import Task
from mendwise.models.process import Process
from mendwise.planning.forecasts.task_gaps import TaskGaps, task_gaps_of, wait_for

_FEWEST_LIVES = 3


@dataclass(frozen=True, eq=False)
class PlannedWork:
    """Arrays have a row for each device and a column for each task. Times are operating times."""

    histories: Histories
    tasks: tuple[Task, ...]
    replaces: bool
    """Every failure is met with a replacement."""

    @cached_property
    def task_gaps(self) -> dict[Task, TaskGaps]:
        return {task: task_gaps_of(task) for task in self.tasks}

    @cached_property
    def intervals(self) -> Floats:
        """On average, as is `first`."""
        return self._columns([timing.mean_gaps for timing in self.task_gaps.values()])

    @cached_property
    def first(self) -> Floats:
        return self._columns([timing.mean_first_waits for timing in self.task_gaps.values()])

    def felt_by(self, process: Process) -> dict[Task, TaskGaps]:
        """A task that the model ignores need not be simulated."""
        return {
            task: timing.with_unrecorded_visits if task.name in process.traits.unrecorded else timing
            for task, timing in self.task_gaps.items()
            if process.traits.responds_to(task)
        }

    def visits(self, devices: Ints, operating: Floats) -> Floats:
        """How often each task falls due on each device before it has run this much longer."""
        first, intervals = self.first[devices], self.intervals[devices]
        done = np.isfinite(intervals)
        # A visit at the very end belongs to the next period, whatever the rounding.
        left = np.where(done, operating[:, None] * (1 - 1e-9) - first, 0.0)
        return np.ceil(np.maximum(left, 0) / intervals)

    @cached_property
    def replacement_age(self) -> float:
        """The age by which half of the devices are replaced unfailed (Kaplan-Meier), or infinity."""
        spells = self.histories.spells
        last = np.flatnonzero(np.roll(spells.new_life, -1))
        last = last[spells.born[last] >= self.histories.entry[spells.device[last]]]
        planned = (spells.opened_by(Kind.REPLACEMENT) > 0) & (spells.opened_by(Kind.REPAIR) == 0)
        last = last[spells.start[last] > 0]
        last = last[np.lexsort((~planned[last], spells.start[last]))]
        at_risk = np.arange(len(last), 0, -1)
        reached = (np.cumprod(1 - planned[last] / at_risk) <= 0.5) & (at_risk >= _FEWEST_LIVES)
        return float(spells.start[last[reached.argmax()]]) if reached.any() else np.inf

    @cached_property
    def first_replacement(self) -> Floats:
        histories, spells = self.histories, self.histories.spells
        return wait_for(
            self.replacement_age, np.minimum(spells.start[spells.present], histories.exit - histories.entry)
        )

    def _columns(self, columns: list[Floats]) -> Floats:
        return np.array(columns).reshape(len(self.tasks), self.histories.device_count).T
