"""How much simulation a forecast takes, found before it starts."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import InsufficientData
from mendwise.histories import Kind
from mendwise.planning.forecasts.paths import Block, Setting
from mendwise.planning.forecasts.planned_work import PlannedWork
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.wording import figure

FEWEST_PATHS = 12
"""For each device."""
MOST_STEPS = 3000
"""Failures and PMs to simulate on one device."""
MOST_WORK = 20_000_000
"""Those of all devices together."""

_FEWEST_MODELS, _MOST_MODELS = 3, 8
_STEPS_OF_ALL_MODELS = 400
"""A step takes its time however few the paths, so long paths leave room for fewer models."""
_WORK_OF_ALL_MODELS = 300_000
"""So does a large fleet, whose devices have few paths to share among them."""
_LEAST_WEIGHT = 0.01
_SCOUTS = 32
_SCOUTED_FAILURES = 100
_RUNAWAY = 10
"""A path with this many times the failures that are usual for its device is running away."""


def setting_of(
    scenarios: Scenarios, devices: Ints, horizon: Floats | float, with_downtime: bool
) -> tuple[Setting, float]:
    """What to simulate, and the steps that a path takes. Refuses what would take too long.

    `horizon` is operating time, unless `with_downtime` says that stops count towards it.
    """
    scenarios = _weightiest(scenarios, _MOST_MODELS)
    histories, jobs = scenarios.histories, scenarios.jobs
    planned = PlannedWork(histories, tuple(scenarios.tasks.values()), jobs.replaces)
    horizons, repair_time = np.zeros(histories.device_count), None
    horizons[devices] = horizon
    if with_downtime and jobs.hours_per_unit:
        pm_hours = np.nan_to_num([jobs.of_visit(task).hours for task in planned.tasks])
        horizons /= 1 + (pm_hours / planned.intervals).sum(axis=1) / jobs.hours_per_unit
        repair_time = jobs.times[Kind.REPAIR] if jobs.hours[Kind.REPAIR] > 0 else None
    setting = Setting(scenarios, planned, horizons, repair_time, np.full(len(horizons), _SCOUTED_FAILURES))
    processes = [candidate.process for candidate in scenarios.candidates]

    felt = np.array(
        [any(p.traits.responds_to(task) for p in processes) for task in planned.tasks], dtype=bool
    )
    steps = (
        1 + planned.visits(devices, horizons[devices]) @ felt + horizons[devices] / planned.replacement_age
    )
    _check(steps, float(np.max(horizon)), histories.time_unit)
    if any(map(setting.needs_failures, processes)):
        spells, watched = histories.spells, histories.exit - histories.entry
        past = np.bincount(spells.device, spells.failures) * horizons / np.maximum(watched, 1e-300)
        typical = _typical_failures(setting, devices)
        # A few failures in a very short record say nothing of a long horizon.
        usual = np.clip(past, typical, typical + _RUNAWAY * (1 + np.bincount(spells.device, spells.failures)))
        steps = steps + np.maximum(typical, usual[devices] / 2)
        _check(steps, float(np.max(horizon)), histories.time_unit)
        setting = replace(
            setting, most_failures=(50 + np.minimum(_RUNAWAY * usual, 3 * MOST_STEPS)).astype(int)
        )
    room = min(_STEPS_OF_ALL_MODELS / steps.max(), _WORK_OF_ALL_MODELS / steps.sum())
    models = int(np.clip(room, _FEWEST_MODELS, _MOST_MODELS))
    return replace(setting, scenarios=_weightiest(scenarios, models)), float(steps.mean())


def _weightiest(scenarios: Scenarios, most: int) -> Scenarios:
    """Every model takes a simulation of its own, so those of negligible weight are left out."""
    first, *others = scenarios.candidates[:most]
    kept = [first, *(candidate for candidate in others if candidate.weight >= _LEAST_WEIGHT)]
    whole = sum(candidate.weight for candidate in kept)
    return replace(scenarios, candidates=tuple(replace(c, weight=c.weight / whole) for c in kept))


def _typical_failures(setting: Setting, devices: Ints) -> float:
    """Of a few devices under the likeliest model, leaving out the worst, which may run away."""
    process = setting.scenarios.candidates[0].process
    scouts = devices[np.linspace(0, len(devices) - 1, min(len(devices), _SCOUTS)).astype(int)]
    block = Block(setting, scouts)
    tally = block.futures(process, process.draw(None), -(-_SCOUTS // len(scouts)), series=0).tally()
    reached = np.maximum(tally.operating / setting.horizons[scouts, None, None], 1e-9)
    counts = np.sort((tally.expected / np.where(tally.ran_away, reached, 1.0)).ravel())
    return float(counts[: 3 * len(counts) // 4].mean())


def _check(steps: Floats, horizon: float, unit: str) -> None:
    by_device, in_all = steps.max() / MOST_STEPS, steps.sum() / MOST_WORK
    if max(by_device, in_all) <= 1:
        return
    if by_device > in_all:
        excess, cure = f"on one device, and the limit is {MOST_STEPS:,}", "Shorten `horizon`"
    else:
        excess, cure = (
            f"in all, and the limit is {MOST_WORK:,}",
            "Forecast fewer `devices`, or shorten `horizon`",
        )
    raise InsufficientData(
        "too_much_work",
        f"This would simulate about {figure(steps.max() if by_device > in_all else steps.sum())} failures "
        f"and PMs {excess}. {cure} to under {figure(0.9 * horizon / max(by_device, in_all))} {unit}.",
    )
