"""The one rule for advice, which schedules and reviews both follow.

A record cannot show what happens far beyond its own intervals, and a task that prevents every failure
looks just like one that does nothing. So advice goes no further than the evidence reaches, and asks for a
change only where that is worth making.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.histories.practice import Task

LEAST_SAVING = 0.02
"""As a share of the cost of the task and of the failures that it serves."""
STRETCH = 2.0
"""Without further evidence, advice lengthens an interval by at most this factor."""
_LOSS_WEIGHT = 2.0
"""Money that a change may lose counts this many times: doing harm is worse than missing a gain."""
_SURE_TO_SHORTEN = 0.8
"""More PM is a certain cost, and among a site's many tasks chance makes some useless ones look useful."""
_ROUNDING = 1 + 1e-9

Change: TypeAlias = Literal["keep", "shorten", "extend", "drop"]


@dataclass(frozen=True, eq=False)
class CostCurve:
    """What one device loses per unit of time, at each interval of one task and under each draw."""

    intervals: Floats
    """Ascending. They include the current one, and end in infinity: the task is dropped."""
    planned: Floats
    """The task itself, by interval."""
    served: Floats
    """The failures that it acts on and the work that it raises, by interval and draw."""
    other: Floats
    """The failures that it leaves alone, by draw."""
    weights: Floats
    """Of the draws."""

    @property
    def by_draw(self) -> Floats:
        """The loss that depends on the interval."""
        return self.planned[:, None] + self.served

    @property
    def mean(self) -> Floats:
        """The whole expected loss, by interval."""
        return self.by_draw @ self.weights + self.other @ self.weights

    def median_optimum(self, allowed: Flags) -> int:
        """The place of the interval that has half of the draws' own optima on each side of it."""
        optima = np.where(allowed[:, None], self.by_draw, np.inf).argmin(axis=0)
        return int(np.searchsorted(np.bincount(optima, self.weights).cumsum(), 0.5))

    def place_of(self, interval: float) -> int:
        finite = np.abs(np.log(self.intervals[:-1] / interval)).argmin() if np.isfinite(interval) else -1
        return int(finite) % len(self.intervals)


@dataclass(frozen=True, eq=False)
class Advice:
    """An infinite interval means that the task is not done."""

    change: Change
    interval: float
    best_interval: float
    """Where the models put the optimum, however far outside the record."""
    saving: Floats
    """Against the current interval, per device and unit of time, by draw."""
    saving_probability: float | None
    """None where nothing changes."""
    trial_interval: float | None
    """Worth trying on a few devices: going further may pay, but the record cannot show it."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A longer interval to try on a few devices, so that the record can show whether it pays."""

    devices: tuple[str, ...]
    """The ids of the devices to try it on."""
    interval: float
    """Operating time between PMs during the trial."""
    review_after: float
    """Operating time after which to ask again."""


def reach_of(task: Task) -> float:
    """The longest interval that the record supports. Infinite where it shows life without the task."""
    supported = max(STRETCH * task.interval, task.longest_tried)
    return np.inf if task.longest_tried >= STRETCH**2 * task.interval else supported


def is_beyond(interval: float, reach: float) -> bool:
    """An interval that only rounding puts past the reach is within it."""
    return interval > reach * _ROUNDING


def advise(curve: CostCurve, current: float, reach: float, allowed: Flags | None = None) -> Advice:
    """The cheapest change within `reach` that is worth making, if there is one.

    `allowed` marks the intervals that meet the caller's own conditions. If the current one does not, it
    must change, whatever that saves.
    """
    intervals, now = curve.intervals, curve.place_of(current)
    allowed = np.ones(len(intervals), dtype=bool) if allowed is None else allowed
    loss = curve.by_draw
    savings = loss[now] - loss
    expected, chance = savings @ curve.weights, np.minimum((savings > 0) @ curve.weights, 1.0)
    least = LEAST_SAVING * (loss[now] @ curve.weights)

    worth = np.minimum(savings, _LOSS_WEIGHT * savings) @ curve.weights

    def best_of(options: Flags, by: Floats = expected) -> int:
        return int(np.where(options, by, -np.inf).argmax()) if options.any() else now

    supported = allowed & (intervals <= reach * _ROUNDING)
    worthwhile = supported & (worth >= least) & (chance >= 0.5)
    if allowed[now]:
        chosen = best_of(worthwhile, worth)
        chosen = now if chosen < now and chance[chosen] < _SURE_TO_SHORTEN else chosen
    else:
        chosen = best_of(supported if supported.any() else allowed)
    further = allowed & ~supported & ((loss[chosen] - loss > least) @ curve.weights >= 0.5)
    if further.any() and worthwhile[edge := np.flatnonzero(supported).max(initial=0)]:
        # Stopping short of the reach must be worth it too.
        chosen = chosen if worth[chosen] - worth[edge] > least else edge
    # Beyond the record a mean is ruled by the few draws with the steepest wear, so the median speaks there.
    best = max(curve.median_optimum(allowed), int(further.argmax())) if further.any() else best_of(allowed)
    return Advice(
        change=_change(intervals[now], intervals[chosen]),
        interval=current if chosen == now else float(intervals[chosen]),
        best_interval=float(intervals[best]),
        saving=savings[chosen],
        saving_probability=None if chosen == now else float(chance[chosen]),
        trial_interval=_trial_interval(intervals[chosen], intervals[best]) if further.any() else None,
    )


def _change(current: float, advised: float) -> Change:
    if advised == current:
        return "keep"
    return "drop" if np.isinf(advised) else "extend" if advised > current else "shorten"


def _trial_interval(advised: float, promising: float) -> float:
    return float(min(STRETCH * advised, promising))


def trial_on(devices: Sequence[str], interval: float | None) -> Trial | None:
    """On a quarter of the devices, spread evenly so that they stand for the rest, for two intervals."""
    if interval is None or not devices:
        return None
    return Trial(devices=tuple(sorted(devices)[::4]), interval=interval, review_after=2 * interval)
