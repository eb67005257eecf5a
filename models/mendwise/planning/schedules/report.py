"""From a plan to the schedule that the caller reads."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from mendwise.histories import Kind
from mendwise.planning.advice import is_beyond, trial_on
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.explanation import explain
from mendwise.planning.schedules.goal import Goal, Scores
from mendwise.planning.schedules.limits import AvailabilityThreshold, FailureLimit, RiskLimit
from mendwise.planning.schedules.notices import schedule_notices
from mendwise.planning.schedules.outcomes import Curve, Outcome, Plan
from mendwise.planning.schedules.planner import Planner
from mendwise.planning.schedules.policies import Overhaul, Periodic, RepairLimit
from mendwise.planning.schedules.recurrences import recurrence_of
from mendwise.planning.schedules.results import Alternative, CurvePoint, Schedule
from mendwise.planning.schedules.search import MOST_PMS
from mendwise.planning.schedules.task_advice import supported_reach
from mendwise.planning.schedules.timetable import timetables

NEARLY_AS_GOOD = 0.02


def report(plan: Plan, planner: Planner, with_pm: bool) -> Schedule:
    goal, options, chosen = planner.goal, planner.options, plan.chosen
    decided = plan.verdict != "undetermined"
    recommended = chosen if plan.verdict in ("pm", "run_to_failure") else None
    scenarios, task = goal.scenarios, goal.scenarios.task
    result = Schedule(
        verdict=plan.verdict,
        explanation="",
        policy=plan.best.rule.name if plan.follow or options.policy == "best" else options.policy,
        objective=options.objective,
        time_unit=goal.scenarios.histories.time_unit,
        horizon=chosen.horizon,
        task=task.name if task else None,
        cost_rate=chosen.scores.cost_rate() if decided else None,
        availability=chosen.scores.availability() if decided else None,
        simulation_error=chosen.error if decided else None,
        run_to_failure=alternative(plan.idle, recommended if plan.follow else None, planner),
        current_practice=_current_practice(plan, recommended, planner) if with_pm else None,
        curve=_curve(plan.curve, scenarios.record_reach),
        **(_settings(plan, planner) if plan.verdict == "pm" else {}),
    )
    result = replace(result, **_advice(result, plan, scenarios)) if recommended else result
    explanation = explain(result, plan, options, scenarios)
    return replace(result, explanation=explanation, warnings=tuple(schedule_notices(result, plan, goal)))


def _advice(result: Schedule, plan: Plan, scenarios: Scenarios) -> dict[str, Any]:
    if not (advice := plan.advice):
        return {"best_interval": result.interval}
    served = np.flatnonzero(scenarios.task.done_on) if scenarios.task else ()
    return {
        "change": advice.change if scenarios.task else None,
        "best_interval": advice.best_interval if np.isfinite(advice.best_interval) else None,
        "trial": trial_on([scenarios.histories.device_ids[d] for d in served], advice.trial_interval),
    }


def alternative(other: Outcome, ours: Outcome | None, planner: Planner) -> Alternative:
    reach = planner.goal.scenarios.record_reach
    plain = Alternative(
        interval=other.interval if other.rule.timed else None,
        horizon=other.horizon,
        cost_rate=other.scores.cost_rate(),
        availability=other.scores.availability(),
        extrapolated=any(_beyond(outcome, reach) for outcome in (other, ours) if outcome),
    )
    if ours is None or not other.loss > 0:
        return plain
    same = type(ours.rule) is type(other.rule) and ours.interval == other.interval
    chance = None if same else planner.chance_of_saving(ours, other)
    return replace(plain, saving=1 - ours.loss / other.loss, saving_probability=chance)


def _beyond(outcome: Outcome, reach: float) -> bool:
    """Whether it leaves a device without PM for longer than the record supports."""
    return is_beyond(outcome.interval if outcome.rule.timed else outcome.horizon or np.inf, reach)


def _current_practice(plan: Plan, recommended: Outcome | None, planner: Planner) -> Alternative | None:
    task = planner.goal.scenarios.task
    if plan.practice:
        practice = plan.practice
    elif task is None or (interval := task.interval) * 5 * MOST_PMS < plan.chosen.basis.horizon:
        return None
    elif plan.follow or not plan.idle.basis.long_run:
        practice = planner.beside(plan.chosen, Periodic, interval)
    else:
        practice = planner.outcome(Periodic, interval, planner.basis(Periodic))
    priced = not np.isnan(planner.goal.prices[Kind.PM])
    return alternative(practice, recommended if priced else None, planner)


def _settings(plan: Plan, planner: Planner) -> dict[str, Any]:
    scenarios, options, best = planner.goal.scenarios, planner.options, plan.best
    rule = best.rule.calibrated(scenarios)
    settings: dict[str, Any] = {"rounding": plan.rounding}
    if isinstance(rule, Overhaul | RepairLimit):
        settings["count"] = int(rule.variant)
    if plan.reason == "threshold_not_held":
        return settings | {"limit": options.threshold or options.min_availability}
    if not rule.timed:
        return settings
    horizon = max(best.basis.horizon, 3.5 * rule.cycle[0, 0]) if best.basis.long_run else best.basis.horizon
    times, actions = timetables(rule, scenarios, None, horizon)[0]
    major = next((time for time, action in zip(times, actions, strict=True) if action != "pm"), None)
    first = times[0] if times and rule.name == "sequential" else best.interval
    settings |= {"interval": first, "pm_times": times, "actions": actions, "overhaul_time": major}
    if plan.curve:
        low, high = _nearly_as_good(plan.curve, best.interval, planner.goal)
        high = min(high, max(supported_reach(scenarios), best.interval)) if plan.advice else high
        settings["interval_range"] = (low * first / best.interval, high * first / best.interval)
    if rule.counted_from:
        settings["recurrence"] = recurrence_of(best.interval, rule.counted_from, options, scenarios.jobs)
    if isinstance(rule, AvailabilityThreshold):
        settings["limit"] = options.threshold or options.min_availability
    elif isinstance(rule, FailureLimit | RiskLimit):
        limit = np.ravel(rule.limit)[0]
        settings["limit"] = float(-np.expm1(-limit) if isinstance(rule, RiskLimit) else limit)
    return settings


def _nearly_as_good(curve: Curve, interval: float, goal: Goal) -> tuple[float, float]:
    """The unbroken run of intervals around the best that lose at most 2% more, and are available enough."""
    intervals, columns = np.array(list(curve)), np.array(list(curve.values()))
    distinct = np.diff(np.log(intervals), prepend=-np.inf) > 1e-9
    if distinct.sum() < 2:
        return interval, interval
    dense = np.union1d(np.geomspace(intervals[0], intervals[-1], 4000), [interval])
    smooth = PchipInterpolator(np.log(intervals[distinct]), np.nan_to_num(columns[distinct]))(np.log(dense))
    place = int(np.searchsorted(dense, interval))
    bad = np.flatnonzero((smooth[:, 0] > (1 + NEARLY_AS_GOOD) * smooth[place, 0]) | ~goal.met(smooth[:, 2]))
    low, high = bad[bad < place].max(initial=-1) + 1, bad[bad > place].min(initial=len(dense)) - 1
    return float(dense[low]), float(dense[high])


def _curve(curve: Curve, reach: float) -> tuple[CurvePoint, ...]:
    scores = Scores(*np.array(list(curve.values())).reshape(-1, 3).T[:, None])
    return tuple(
        CurvePoint(
            interval=interval,
            cost_rate=scores.cost_rate(0, i),
            availability=scores.availability(0, i),
            extrapolated=is_beyond(interval, reach),
        )
        for i, interval in enumerate(curve)
    )
