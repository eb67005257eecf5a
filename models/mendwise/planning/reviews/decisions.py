"""One task on some of a group's devices, and what the rule for advice makes of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.errors import Notice
from mendwise.histories.practice import Task
from mendwise.planning.advice import Advice, CostCurve, advise
from mendwise.planning.reviews.fitted import FittedGroup
from mendwise.planning.reviews.options import TaskOptions
from mendwise.planning.reviews.results import TaskRow

Grounds: TypeAlias = Literal["models", "tests", "caller", "nothing"]
"""The fit; what a test for hidden failures has found; `serves: []`; or none, for want of evidence."""

ROUNDING = 1e-9
SAME_INTERVAL = 0.02
"""The usual interval on record is an average of uneven gaps, so a round one this near is taken for it."""


@dataclass(frozen=True, eq=False)
class Case:
    """What one row is about."""

    group: FittedGroup
    task: Task
    devices: Ints
    current: float
    subgroup: str | None = None
    """What sets these devices apart from the others that get the task."""
    choices: Floats | None = None
    """The only finite intervals that fit the group's visits."""

    @property
    def options(self) -> TaskOptions:
        return self.group.options.of_task(self.task.name)

    @property
    def in_service(self) -> int:
        return int(self.group.in_service[self.devices].sum())

    @property
    def longest(self) -> float:
        """The longest interval that the caller allows."""
        return min(self.options.max_interval or np.inf, self.current if self.options.required else np.inf)

    def allows(self, intervals: Floats) -> Flags:
        allowed = intervals <= self.longest * (1 + ROUNDING)
        if self.choices is not None:
            allowed &= np.isinf(intervals) | is_among(intervals, self.choices)
        return allowed

    @cached_property
    def previous(self) -> TaskRow | None:
        """The previous review's row for most of these devices."""
        known = self.group.site.previous_rows
        rows = [row for name in self.group.ids(self.devices) if (row := known.get((self.task.name, name)))]
        counts = Counter(map(id, rows))
        return max(rows, key=lambda row: counts[id(row)], default=None)

    @property
    def standing(self) -> float | None:
        """The interval that the previous review advised, if it gave advice."""
        if self.previous is None or self.previous.verdict == "undetermined":
            return None
        interval = self.previous.interval or np.inf
        unchanged = self.previous.verdict == "keep" or abs(interval / self.current - 1) < SAME_INTERVAL
        return self.current if unchanged else interval

    @property
    def marks(self) -> tuple[float, ...]:
        """The intervals that must stand on its cost curve."""
        marks = (self.longest, self.standing or np.inf, *(() if self.choices is None else self.choices))
        return tuple(float(mark) for mark in marks if np.isfinite(mark))


@dataclass(frozen=True, eq=False)
class Decision:
    case: Case
    rests_on: Grounds
    curve: CostCurve
    reach: float
    allowed: Flags
    advice: Advice
    is_priced: bool = True
    """Otherwise the curve only ranks the intervals, and shows no money."""
    availability: Floats | None = None
    """By interval, for a test for hidden failures."""
    warnings: tuple[Notice, ...] = ()
    """Where it rests on nothing, the first says why."""
    visit_saving: float = 0.0
    """Its share of what is saved on stops, per device and unit of time."""

    @property
    def interval(self) -> float:
        return self.advice.interval

    @property
    def changes(self) -> bool:
        return self.advice.change != "keep"

    @property
    def possible(self) -> Flags:
        """The intervals that may be advised."""
        return self.allowed & (self.curve.intervals <= self.reach * (1 + ROUNDING))

    def loss_at(self, interval: float) -> Floats:
        """The cost of the task and of the failures that it serves, by draw."""
        place = self.curve.place_of(interval)
        loss: Floats = self.curve.planned[place] + self.curve.served[place]
        return loss

    def preferring(self, interval: float | None, margin: float) -> "Decision":
        """With this interval in place of the advised one, unless that saves this share of the cost."""
        if interval is None or not self.possible[place := self.curve.place_of(interval)]:
            return self
        advised, preferred, now = (
            self.loss_at(one) @ self.curve.weights for one in (self.interval, interval, self.case.current)
        )
        if place == self.curve.place_of(self.interval) or preferred - advised >= margin * now:
            return self
        moved = advise(self.curve, self.case.current, np.inf, np.arange(len(self.allowed)) == place)
        trial = self.advice.trial_interval
        trial = min(trial, 2 * moved.interval) if trial and moved.interval < trial else None
        return replace(
            self, advice=replace(moved, best_interval=self.advice.best_interval, trial_interval=trial)
        )

    def noting(self, code: str, message: str) -> "Decision":
        return replace(self, warnings=(*self.warnings, Notice(code, message)))


def is_among(intervals: Floats, others: Floats | Sequence[float]) -> Flags:
    return np.asarray(np.isclose(intervals[:, None], others, rtol=1e-6, atol=0).any(axis=1))
