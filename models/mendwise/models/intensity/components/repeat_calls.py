"""Each repair brings on further orders, which die away (a Hawkes process).

A quick surge is the repeat call. A slow one lets a device's recent record count for more than its old one.
Together they add under one order per order, so failures cannot run away.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, previous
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
    swapped,
    toggled,
)
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Renewal
from mendwise.models.stored import stored
from mendwise.wording import figure, percent

_MOST_OFFSPRING = 0.95
_QUICK_DAYS = 30


@stored("repeat_calls")
@dataclass(frozen=True, eq=False)
class RepeatCalls(Source):
    fleet_rate: float
    day: float
    typical_age: float
    quick: bool = True
    slow: bool = False

    modes = ALL_MODES
    scaled = False
    remembers = ("quick", "slow")

    @property
    def answers(self) -> str | None:
        return "repeat_calls" if self.quick else None

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        longest = max(_QUICK_DAYS * self.day, 0.1 / self.fleet_rate)
        quick = (
            Parameter("repeat_share", 0.17, 0.9, upper=_MOST_OFFSPRING, start=0.05),
            Parameter("repeat_lag", longest / 7, 1.3, upper=longest),
        )
        lag = longest + max(min(2 / self.fleet_rate, self.typical_age / 4), longest)
        slow = (
            Parameter("lasting_share", 0.25, 1.0, upper=1.0, start=0.1),
            Parameter("lasting_lag", lag, 1.0, longest),
        )
        return (*quick * self.quick, *slow * self.slow)

    def _surges(self, values: Values) -> Iterator[tuple[str, Floats, Floats]]:
        """The name of each surge, the orders that it adds, and their mean lag."""
        if self.quick:
            yield "quick", values[0], values[1]
        if self.slow:
            yield "slow", values[-2] * (_MOST_OFFSPRING - values[0] * self.quick), values[-1]

    def offspring(self, values: Values) -> Floats:
        return np.asarray(sum(share for _, share, _ in self._surges(values)))

    def cumulative(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        return np.asarray(
            sum(memory[name] * -np.expm1(-ahead / lag) for name, _, lag in self._surges(values))
        )

    def replay(self, values: Values, timeline: Timeline) -> Memory:
        return self._follow(values, timeline)[0]

    def streams(self, values: Values, timeline: Timeline) -> list[Stream]:
        _, running, at_once = self._follow(values, timeline)
        at_orders = self.running(running, timeline).at_orders
        if at_once is None:
            return [Stream(running, at_orders)]
        # The count in one row is generalised Poisson: each order after the first may follow from any.
        orders, repairs = timeline.orders, np.roll(self._repairs(timeline), -1) * timeline.observed
        follows = at_once.take(orders.row, axis=-1) * orders.companions
        return [Stream(running + at_once * repairs, at_orders + follows)]

    def _repairs(self, timeline: Timeline) -> Floats:
        return timeline.cached(RepeatCalls, lambda: timeline.repairs(ALL_MODES.holds).astype(float))

    def _follow(self, values: Values, timeline: Timeline) -> tuple[Memory, Floats, Floats | None]:
        """The memory, the orders in each row, and the orders that a repair brings within its own day."""
        repairs, births = self._repairs(timeline), timeline.new_life
        by_day = timeline.cached("by day", lambda: bool(timeline.histories.events.precision.any()))
        memory = dict.fromkeys(self.remembers, np.zeros(len(timeline)))
        running, at_once = np.zeros(()), np.zeros(())
        for name, share, lag in self._surges(values):
            steps = timeline.elapsed / lag
            fading = -np.expm1(-steps)
            added = share * repairs
            if by_day:
                later = (fading + 1e-300) / (steps + 1e-300)
                added, at_once = added * np.roll(later, 1, axis=-1), at_once + share * (1 - later)
            carry = np.roll(1 - fading, 1, axis=-1) * ~births
            # Unknown repairs before the record leave the usual stock of orders to come.
            opening = timeline.past_unknown & timeline.observed & ~previous(timeline.observed, births)
            memory[name] = recurrence(carry * ~opening, added + share * self.fleet_rate * lag * opening)
            running = running + memory[name] * fading
        return memory, running * timeline.observed, at_once if by_day else None

    def run(self, values: Values, memory: Memory, elapsed: Floats) -> Memory:
        return memory | {name: memory[name] * np.exp(-elapsed / lag) for name, _, lag in self._surges(values)}

    def act(self, values: Values, memory: Memory, action: Action) -> Memory:
        return memory | {
            name: memory[name] + share * action.repaired for name, share, _ in self._surges(values)
        }

    @property
    def after_repair(self) -> Renewal:
        return "partial"

    @property
    def label(self) -> str:
        return ", ".join(["repeat calls"] * self.quick + ["recent failures bring more"] * self.slow)

    def reported(self, values: Values) -> dict[str, Floats]:
        *_, (_, share, _) = self._surges(values)
        return super().reported(values) | ({"lasting_share": share} if self.slow else {})

    def effect(self, values: Values, time_unit: str) -> str:
        share, lag = np.median(values[:2], axis=1)
        return f"About {percent(share)} of repairs bring another, some {figure(lag)} {time_unit} later."

    def prior_odds(self, context: Context) -> float:
        return (0.25 if self.quick else 1.0) * (0.05 if self.slow else 1.0)

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        if not context.times_known:
            return
        quick = cls(context.rate, context.day, context.typical_age)
        kinds = [quick, replace(quick, quick=False, slow=True), replace(quick, slow=True)]
        if not (present := cls.among(model)):
            yield from (toggled(model, kind) for kind in kinds[:2])
            return
        yield toggled(model, present[0])
        yield from (swapped(model, present[0], kind) for kind in kinds)
