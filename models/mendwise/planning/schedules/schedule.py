"""The best PM schedule: plan a policy or compare them all, then report."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories, Kind
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, no_progress, part_of
from mendwise.planning import cautions
from mendwise.planning.forecasts.options import MOST_EVENTS
from mendwise.planning.outlook import Outlook, outlook_of
from mendwise.planning.record import find_devices
from mendwise.planning.schedules.catalogue import POLICIES
from mendwise.planning.schedules.devices import batches
from mendwise.planning.schedules.evaluation import Basis
from mendwise.planning.schedules.goal import Goal
from mendwise.planning.schedules.limits import AvailabilityThreshold
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.plans import Plan, Planner, settles
from mendwise.planning.schedules.policies import Overhaul, Periodic, Rule
from mendwise.planning.schedules.report import alternative, report
from mendwise.planning.schedules.results import DeviceSchedule, PolicyResult, Schedule
from mendwise.planning.schedules.timetable import device_schedules
from mendwise.planning.wording import figure

_CLEARLY_BETTER = 0.01
"""What a more elaborate policy must save to be chosen by `best`."""


def schedule(
    fit: Fit, histories: Histories, options: ScheduleOptions, progress: Progress = no_progress
) -> Schedule:
    """Plan from `fit`. `histories` gives costs, downtimes, the present habit and each device's state."""
    planner = planner_for(fit, histories, options)
    devices = None if options.devices is None else find_devices(histories, options.devices)
    doubt = unknown_pm_effect(fit, planner)
    policies = list(_policies(planner, with_pm=doubt is None))
    plan: Plan | None = None
    if not policies:
        result = _undetermined(planner, doubt or "")
    elif options.policy == "best":
        plan, rows = _compare(planner, policies, doubt is None, part_of(progress, 0, 0.5))
        result = replace(report(plan, planner, with_pm=doubt is None), comparison=rows)
    else:
        plan = planner.plan(policies[0], with_pm=doubt is None)
        result = report(plan, planner, with_pm=doubt is None)
    notices = [*planner.goal.outlook.notices(new=True), *_assumptions(planner, plan, doubt)]
    result = replace(result, warnings=(*result.warnings, *notices))
    if devices is None or not len(devices):
        return result
    basis, schedules = device_basis(planner, plan), list[DeviceSchedule]()
    for batch in batches(planner.goal, basis, devices, part_of(progress, 0.5, 1)):
        if plan is None:
            plans = None
        elif type(plan.best.rule) is Periodic:
            plans = batch.best_periodic(plan.best.interval, options)
        else:
            settled = not plan.follow or isinstance(plan.best.rule, AvailabilityThreshold)
            plans = batch.following(plan.best.rule, plan.follow if settled else None)
        schedules += device_schedules(batch, plans)
    return replace(result, device_horizon=basis.horizon, devices=tuple(schedules))


def planner_for(fit: Fit, histories: Histories, options: ScheduleOptions) -> Planner:
    outlook = outlook_of(fit, histories, options)
    if options.horizon and options.horizon > MOST_EVENTS * outlook.record.mtbf:
        longest = f"{figure(MOST_EVENTS * outlook.record.mtbf)} {histories.time_unit}"
        raise InvalidInput.at(
            "/horizon", f"That is over {MOST_EVENTS} failures a device. Stay under {longest}."
        )
    if outlook.traits.overhaul == "none" or not (histories.events.kind == Kind.OVERHAUL).any():
        if options.policy in ("overhaul", "availability_threshold", "best"):
            outlook = outlook.assuming({Kind.OVERHAUL: 0.0})
    goal = Goal(outlook, options.objective == "cost", options.min_availability)
    return Planner(
        goal, options, options.horizon is None and options.policy in ("periodic", "best") and settles(goal)
    )


def unknown_pm_effect(fit: Fit, planner: Planner) -> str | None:
    """Why nothing can be said of PM, if that is so."""
    outlook = planner.goal.outlook
    if planner.options.assume_pm is not None:
        return None
    if not len(outlook.record.pm_gaps):
        return cautions.NO_PM
    # A model that was chosen by the data has found PM useless. One that the caller named never looked.
    if outlook.traits.pm == "none" and fit.options.model != "auto" and _if_perfect(planner).follow:
        return "This model gives PM no effect, so it cannot show what a PM does."
    return None


def _if_perfect(planner: Planner) -> Plan:
    _need(planner, Periodic)
    outlook = planner.goal.outlook.assuming({Kind.PM: 0.0})
    return Planner(replace(planner.goal, outlook=outlook), planner.options, effort=0.25).plan(Periodic)


