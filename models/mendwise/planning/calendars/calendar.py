"""A fleet's calendar: plan each device, price its other days, and share out the crew."""

from dataclasses import dataclass, fields, replace

import numpy as np

from mendwise.arrays import Ints
from mendwise.errors import InsufficientData, InvalidInput
from mendwise.histories import Histories, Kind
from mendwise.histories.cutting import where
from mendwise.histories.records import UNSPECIFIED
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, no_progress, part_of
from mendwise.planning.calendars.crew import crew_of
from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.calendars.paths import Router
from mendwise.planning.calendars.penalties import Penalties, penalties_of
from mendwise.planning.calendars.period import NO_CAPACITY, period_of
from mendwise.planning.calendars.placing import place
from mendwise.planning.calendars.results import Calendar, Entry, Shortfall
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.record import find_devices
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.advising import plan_for
from mendwise.planning.schedules.devices import device_sets
from mendwise.planning.schedules.effort import limit_schedule
from mendwise.planning.schedules.notices import mixed_tasks
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Plan
from mendwise.planning.schedules.planner import Planner
from mendwise.planning.schedules.policies import Periodic
from mendwise.planning.schedules.preparing import device_basis, doubtful_harm, planner_for, unknown_pm_effect
from mendwise.planning.schedules.report import report

_CLOSE_ENOUGH = 1e-3
"""The share of the expected cost within which the search may stop."""


@dataclass(frozen=True, eq=False)
class _Needs:
    """What the devices would like. `penalties` covers those that want PM."""

    wanting: Ints
    idle: Ints
    undetermined: Ints
    penalties: Penalties
    cost_per_day: float


def calendar(
    fit: Fit, histories: Histories, options: CalendarOptions, progress: Progress = no_progress
) -> Calendar:
    """Date the periodic PMs of a fleet at least expected cost, within what its crew can do."""
    histories = where(histories, fit.options.where)
    options.check()
    shared = {option.name: getattr(options, option.name) for option in fields(PlanningOptions)}
    planner = planner_for(
        fit, histories, ScheduleOptions(horizon=options.horizon, task=options.task, **shared)
    )
    scenarios, devices = planner.goal.scenarios, find_devices(histories, options.devices)
    if not len(devices):
        raise InvalidInput.at("/devices", "A calendar needs at least one device.")
    options.limit_work(len(devices))
    limit_schedule(planner.options, len(devices), scenarios)
    scenarios.jobs.need_costs([Kind.REPAIR, Kind.PM])
    if doubt := unknown_pm_effect(fit, planner):
        raise InsufficientData("pm_effect_unknown", doubt)
    labor, period = _labor_hours(scenarios, options), period_of(histories, devices, options)
    start, lead = period.start, period.lead
    task = scenarios.task.name if scenarios.task and scenarios.task.name != UNSPECIFIED else None
    plan = plan_for(planner, Periodic)
    if doubt := doubtful_harm(fit, planner, plan):
        raise InsufficientData("pm_effect_unknown", doubt)
    needs = _needs(planner, plan, devices, lead, options.days, part_of(progress, 0, 0.7))
    crew, capacity = crew_of(options, start, labor)
    ideal = Router(needs.penalties, np.arange(options.days), np.zeros((options.days, 1)))
    unhindered = needs.cost_per_day * options.days
    placement = place(needs.penalties, crew, _CLOSE_ENOUGH * unhindered, part_of(progress, 0.7, 1))
    extra, ids = max(placement.cost - float(ideal.least.sum()), 0.0), histories.device_ids
    dated = sorted(
        (day, ids[d]) for d, route in zip(needs.wanting, placement.routes, strict=True) for day in route
    )
    return Calendar(
        explanation="",
        start=start,
        end=period.end,
        entries=tuple(
            Entry(date=period.day(day), device=name, task=task, labor_hours=labor) for day, name in dated
        ),
        unplaced=tuple(
            Shortfall(
                device=ids[needs.wanting[row]],
                task=task,
                wanted=len(wanted),
                placed=len(placed),
                extra_cost=max(needs.penalties.of(row, placed) - float(ideal.least[row]), 0.0),
            )
            for row, (wanted, placed) in enumerate(zip(ideal.best(), placement.routes, strict=True))
            if len(placed) < len(wanted)
        ),
        run_to_failure=tuple(ids[device] for device in needs.idle),
        undetermined=tuple(ids[device] for device in needs.undetermined),
        expected_cost=unhindered + extra,
        crew_limit_cost=extra,
        optimality_gap=max(float(placement.cost - placement.bound), 0.0) / max(unhindered + extra, 1e-300),
        crew_utilization=len(dated) / capacity if capacity else None,
        warnings=(
            *report(plan, planner, with_pm=False).warnings,
            *mixed_tasks(scenarios, options.task),
            *scenarios.notices(new=False),
            *period.notices(),
            *[NO_CAPACITY] * (capacity == 0),
        ),
    ).explained()


def _labor_hours(scenarios: Scenarios, options: CalendarOptions) -> float | None:
    known = scenarios.histories.events.labor_hours[scenarios.task.events] if scenarios.task else np.zeros(0)
    known = known[~np.isnan(known)]
    hours = options.pm_labor_hours or (float(known.mean()) if known.any() else None)
    if hours is None and (options.crew_hours_per_day is not None or options.crew_hours_per_week is not None):
        detail = "No PM records its `labor_hours`, so crew hours cannot be shared out. Give `pm_labor_hours`."
        raise InsufficientData("labor_missing", detail)
    return hours


def _needs(planner: Planner, plan: Plan, devices: Ints, lead: Ints, days: int, progress: Progress) -> _Needs:
    units_per_day = 24 / planner.goal.scenarios.jobs.need_clock("A calendar")
    parts, follow, endless, rate = [], [], [], 0.0
    for device_set in device_sets(
        planner.goal, replace(device_basis(planner, plan), kind="open"), devices, progress
    ):
        plans = device_set.plans(plan, planner.options)
        penalties = penalties_of(device_set, plans, lead[device_set.devices], days, units_per_day)
        parts.append(penalties.take(np.flatnonzero(plans.follow)))
        follow.append(plans.follow)
        endless.append(plans.undetermined)
        rate += np.where(plans.follow, plans.scores.cost[:, 0], plans.idle.cost[:, 0]).sum()
    wants, unknown = np.concatenate(follow), np.concatenate(endless)
    joined = Penalties.joined(parts)
    return _Needs(
        devices[wants], devices[~wants & ~unknown], devices[unknown], joined, float(rate * units_per_day)
    )
