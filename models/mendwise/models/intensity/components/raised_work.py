"""Corrective orders that a PM raises. They are a cost of that PM, and no sign that it does harm."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.histories import Kind
from mendwise.models.intensity.component import (
    ALL_MODES,
    Action,
    Components,
    Memory,
    Parameter,
    Source,
    Stream,
    Values,
    recurrence,
    toggled,
)
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Renewal
from mendwise.models.stored import stored
from mendwise.wording import rough


@stored("write_up")
@dataclass(frozen=True)
class WriteUp:
    """How a task's findings reach the record: marked `found_at_pm`, or as repairs at or soon after it."""

    task: str
    interval: float
    marked: bool
    usual_count: float
    """For each PM."""
    longest_lag: float
    some_at_once: bool

    @classmethod
    def of(cls, name: str, marked: bool, context: Context) -> "WriteUp":
        task, spells = context.all_tasks[name], context.histories.spells
        count = (
            context.finds[name] / len(task.events) if marked else 0.2 * min(context.rate * task.interval, 1.5)
        )
        tied = spells.opened_by(Kind.REPAIR)[spells.event_spell[task.events]].any()
        return cls(name, task.interval, marked, count, min(21 * context.day, task.interval / 8), bool(tied))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        lag = Parameter("write_up_lag", self.longest_lag / 10, 1.8, upper=self.longest_lag)
        at_once = [Parameter("written_up_at_once", 0.5, 2.5, upper=1.0)] * self.some_at_once
        return () if self.marked else (*at_once, lag)

    @property
    def title(self) -> str:
        return "PM" if self.task == "unspecified" else f'"{self.task}"'


class RaisesWork(Source):
    """A source some of whose orders a task brings to light. Its parameters end with the write-up's."""

    write_up: WriteUp

    @abstractmethod
    def found(self, values: Values, memory: Memory) -> Floats:
        """The orders to expect if the task is done now."""

    @abstractmethod
    def found_on_record(self, values: Values, timeline: Timeline) -> tuple[Memory, Floats]:
        """Its memory but for `pending`, and the orders to expect from the PMs that open each row."""

    @property
    def answers(self) -> str | None:
        return "pm_raises_work"

    @property
    def stratum(self) -> str | None:
        return self.write_up.task

    @property
    def marked(self) -> bool:
        return self.write_up.marked

    def cumulative(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        breakdowns = self.breakdowns(values, memory, ahead)
        if self.marked:
            return breakdowns
        return np.asarray(breakdowns + memory["pending"] * -np.expm1(-ahead / values[-1]))

    def run(self, values: Values, memory: Memory, elapsed: Floats) -> Memory:
        return memory | {"pending": memory["pending"] * np.exp(-elapsed / values[-1])}

    def act(self, values: Values, memory: Memory, action: Action) -> Memory:
        if self.marked or (done := action.tasks.get(self.write_up.task)) is None:
            return memory
        return memory | {"pending": memory["pending"] + self.found(values, memory) * done}

    def replay(self, values: Values, timeline: Timeline) -> Memory:
        memory, found = self.found_on_record(values, timeline)
        return memory | {"pending": 0.0 * found if self.marked else self._pending(values, found, timeline)}

    def _at_once(self, values: Values) -> Floats | float:
        return 1.0 if self.marked else values[-2] if self.write_up.some_at_once else 0.0

    def _pending(self, values: Values, found: Floats, timeline: Timeline) -> Floats:
        carry = np.roll(np.exp(-timeline.elapsed / values[-1]), 1, axis=-1) * ~timeline.new_life
        return recurrence(carry, found * (1 - self._at_once(values)))

    def streams(self, values: Values, timeline: Timeline) -> list[Stream]:
        memory, found = self.found_on_record(values, timeline)
        breakdowns = self.running(self.breakdowns(values, memory, timeline.length), timeline)
        # What is written up at once belongs to the row that the PM ends.
        at_once = np.roll(found, -1, axis=-1) * timeline.observed * self._at_once(values)
        at_orders = at_once.take(timeline.orders.row, axis=-1) * self._may_explain(timeline)
        if self.marked:
            return [breakdowns, Stream(at_once, at_orders)]
        later = self._pending(values, found, timeline) * -np.expm1(-timeline.length / values[-1])
        return [
            breakdowns,
            Stream(at_once + later, at_orders + timeline.at_orders(later) * timeline.breakdown),
        ]

    def _may_explain(self, timeline: Timeline) -> Flags:
        orders, write_up = timeline.orders, self.write_up
        timed = timeline.breakdown & np.isnan(timeline.histories.events.failed_after[orders.event])
        return timeline.cached(
            write_up, lambda: orders.found_by == write_up.task if write_up.marked else timed
        )


@stored("raised_work")
@dataclass(frozen=True, eq=False)
class RaisedWork(RaisesWork):
    """Each PM raises the same number of orders on average, however long ago the last one was."""

    write_up: WriteUp

    modes = ALL_MODES
    scaled = False
    remembers = ("pending",)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        count = self.write_up.usual_count
        each = Parameter("orders_per_pm", count, 1.1, start=count if self.marked else count / 5)
        return each, *self.write_up.parameters

    def found(self, values: Values, memory: Memory) -> Floats:
        return np.asarray(values[0])

    def found_on_record(self, values: Values, timeline: Timeline) -> tuple[Memory, Floats]:
        return {}, values[0] * timeline.times_done(self.write_up.task)

    def breakdowns(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        return np.asarray(0.0 * values[0] * ahead)

    @property
    def after_tasks(self) -> dict[str, Renewal]:
        return {} if self.marked else {self.write_up.task: "partial"}

    @property
    def label(self) -> str:
        return f"{self.write_up.title} raises work"

    def effect(self, values: Values, time_unit: str) -> str:
        return f"{self.write_up.title} raises about {rough(100 * np.median(values[0]))} orders in 100 visits."

    def prior_odds(self, context: Context) -> float:
        return 1.0 if self.marked else 0.15

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        for name in context.tasks if context.times_known else ():
            yield toggled(model, cls(WriteUp.of(name, name in context.finds, context)))
            yield from [toggled(model, cls(WriteUp.of(name, False, context)))] * (name in context.finds)
