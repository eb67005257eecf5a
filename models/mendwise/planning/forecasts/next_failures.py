"""Each device's next failure: its chance within the horizon, and the time until it comes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.models.options import Progress
from mendwise.planning.forecasts.paths import Futures, Setting, blocks_of
from mendwise.planning.forecasts.planned_work import PlannedWork
from mendwise.planning.forecasts.simulations import simulated_candidates
from mendwise.planning.scenarios.scenarios import Scenarios

_GONE = 1e-9
_NEGLIGIBLE = 1e-3
_FAR = 100
"""A device with more than a negligible chance of lasting this many medians has no useful mean."""
_SUBSTEPS = 8
_CURVE_POINTS = 2_000_000
"""Paths times points: the work that all the survival curves aim at."""


@dataclass(frozen=True, eq=False)
class NextFailures:
    """Filled block by block."""

    level: float
    chances: Floats
    times: Floats
    """As `times_to_failure` gives them."""

    @staticmethod
    def empty(size: int, level: float) -> "NextFailures":
        return NextFailures(level, np.zeros(size), np.zeros((size, 4)))

    def add(self, place: slice, futures: list[Futures]) -> None:
        setting = futures[0].setting
        weights = np.array([candidate.weight for candidate in setting.scenarios.candidates])
        spared = [np.exp(-each.tally(failing=False).expected).mean(axis=(1, 2)) for each in futures]
        self.chances[place] = np.clip(1 - weights @ spared, 0, 1)

        paths = len(self.chances) * sum(each.shape[1] * each.shape[2] for each in futures)
        scales = setting.horizons.max(), setting.scenarios.record.mtbf
        times = np.geomspace(
            min(scales) / 100, 1000 * max(scales), int(np.clip(_CURVE_POINTS / paths, 24, 120))
        )
        self.times[place] = times_to_failure(
            lambda time: weights @ [each.survival(time) for each in futures], times, self.level
        )


def chances_without_pm(scenarios: Scenarios, devices: Ints, window: float, progress: Progress) -> Floats:
    """Each device's chance of a failure within `window` of operating time, if it gets no PM."""
    histories = scenarios.histories
    windows, once = np.full(histories.device_count, window), np.ones(histories.device_count, dtype=np.intp)
    setting = Setting(scenarios, PlannedWork(histories, (), replaces=False), windows, None, once)
    models = simulated_candidates(setting, len(devices), steps=1, by_mode=False)
    spared = np.zeros(len(devices))
    for place, block in blocks_of(setting, devices, models[0].paths):
        progress(place.start / len(devices))
        spared[place] = sum(model.weight * model.futures(block).survival(window) for model in models)
    return np.clip(1 - spared, 0, 1)


def times_to_failure(survival: Callable[[float], Floats], times: Floats, level: float) -> Floats:
    """A row for each device: mean, median, lower and upper, infinite where it may never fail.

    Between the geometric `times`, the log of the cumulative hazard is taken as straight in log time,
    which is exact for a power law.
    """
    curve = [survival(times[0])]
    while len(curve) < len(times) and (len(curve) < 2 or curve[-1].max() > _GONE):
        curve.append(survival(times[len(curve)]))
    log_times = np.log(times[: len(curve)])
    hazard = -np.log(np.clip(np.array(curve).T, 1e-300, 1 - 1e-15))
    log_hazard = np.maximum.accumulate(np.log(hazard), axis=1)

    def quantile(share: float) -> Floats:
        target, rows = np.log(-np.log1p(-share)), np.arange(len(hazard))
        after = np.clip((log_hazard < target).sum(axis=1), 1, len(log_times) - 1)
        low, high = log_hazard[rows, after - 1], log_hazard[rows, after]
        steps = (target - low) / np.maximum(high - low, 1e-12)
        log_time = log_times[after - 1] + steps * (log_times[1] - log_times[0])
        times: Floats = np.exp(np.where(high < target, np.inf, log_time))
        return times

    median, mean = quantile(0.5), times[0] * np.exp(-hazard[:, 0] / 2)
    width = (log_times[1] - log_times[0]) / _SUBSTEPS
    for step in np.arange(_SUBSTEPS) + 0.5:
        between = log_hazard[:, :-1] + np.diff(log_hazard) * step / _SUBSTEPS
        mean = mean + width * np.exp(log_times[:-1] + step * width - np.exp(between)).sum(axis=1)
    mean = np.where(np.isfinite(median) & (quantile(1 - _NEGLIGIBLE) < _FAR * median), mean, np.inf)
    return np.column_stack([mean, median, quantile((1 - level) / 2), quantile((1 + level) / 2)])
