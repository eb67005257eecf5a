"""When a rule acts if nothing fails, and on which dates."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from mendwise.arrays import Ints
from mendwise.histories import Kind
from mendwise.planning.scenarios.record import record_end
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.devices import DevicePlans, DeviceSet
from mendwise.planning.schedules.policies import Rule
from mendwise.planning.schedules.results import DeviceSchedule, Verdict
from mendwise.simulation.simulator import simulate

MOST_LISTED = 100

Timetable = tuple[tuple[float, ...], tuple[str, ...]]


def timetables(rule: Rule, scenarios: Scenarios, devices: Ints | None, horizon: float) -> list[Timetable]:
    """The times and kinds of each device's planned actions."""
    batch = next(scenarios.at_estimates.batches(devices, 1))
    size = len(batch.cohort)
    times: list[list[float]] = [[] for _ in range(size)]
    kinds: list[list[str]] = [[] for _ in range(size)]
    for step in simulate(
        rule.watching(batch, scenarios),
        rule.calibrated(scenarios).spread((size, 1), 1),
        horizon,
        batch.random,
        np.zeros(size, dtype=int),
        most_failures=1,
        sizes=scenarios.jobs.sizes,
        failing=False,
        programme=batch.programme,
    ):
        for row in np.flatnonzero(~step.ends & (step.kind != Kind.READING)):
            times[step.paths.number[row]].append(float(step.paths.now[row] + step.length[row]))
            kinds[step.paths.number[row]].append(Kind(step.kind[row]).name.lower())
        step.ends[step.paths.planned + 1 >= MOST_LISTED] = True
    return [(tuple(own), tuple(actions)) for own, actions in zip(times, kinds, strict=True)]


def _due_dates(scenarios: Scenarios, device: int, times: tuple[float, ...]) -> tuple[date, ...] | None:
    if (end := record_end(scenarios.histories, device)) is None or (
        hours := scenarios.jobs.hours_per_unit
    ) is None:
        return None
    room = (date.max - end.date()).days - 2
    return tuple((end + timedelta(hours=time * hours)).date() for time in times if time * hours / 24 < room)


def device_schedules(device_set: DeviceSet, plans: DevicePlans, feasible: bool) -> Iterator[DeviceSchedule]:
    scenarios, horizon = device_set.goal.scenarios, device_set.basis.horizon
    planned = timetables(plans.rule, scenarios, device_set.devices, horizon)
    tables = [table if follow else ((), ()) for table, follow in zip(planned, plans.follow, strict=True)]
    idle_is_known = not scenarios.advised or np.isinf(scenarios.record_reach)
    chance = device_set.failure_probability(np.array([times[0] if times else horizon for times, _ in tables]))
    for row, (device, (times, actions)) in enumerate(zip(device_set.devices, tables, strict=True)):
        name, dates = scenarios.histories.device_ids[device], _due_dates(scenarios, device, times)
        if plans.undetermined[row]:
            yield DeviceSchedule(id=name, verdict="undetermined", failure_probability=float(chance[row]))
            continue
        follow, idle = plans.follow[row], max(plans.idle.loss[row, 0], 1e-300)
        scores = plans.scores if follow else plans.idle
        verdict: Verdict = "pm" if follow else "run_to_failure"
        met = feasible and (scenarios.advised or device_set.goal.met(scores.downtime[row]).all())
        yield DeviceSchedule(
            id=name,
            verdict=verdict if met else "infeasible",
            interval=float(plans.rule.interval[row, 0])
            if follow and met and plans.rule.counted_from
            else None,
            next_pm=times[0] if times and met else None,
            pm_times=times if met else (),
            actions=actions if met else (),
            due_dates=dates and (dates if met else ()),
            failure_probability=float(chance[row]),
            cost_rate=scores.cost_rate(row),
            availability=scores.availability(row),
            saving=float(1 - scores.loss[row, 0] / idle) if idle_is_known or not follow else None,
        )
