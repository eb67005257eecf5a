"""The simulated devices of one model, and the tasks that go on around them."""

from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.histories.practice import Task
from mendwise.models.process import Cohort, Origin, Process, Traits
from mendwise.simulation.simulator import Programme
from mendwise.simulation.streams import RandomStreams


@dataclass(frozen=True, eq=False)
class Batch:
    """One model's paths, ordered by device, then draw, then repeat."""

    process: Process
    cohort: Cohort
    shape: tuple[int, int, int]
    random: RandomStreams
    origin: Origin
    alike: bool
    """Until something fails, all repeats of a draw take the same course."""
    traits: Traits
    programme: Programme
    """What goes on beside the policy, with a row a path."""

    @property
    def streams(self) -> int:
        return self.shape[1] * self.shape[2]

    def programme_of(self, paths: Ints) -> Programme:
        whole = self.programme
        return replace(
            whole, intervals=np.asarray(whole.intervals)[paths], first=np.asarray(whole.first)[paths]
        )


def programme_for(
    tasks: tuple[Task, ...], devices: Ints, replaces: bool, random: RandomStreams | None
) -> Programme:
    """With `random`, each task stands anywhere in its cycle, so that no interval gains by a coincidence."""
    intervals, first = np.zeros((2, len(devices), len(tasks)))
    for column, task in enumerate(tasks):
        if random is None:
            intervals[:, column] = task.device_intervals[devices]
            first[:, column] = np.maximum(intervals[:, column] - task.since[devices], 0.0)
        else:
            intervals[:, column] = task.interval if task.done_on.mean() >= 0.5 else np.inf
            first[:, column] = intervals[:, column] * random.uniform(
                f"phase {column}", np.arange(len(devices))
            )
    return Programme(tasks, intervals, first, replaces)


def some_of(devices: Ints, random: RandomStreams) -> Ints:
    """One for each stream, in even shares."""
    share = random.uniform("conditions", np.arange(random.streams))
    chosen: Ints = devices[(share * len(devices)).astype(int)]
    return chosen


def acts_by_chance(cohort: Cohort) -> bool:
    asked = []

    def uniforms() -> Floats:
        asked.append(True)
        return np.full(2, 0.5)

    cohort.take(np.zeros(2, dtype=int)).act(
        np.array([Kind.PM, Kind.OVERHAUL]), lambda _: np.zeros(2), uniforms
    )
    return bool(asked)
