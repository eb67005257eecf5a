"""Defects arise at a steady rate, and break the device after a delay unless a task finds them first.

This is Christer's delay-time model with an exponential delay. The defects present are then Poisson, and their
mean m follows dm/dt = defect_rate - m / delay. Breakdowns come at m / delay, and a PM finds detection * m.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats
from mendwise.models.intensity.component import (
    Action,
    Components,
    Memory,
    Modes,
    Parameter,
    Values,
    recurrence,
)
from mendwise.models.intensity.components.background import Background, parts, pools
from mendwise.models.intensity.components.raised_work import RaisedWork, RaisesWork, WriteUp
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Renewal
from mendwise.models.stored import stored
from mendwise.wording import figure


@stored("inspection")
@dataclass(frozen=True, eq=False)
class Inspection(RaisesWork):
    write_up: WriteUp
    modes: Modes
    fleet_rate: float

    remembers = ("defects", "pending")

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        write_up = self.write_up
        rate = self.fleet_rate * self.modes.share / 2 + write_up.usual_count / write_up.interval
        return (
            Parameter("defect_rate", rate, 1.0),
            Parameter("delay", 0.7 * write_up.interval, 1.0),
            Parameter("detection", 0.87, 1.2, upper=1.0),
            *write_up.parameters,
        )

    def breakdowns(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        rate, delay = values[:2]
        waiting = (rate * delay - memory["defects"]) * -np.expm1(-ahead / delay)
        return np.asarray(np.maximum(rate * ahead - waiting, 0.0))

    def found(self, values: Values, memory: Memory) -> Floats:
        return np.asarray(values[2] * memory["defects"])

    def found_on_record(self, values: Values, timeline: Timeline) -> tuple[Memory, Floats]:
        rate, delay, detection = values[:3]
        # A record that starts part-way through a life is taken to start half-way through an interval.
        before = np.roll(timeline.length, 1) * ~timeline.new_life
        before = before + timeline.new_life * timeline.past_unknown * self.write_up.interval / 2
        grown = -np.expm1(-before / delay)
        missed = np.where(timeline.times_done(self.write_up.task) > 0, 1 - detection, 1.0)
        defects = recurrence((1 - grown) * missed * ~timeline.new_life, rate * delay * grown * missed)
        return {"defects": defects}, defects * (1 / missed - 1)

    def run(self, values: Values, memory: Memory, elapsed: Floats) -> Memory:
        rate, delay = values[:2]
        defects = rate * delay + (memory["defects"] - rate * delay) * np.exp(-elapsed / delay)
        return super().run(values, memory, elapsed) | {"defects": defects}

    def act(self, values: Values, memory: Memory, action: Action) -> Memory:
        done = action.tasks.get(self.write_up.task, False)
        return super().act(values, memory, action) | {"defects": memory["defects"] * (1 - values[2] * done)}

    @property
    def after_tasks(self) -> dict[str, Renewal]:
        return {self.write_up.task: "partial"}

    @property
    def label(self) -> str:
        return f"{self.write_up.title} finds defects before they break the device"

    def effect(self, values: Values, time_unit: str) -> str:
        delay = f"{figure(np.median(values[1]))} {time_unit}"
        return f"{self.write_up.title} finds defects, which take about {delay} to become breakdowns."

    def prior_odds(self, context: Context) -> float:
        return 1.0 if self.write_up.marked else 0.1

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        general = pools(model)[0]
        for task in context.acting_tasks if context.times_known else ():
            write_up = WriteUp.of(task.name, task.name in context.finds, context)
            inspection, plain = cls(write_up, general, context.rate), RaisedWork(write_up)
            # Defects, and wear that the task renews beside work that it raises, can each pass for the other.
            others = model - {plain, *(part for part in parts(model) if task.name in part.after_tasks)}
            if inspection not in model:
                yield from (model - {plain} | {inspection}, others | {inspection})
                continue
            wear = Wear.plain(general, context).renewed(task.name, "perfect", context)
            for stand_in in (Background(general, context.rate), wear):
                yield from (others | {stand_in}, others | {stand_in, plain})