def _need(planner: Planner, policy: type[Rule], with_pm: bool = True) -> None:
    """Ask for any price or downtime that the policy cannot be judged without."""
    goal, jobs = planner.goal, planner.goal.outlook.jobs
    kinds = [Kind.REPAIR, *(kind for kind in policy.jobs if with_pm or kind != Kind.PM)]
    if policy is AvailabilityThreshold:
        kinds.remove(Kind.OVERHAUL)
        jobs.need_hours([Kind.REPAIR], "An availability threshold")
        jobs.need_clock("An availability threshold")
    if goal.by_cost:
        jobs.need_costs(kinds)
    if not goal.by_cost or goal.min_availability:
        purpose = "`min_availability`" if goal.by_cost else "The availability objective"
        jobs.need_hours(kinds, purpose)
        jobs.need_clock(purpose)


def _policies(planner: Planner, with_pm: bool) -> Iterator[type[Rule]]:
    """Those asked for that the data allow. `best` passes over any that lacks a price."""
    options = planner.options
    for policy in POLICIES.values() if options.policy == "best" else [POLICIES[options.policy]]:
        if not (with_pm or Kind.PM not in policy.jobs or issubclass(policy, Overhaul)):
            continue
        if options.policy == "best" and (
            policy is AvailabilityThreshold or (options.restricted and not policy.counted_from)
        ):
            continue
        try:
            _need(planner, policy, with_pm)
        except InsufficientData:
            if options.policy != "best" or policy is Periodic:
                raise
        else:
            yield policy


def _compare(
    planner: Planner, policies: list[type[Rule]], with_pm: bool, progress: Progress
) -> tuple[Plan, tuple[PolicyResult, ...]]:
    """All on one horizon. The winner is then planned on its own terms, which may be the long run."""
    goal, horizon = planner.goal, planner.options.horizon
    basis = Basis("given", horizon) if horizon else Basis("open", goal.outlook.record.default_horizon)
    plans = []
    for index, policy in enumerate(policies):
        progress(index / len(policies))
        plans.append(replace(planner, effort=0.5).plan(policy, basis, with_pm))
    winner = plans[0]
    for plan in plans[1:]:
        decided = "undetermined" not in (plan.verdict, winner.verdict)
        if decided and goal.beats(plan.chosen.scores, winner.chosen.scores, _CLEARLY_BETTER).all():
            winner = plan
    rows = tuple(
        PolicyResult(
            policy=policy.name,
            verdict=plan.verdict,
            interval=plan.best.interval if plan.verdict == "pm" and policy.timed else None,
            horizon=basis.horizon,
            cost_rate=None if plan.verdict == "undetermined" else plan.chosen.scores.cost_rate(),
            availability=None if plan.verdict == "undetermined" else plan.chosen.scores.availability(),
        )
        for policy, plan in zip(policies, plans, strict=True)
    )
    return planner.plan(policies[plans.index(winner)], with_pm=with_pm), rows


def _undetermined(planner: Planner, doubt: str) -> Schedule:
    unit, idle, hint = planner.goal.outlook.histories.time_unit, planner.idle(), ""
    try:
        plan = _if_perfect(planner)
    except InsufficientData:
        pass
    else:
        if plan.verdict == "pm":
            hint = f" If it is perfect, a PM every {figure(plan.best.interval)} {unit} is best."
        elif plan.verdict == "run_to_failure":
            hint = " Under this fit, though, even a perfect PM would not pay."
    return Schedule(
        verdict="undetermined",
        explanation=f"{doubt} {cautions.SUPPLY_EFFECT}{hint}",
        policy=planner.options.policy,
        objective=planner.options.objective,
        time_unit=unit,
        horizon=idle.horizon,
        run_to_failure=alternative(idle, None, planner),
    )


def _assumptions(planner: Planner, plan: Plan | None, doubt: str | None) -> Iterator[Notice]:
    if doubt:
        yield Notice("pm_effect_unknown", f"{doubt} {cautions.SUPPLY_EFFECT}")
    outlook: Outlook = planner.goal.outlook
    overhauls = plan is not None and plan.chosen.rates.jobs[Kind.OVERHAUL].any()
    if overhauls and Kind.OVERHAUL in outlook.assumed:
        message = "The fit cannot show what an overhaul does. It is taken to make the device as good as new."
        yield Notice("assumed_overhaul", message)


def device_basis(planner: Planner, plan: Plan | None) -> Basis:
    """Devices are planned over a horizon from now. Where PM renews them, a dozen cycles stand for the long run."""
    if planner.options.horizon:
        return Basis("given", planner.options.horizon)
    horizon = planner.goal.outlook.record.default_horizon
    if plan and plan.follow and plan.best.basis.long_run:
        cycles = 12 if plan.best.basis.kind == "renewal" else 32
        horizon = float(f"{np.ravel(cycles * plan.best.rule.cycle)[0]:.2g}")
    return Basis("open", horizon)
