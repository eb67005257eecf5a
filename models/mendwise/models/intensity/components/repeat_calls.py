"""Each repair brings on further orders, which die away (a Hawkes process).

A quick surge is the repeat call. A slow one lets a device's recent record count for more than its old one.
Together they add under one order per order, so failures cannot run away.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, previous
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
from mendwise.wording import duration, percent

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
        return {
            name: share * self._of_one_order(lag, timeline)[0] for name, share, lag in self._surges(values)
        }

    def streams(self, values: Values, timeline: Timeline) -> list[Stream]:
        expected, at_orders = np.zeros(()), np.zeros(())
        for _, share, lag in self._surges(values):
            # A derivative moves one parameter at a time, so most of its lags are the same.
            lags, draw = np.unique(lag, return_inverse=True)
            one = self._of_one_order(lags[:, None], timeline)[1]
            expected = expected + share * one.expected[draw.ravel()]
            at_orders = at_orders + share * one.at_orders[draw.ravel()]
        return [Stream(expected, at_orders)]

    def _of_one_order(self, lag: Floats, timeline: Timeline) -> tuple[Floats, Stream]:
        """The orders still to come at each row's start, and those expected, if each repair brought one."""
        repairs, opening, continues = timeline.cached(RepeatCalls, lambda: _inputs(timeline))
        steps = timeline.elapsed / lag
        fading, carry = -np.expm1(-steps), np.zeros(steps.shape)
        carry[:, 1:] = (1 - fading[:, :-1]) * continues[1:]
        # Unknown repairs before the record leave the usual stock of orders to come.
        added, ended = self.fleet_rate * lag * opening, np.flatnonzero(repairs) - 1
        # A repair fell anywhere in its row, so some of what it brings falls there too.
        later = (fading[:, ended] + 1e-300) / (steps[:, ended] + 1e-300)
        added[:, ended + 1] += repairs[ended + 1] * later
        to_come, at_once = recurrence(carry, added), np.zeros(steps.shape)
        at_once[:, ended] = (1 - later) * timeline.observed[ended]
        running = self.running(to_come * fading * timeline.observed, timeline)
        # The count in one row is then generalised Poisson: each order but the first may follow from any.
        follows = at_once.take(timeline.orders.row, axis=-1) * timeline.orders.companions
        return to_come, Stream(running.expected + at_once * np.roll(repairs, -1), running.at_orders + follows)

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
        return f"About {percent(share)} of repairs bring another, some {duration(lag, time_unit)} later."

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


def _inputs(timeline: Timeline) -> tuple[Ints, Flags, Flags]:
    """The repairs that open each row, where an unknown past ends, and where the stock carries on."""
    opening = timeline.past_unknown & timeline.observed & ~previous(timeline.observed, timeline.new_life)
    return timeline.repairs(ALL_MODES.holds), opening, ~timeline.new_life & ~opening
