"""Before any search: what must be known, and which policies the data allow."""

from collections.abc import Iterator
from dataclasses import replace

from mendwise.errors import InsufficientData
from mendwise.histories import Histories, Kind
from mendwise.models.fit import Fit
from mendwise.planning.scenarios.scenarios import NO_PM, SUPPLY_EFFECT, Scenarios, scenarios_of
from mendwise.planning.schedules.catalogue import POLICIES
from mendwise.planning.schedules.count_effects import lasting_pm_effect
from mendwise.planning.schedules.evaluation import Basis
from mendwise.planning.schedules.goal import Goal
from mendwise.planning.schedules.limits import AvailabilityThreshold
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Plan
from mendwise.planning.schedules.planner import Planner, settles
from mendwise.planning.schedules.policies import Overhaul, Periodic, RepairLimit, Rule
from mendwise.planning.schedules.task_advice import leading_task

_LONG = 150
"""Over a horizon with more failures than this, fewer parameter draws are simulated."""
_CYCLES_FOR_THE_LONG_RUN = {"renewal": 12, "settled": 32}
_CYCLES_AHEAD = 8
_PM_IGNORED = "This model gives PM no effect, so it cannot show what a PM does, as `auto` can."


def planner_for(fit: Fit, histories: Histories, options: ScheduleOptions) -> Planner:
    scenarios = _for_its_task(scenarios_of(fit, histories, options), options).discounted(
        options.discount_rate
    )
    scenarios.record.check_horizon(options.horizon or 0.0, histories.time_unit)
    if (options.horizon or 0.0) > _LONG * scenarios.record.mtbf:
        scenarios = scenarios.with_few_draws
    unknown = scenarios.traits.overhaul == "none" or not (histories.events.kind == Kind.OVERHAUL).any()
    if unknown and options.policy in ("overhaul", "availability_threshold", "best"):
        scenarios = scenarios.assuming({Kind.OVERHAUL: 0.0})
    goal = Goal(scenarios, options.objective == "cost", options.min_availability)
    return Planner(
        goal, options, not options.horizon and options.policy in ("periodic", "best") and settles(goal)
    )


def _for_its_task(scenarios: Scenarios, options: ScheduleOptions) -> Scenarios:
    """A policy that decides on overhauls or replacements takes the place of those on record."""
    if options.policy == RepairLimit.name:
        scenarios = replace(scenarios, jobs=replace(scenarios.jobs, replaces=False))
    asked = None if options.task is None else scenarios.task_named(options.task)
    if options.policy in (Overhaul.name, AvailabilityThreshold.name):
        tasks = {
            name: task for name, task in scenarios.tasks.items() if task.kind == Kind.PM or task is asked
        }
        scenarios = replace(scenarios, tasks=tasks)
    task = asked or leading_task(scenarios)
    return scenarios.for_task(task) if task else scenarios


def unknown_pm_effect(fit: Fit, planner: Planner) -> str | None:
    """Why nothing can be said of PM and what to do about it, if that is so."""
    scenarios = planner.goal.scenarios
    if planner.options.assume_pm is not None:
        return None
    if not scenarios.knows_pm:
        return f"{NO_PM} {SUPPLY_EFFECT}"
    # A model that was chosen by the data has found PM useless. One that the caller named never looked.
    if scenarios.traits.pm == "none" and fit.options.model != "auto":
        perfect = if_pm_were_perfect(planner) if _wear_is_stated(fit) else None
        if perfect is None or perfect.verdict != "run_to_failure":
            return f"{_PM_IGNORED} {SUPPLY_EFFECT}"
    return None


def _wear_is_stated(fit: Fit) -> bool:
    """If it was estimated instead, the recorded PMs may have hidden it."""
    return fit.options.baseline == "exponential" or "shape" in fit.options.fixed


def doubtful_harm(fit: Fit, planner: Planner, plan: Plan) -> str | None:
    """Why a verdict against PM cannot be trusted, if that is so."""
    scenarios = planner.goal.scenarios
    estimated = fit.options.model != "auto" and "pm_count" not in fit.options.fixed
    if plan.verdict != "run_to_failure" or not estimated or scenarios.histories.spells.new_life.sum() > 1:
        return None
    if lasting_pm_effect(scenarios, scenarios.record.mtbf) <= 0:
        return None
    return (
        "This fit has each PM do lasting harm. On one device the count of PMs rises with age, so that may be "
        "plain wear. Fit `auto`, which allows for that."
    )


def if_pm_were_perfect(planner: Planner) -> Plan | None:
    """None if a price is missing."""
    try:
        _need(planner, Periodic, with_pm=True)
    except InsufficientData:
        return None
    scenarios = planner.goal.scenarios.assuming({Kind.PM: 0.0})
    return Planner(replace(planner.goal, scenarios=scenarios), planner.options, effort=0.25).optimum(Periodic)


def policies_to_try(planner: Planner, with_pm: bool) -> Iterator[type[Rule]]:
    """`best` passes over a policy that lacks a price, or that the allowed intervals rule out."""
    options = planner.options
    asked = (
        [POLICIES[options.policy]]
        if options.policy != "best"
        else [policy for policy in POLICIES.values() if _competes(policy, planner)]
    )
    for policy in asked:
        if with_pm or Kind.PM not in policy.jobs or issubclass(policy, Overhaul):
            try:
                _need(planner, policy, with_pm)
            except InsufficientData:
                if options.policy != "best" or policy is Periodic:
                    raise
            else:
                yield policy


def _competes(policy: type[Rule], planner: Planner) -> bool:
    scenarios = planner.goal.scenarios
    settled_by_the_record = (policy is RepairLimit and scenarios.jobs.replaces) or (
        policy is Overhaul and any(task.kind == Kind.OVERHAUL for task in scenarios.others)
    )
    storable = bool(policy.counted_from) or not planner.options.restricted
    return policy is not AvailabilityThreshold and storable and not settled_by_the_record


def _need(planner: Planner, policy: type[Rule], with_pm: bool) -> None:
    """Ask for any price or downtime that the policy cannot be judged without."""
    goal, jobs = planner.goal, planner.goal.scenarios.jobs
    kinds = [Kind.REPAIR, *(kind for kind in policy.jobs if with_pm or kind != Kind.PM)]
    if policy is AvailabilityThreshold:
        jobs.need_hours([Kind.REPAIR], "An availability threshold")
        jobs.need_clock("An availability threshold")
        # Whether it calls for an overhaul is known only afterwards.
        kinds.remove(Kind.OVERHAUL)
    if goal.by_cost:
        jobs.need_costs(kinds)
    if not goal.by_cost or goal.min_availability:
        purpose = "`min_availability`" if goal.by_cost else "The availability objective"
        jobs.need_hours(kinds, purpose)
        jobs.need_clock(purpose)


def device_basis(planner: Planner, plan: Plan | None) -> Basis:
    """Devices are planned over a horizon from now, which may stand for the long run."""
    if planner.options.horizon:
        return Basis("given", planner.options.horizon)
    if plan and plan.follow and plan.best.basis.long_run:
        cycles = _CYCLES_FOR_THE_LONG_RUN[plan.best.basis.kind]
        return Basis("open", float(f"{cycles * plan.best.cycle:.2g}"))
    usual = planner.goal.scenarios.record.default_horizon
    if plan and plan.follow and plan.task_advice:
        # Devices in service would be carried far past the oldest age on record.
        usual = min(plan.task_advice.horizon, float(f"{_CYCLES_AHEAD * plan.best.cycle:.2g}"))
    return Basis("open", usual)
