"""Ranking devices by their chance of failing soon.

A schedule's `failure_probability` runs to each device's own next PM, so it is zero for the most urgent.
A ranking needs one window for all.
"""

from dataclasses import dataclass

import numpy as np

from mendwise.histories import Histories, Kind
from mendwise.histories.cutting import in_service, where
from mendwise.models.fit import Fit
from mendwise.models.options import Progress
from mendwise.planning.forecasts.next_failures import chances_without_pm
from mendwise.planning.scenarios.record import find_devices, since_last
from mendwise.planning.scenarios.scenarios import scenarios_of
from mendwise.planning.schedules.options import ScheduleOptions

MOST_LISTED = 100
_BINS = 20


@dataclass(frozen=True, kw_only=True)
class DeviceRisk:
    """One device's chance of failing soon."""

    id: str
    """The device's id."""
    failures: int
    """Its failures on record."""
    since_pm: float
    """Operating time since its last PM or overhaul, or since it was new."""
    failure_probability: float
    """Its chance of failing within the window."""


@dataclass(frozen=True, kw_only=True)
class Risks:
    """Each device's chance of failing within `window` after the end of its record, if it gets no PM."""

    window: float
    """An operating time, the same for every device."""
    devices: tuple[DeviceRisk, ...]
    """The riskiest, in order."""
    histogram: tuple[int, ...]
    """The number of devices in equal steps of that chance, from 0 to 1."""


def risks_of(fit: Fit, histories: Histories, options: ScheduleOptions, progress: Progress) -> Risks:
    """Of the devices that `options` lists, or else of those in service."""
    histories = where(histories, fit.options.where)
    scenarios = scenarios_of(fit, histories, options)
    listed = options.devices if options.devices and options.devices != "all" else None
    serving = in_service(histories)
    devices = find_devices(histories, listed) if listed else np.flatnonzero(serving | ~serving.any())
    window, spells = _round_down(scenarios.record.mtbf / 3), histories.spells
    chances = chances_without_pm(scenarios, devices, window, progress)
    failures = np.bincount(spells.device, spells.failures)
    since_pm = since_last(histories, spells.length, Kind.PM, Kind.OVERHAUL)
    order = np.argsort(-chances, kind="stable")[:MOST_LISTED]
    return Risks(
        window=window,
        devices=tuple(
            DeviceRisk(
                id=histories.device_ids[device],
                failures=int(failures[device]),
                since_pm=float(since_pm[device]),
                failure_probability=float(chance),
            )
            for device, chance in zip(devices[order], chances[order], strict=True)
        ),
        histogram=tuple(np.histogram(chances, _BINS, (0, 1))[0].tolist()),
    )


def _round_down(time: float) -> float:
    power = 10 ** np.floor(np.log10(time))
    return float(f"{max((step for step in (2, 3, 5) if step * power <= time), default=1) * power:.1g}")
