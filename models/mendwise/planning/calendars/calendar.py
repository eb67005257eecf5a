"""A fleet's calendar: plan each device, price its other days, and share out the crew."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta

import numpy as np

from mendwise.arrays import Ints
from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.cutting import where
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, no_progress, part_of
from mendwise.planning.calendars.crew import crew_of
from mendwise.planning.calendars.options import MOST_DEVICE_DAYS, CalendarOptions
from mendwise.planning.calendars.paths import Router
from mendwise.planning.calendars.penalties import Penalties, penalties_of
from mendwise.planning.calendars.placing import place
from mendwise.planning.calendars.results import Calendar, Entry, Shortfall
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.prices import recorded
from mendwise.planning.scenarios.record import find_devices
from mendwise.planning.schedules.devices import device_sets
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.plans import Plan, Planner
from mendwise.planning.schedules.policies import Periodic
from mendwise.planning.schedules.preparing import device_basis, doubtful_harm, planner_for, unknown_pm_effect
from mendwise.planning.schedules.report import report
from mendwise.planning.schedules.timetable import record_end
from mendwise.wording import figure, many, percent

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
    planner = planner_for(fit, histories, ScheduleOptions(horizon=options.horizon, **shared))
    scenarios, devices = planner.goal.scenarios, find_devices(histories, options.devices)
    if not 0 < len(devices) * options.days <= MOST_DEVICE_DAYS:
        most = MOST_DEVICE_DAYS // options.days
        raise InvalidInput.at("/devices", f"A calendar of {options.days} days takes 1 to {most:,} devices.")
    scenarios.jobs.need_costs([Kind.REPAIR, Kind.PM])
    if doubt := unknown_pm_effect(fit, planner):
        raise InsufficientData("pm_effect_unknown", doubt)
    labor, ends = _labor_hours(histories, options), [record_end(scenarios, device) for device in devices]
    start = options.start or max((end.date() for end in ends if end), default=None)
    if start is None:
        raise InsufficientData(
            "start_missing", "These records have no dates. Give `start`, the calendar's first day."
        )
    lead = np.zeros(histories.device_count, dtype=int)
    lead[devices] = [(start - end.date()).days if end else 0 for end in ends]

    plan = planner.plan(Periodic)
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
    result = Calendar(
        explanation="",
        start=start,
        end=start + timedelta(days=options.days - 1),
        entries=tuple(
            Entry(date=start + timedelta(days=day), device=name, labor_hours=labor) for day, name in dated
        ),
        unplaced=tuple(
            Shortfall(
                device=ids[needs.wanting[row]],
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
            *scenarios.notices(new=False),
            *_caveats(start, lead[devices], sum(end is None for end in ends), capacity),
        ),
    )
    return replace(result, explanation=_explain(result))


def _labor_hours(histories: Histories, options: CalendarOptions) -> float | None:
    known = recorded(histories, "labor_hours", Kind.PM)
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
        plans = device_set.best_periodic(plan.best.interval, planner.options)
        penalties = penalties_of(device_set, plans, lead[device_set.devices], days, units_per_day)
        parts.append(penalties.take(np.flatnonzero(plans.follow)))
        follow.append(plans.follow)
        endless.append(plans.endless)
        rate += np.where(plans.follow, plans.scores.cost[:, 0], plans.idle.cost[:, 0]).sum()
    wants, unknown = np.concatenate(follow), np.concatenate(endless)
    joined = Penalties.joined(parts)
    return _Needs(
        devices[wants], devices[~wants & ~unknown], devices[unknown], joined, float(rate * units_per_day)
    )


def _caveats(start: date, lead: Ints, undated: int, capacity: float | None) -> Iterator[Notice]:
    if undated:
        yield Notice(
            "undated_records",
            f"No date is known for {many(undated, 'record')}. Each is taken to end on {start}.",
        )
    if stale := int((lead > 30).sum()):
        message = f"For {many(stale, 'device')}, the record ends over 30 days before {start}."
        yield Notice("stale_records", f"{message} Each is taken to have run without PM since.")
    if early := int((lead < 0).sum()):
        message = f"For {many(early, 'device')}, the record goes on past {start}."
        yield Notice("starts_early", f"{message} No PM is placed before a record's end.")
    if capacity == 0:
        message = (
            "No PM fits: there is no working day, or a PM takes more hours than the crew has in one period."
        )
        yield Notice("no_capacity", f"{message} For a PM that spans days, give only `crew_hours_per_week`.")


def _explain(result: Calendar) -> str:
    served = len({entry.device for entry in result.entries})
    sentences = [
        f"{many(len(result.entries), 'PM')} on {many(served, 'device')}, from {result.start} to {result.end}."
    ]
    if result.crew_limit_cost > 0:
        share = percent(result.crew_limit_cost / result.expected_cost)
        sentences.append(
            f"The crew's limits add {figure(result.crew_limit_cost)}, {share} of the expected cost."
        )
    if result.unplaced:
        missing = sum(shortfall.wanted - shortfall.placed for shortfall in result.unplaced)
        devices = many(len(result.unplaced), "device")
        sentences.append(f"With no limits there would be {many(missing, 'more PM')}, on {devices}.")
    if result.run_to_failure:
        sentences.append(f"PM does not pay on {many(len(result.run_to_failure), 'device')}.")
    if result.undetermined:
        sentences.append(f"The fit sets no interval for {many(len(result.undetermined), 'device')}.")
    return " ".join(sentences)
