"""The best PM schedule: plan a policy or compare them all, then report."""

from dataclasses import replace

from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import where
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, no_progress, part_of
from mendwise.planning.scenarios.record import find_devices
from mendwise.planning.schedules.advising import plan_for
from mendwise.planning.schedules.devices import device_sets
from mendwise.planning.schedules.effort import limit_schedule
from mendwise.planning.schedules.evaluation import Basis
from mendwise.planning.schedules.notices import mixed_tasks
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Plan
from mendwise.planning.schedules.planner import Planner
from mendwise.planning.schedules.policies import Rule
from mendwise.planning.schedules.preparing import (
    device_basis,
    doubtful_harm,
    if_pm_were_perfect,
    planner_for,
    policies_to_try,
    unknown_pm_effect,
)
from mendwise.planning.schedules.report import alternative, report
from mendwise.planning.schedules.results import DeviceSchedule, PolicyResult, Schedule
from mendwise.planning.schedules.timetable import device_schedules
from mendwise.wording import figure

_CLEARLY_BETTER = 0.01
"""What a more elaborate policy must save to be chosen by `best`."""


def schedule(
    fit: Fit, histories: Histories, options: ScheduleOptions, progress: Progress = no_progress
) -> Schedule:
    """Plan from `fit`. `histories` gives costs, downtimes, the present habit and each device's state."""
    histories = where(histories, fit.options.where)
    planner = planner_for(fit, histories, options)
    devices = None if options.devices is None else find_devices(histories, options.devices)
    doubt = unknown_pm_effect(fit, planner)
    policies = list(policies_to_try(planner, with_pm=doubt is None))
    scenarios = planner.goal.scenarios
    limit_schedule(options, 0 if devices is None else len(devices), scenarios)
    plan: Plan | None = None
    rows: tuple[PolicyResult, ...] = ()
    if policies and options.policy == "best":
        plan, rows = _compare(planner, policies, doubt is None, part_of(progress, 0, 0.5))
    elif policies:
        plan = plan_for(planner, policies[0], with_pm=doubt is None)
    if plan and not doubt and (doubt := doubtful_harm(fit, planner, plan)):
        plan = None
    if plan:
        result = replace(report(plan, planner, with_pm=doubt is None), comparison=rows)
    else:
        result = _undetermined(planner, doubt or "")
    notices = [*mixed_tasks(scenarios, options.task), *scenarios.notices(new=True)]
    notices += [Notice("pm_effect_unknown", doubt)] if doubt else []
    result = replace(result, warnings=(*result.warnings, *notices))
    if devices is None or not len(devices):
        return result
    basis, schedules = device_basis(planner, plan), list[DeviceSchedule]()
    for device_set in device_sets(planner.goal, basis, devices, part_of(progress, 0.5, 1)):
        schedules += device_schedules(
            device_set, device_set.plans(plan, options), result.verdict != "infeasible"
        )
    return replace(result, device_horizon=basis.horizon, devices=tuple(schedules))


def _compare(
    planner: Planner, policies: list[type[Rule]], with_pm: bool, progress: Progress
) -> tuple[Plan, tuple[PolicyResult, ...]]:
    """All on one horizon. The winner is then planned on its own terms, which may be the long run."""
    goal, horizon = planner.goal, planner.options.horizon
    basis = Basis("given", horizon) if horizon else Basis("open", goal.scenarios.record.default_horizon)
    plans = []
    for index, policy in enumerate(policies):
        progress(index / len(policies))
        plans.append(plan_for(replace(planner, effort=0.5), policy, basis, with_pm))
    winner = plans[0]
    for plan in plans[1:]:
        decided = "undetermined" not in (plan.verdict, winner.verdict)
        if decided and goal.beats(plan.chosen.scores, winner.chosen.scores, _CLEARLY_BETTER).all():
            winner = plan
    rows = tuple(
        PolicyResult(
            policy=policy.name,
            verdict=plan.verdict,
            interval=plan.best.interval if plan.verdict == "pm" and plan.best.rule.timed else None,
            horizon=basis.horizon,
            cost_rate=None if plan.verdict == "undetermined" else plan.chosen.scores.cost_rate(),
            availability=None if plan.verdict == "undetermined" else plan.chosen.scores.availability(),
        )
        for policy, plan in zip(policies, plans, strict=True)
    )
    own = plan_for(planner, policies[plans.index(winner)], with_pm=with_pm)
    return own if own.verdict == winner.verdict or goal.scenarios.advised else winner, rows


def _undetermined(planner: Planner, doubt: str) -> Schedule:
    scenarios, idle, perfect = planner.goal.scenarios, planner.idle(), if_pm_were_perfect(planner)
    unit = scenarios.histories.time_unit
    hint = ""
    if perfect and perfect.verdict == "pm":
        hint = f" If a PM is perfect, one every {figure(perfect.best.interval)} {unit} is best."
    elif perfect and perfect.verdict == "run_to_failure" and not scenarios.task:
        hint = " Under this fit, though, even a perfect PM would not pay."
    return Schedule(
        verdict="undetermined",
        explanation=doubt + hint,
        policy=planner.options.policy,
        objective=planner.options.objective,
        time_unit=unit,
        horizon=idle.horizon,
        task=scenarios.task.name if scenarios.task else None,
        run_to_failure=alternative(idle, None, planner),
    )
