"""What it costs a device to have its PMs on other days than its best ones."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.planning.schedules.devices import DevicePlans, DeviceSet

_GAPS = np.array([0.45, 0.7, 1.0, 1.35, 2.0, 3.5, 7.0])
"""As multiples of the best interval, like `_DELAYS`."""
_DELAYS = np.array([-1.0, -0.5, -0.25, 0.0, 0.3, 0.8, 2.0, 5.0])
_LEAST_CURVATURE = 0.05
"""In PM costs, so that no wrong day looks free by the noise of a simulation."""


@dataclass(frozen=True, eq=False)
class Penalties:
    """Extra expected cost. The last axis has one entry a device."""

    first: Floats
    """Of a first PM on each day."""
    gap: Floats
    """Of each number of days, from 0, between two PMs."""
    open_gap: Floats
    """Of each number of days from the last PM to the day after the calendar, when the crew is free again."""
    none: Floats
    """Of no PM within the calendar."""

    def take(self, devices: Ints) -> "Penalties":
        return Penalties(*(values.take(devices, axis=-1) for values in vars(self).values()))

    def of(self, device: int, days: tuple[int, ...]) -> float:
        if not days:
            return float(self.none[device])
        between = self.gap[np.diff(days).astype(int), device].sum()
        return float(
            self.first[days[0], device] + between + self.open_gap[len(self.first) - days[-1], device]
        )

    @staticmethod
    def joined(parts: list["Penalties"]) -> "Penalties":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Penalties(*(np.concatenate(column, axis=-1) for column in columns))


def penalties_of(
    device_set: DeviceSet, plans: DevicePlans, lead: Ints, days: int, units_per_day: float
) -> Penalties:
    """`lead` is the number of days from the end of each record to the calendar's start."""
    interval = plans.rule.interval
    wait = np.maximum(interval - plans.rule.start.since_pm, 0.0)
    pm_cost, horizon = device_set.goal.prices[Kind.PM], device_set.basis.horizon
    gaps, waits = interval * _GAPS, np.maximum(wait + interval * _DELAYS, 0.0)
    # The horizon's cost at another interval, shared out over the cycles that it then holds.
    by_gap = device_set.scores(device_set.periodic(gaps, wait), device_set.smooth).loss * horizon
    by_gap = (by_gap - by_gap[:, _GAPS == 1]) * gaps / np.maximum(horizon - wait, interval)
    scores, counted = device_set.near_term(interval, waits)
    by_wait = (scores.loss - scores.loss[:, _DELAYS == 0]) * counted

    first, gap, open_gap = np.zeros((3, days + 1, len(interval)))
    for row, (best_gap, best_wait) in enumerate(zip(interval[:, 0], wait[:, 0], strict=True)):
        least, lengths = (
            _LEAST_CURVATURE * pm_cost / best_gap**2,
            np.linspace(0, days * units_per_day, days + 1),
        )
        # A PM straight after another is wasted whole.
        curve = _Valley(np.append(0.0, gaps[row]), np.append(pm_cost, by_gap[row]), best_gap, least)
        gap[:, row], open_gap[:, row] = curve(lengths), curve(np.maximum(lengths, best_gap))
        curve, ahead = (
            _Valley(waits[row], by_wait[row], best_wait, least),
            lengths + lead[row] * units_per_day,
        )
        ahead[-1] = max(ahead[-1], best_wait)
        first[:, row] = np.where(ahead < 0, np.inf, curve(np.maximum(ahead, 0.0)))
        first[:, row] -= first[:, row].min()
    return Penalties(first[:-1], gap, open_gap, first[-1])


class _Valley:
    """A curve through simulated points that is zero at `bottom` and rises on both sides."""

    def __init__(self, x: Floats, y: Floats, bottom: float, least_curvature: float) -> None:
        self.x, kept = np.unique(x, return_index=True)
        y = np.maximum(
            y[kept], least_curvature * (self.x - bottom) ** 2 / (1 + np.abs(self.x - bottom) / np.ptp(x) * 5)
        )
        middle = int(np.abs(self.x - bottom).argmin())
        y[middle:], y[middle::-1] = np.maximum.accumulate(y[middle:]), np.maximum.accumulate(y[middle::-1])
        self.inside, self.slope = PchipInterpolator(self.x, y), (y[-1] - y[-2]) / (self.x[-1] - self.x[-2])

    def __call__(self, x: Floats) -> Floats:
        y: Floats = self.inside(np.clip(x, self.x[0], self.x[-1])) + self.slope * np.maximum(
            x - self.x[-1], 0.0
        )
        return y
