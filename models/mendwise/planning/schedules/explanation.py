"""A schedule in sentences, and the caveats that go with it."""

from collections.abc import Iterator

import numpy as np

from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning import cautions
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.plans import Plan, Planner
from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise.planning.wording import figure, percent, uptime

_FAR = 2.0
_CONFIDENT = 0.8


def explain(result: Schedule, plan: Plan, options: ScheduleOptions) -> str:
    def span(time: float | None) -> str:
        return f"{figure(time or 0.0)} {result.time_unit}"

    what = "cost" if options.objective == "cost" else "downtime"
    if result.verdict == "undetermined":
        cure = f"Give `allowed_intervals`, or check that the {what} of a PM is right and that the model is."
        return f"The data cannot set an interval: under this fit, more PM always looks better. {cure}"
    if result.verdict == "infeasible":
        return _infeasible(result, plan, options, span(plan.best.interval))
    practice, sentences = result.current_practice, []
    if result.verdict == "pm":
        sentences += [
            _instruction(result),
            f"{_figures(result, what)}, {_against(result.run_to_failure, what)} running to failure{_sure(result.run_to_failure)}.",
        ]
        if options.min_availability and (result.run_to_failure.saving or 0) < 0:
            sentences.append(f"That is the price of {uptime(options.min_availability)} availability.")
    else:
        action = "an early replacement" if result.policy == "repair_limit" else "PM"
        why = {
            "no_gain": f"under this fit, {action} does not lower the expected {what}",
            "no_evidence": "the record gives no clear sign that PM would pay at any age seen so far",
            "not_allowed": f"a PM every {span(plan.best.interval)} would pay, but no allowed interval does",
            "level_not_reached": "availability is not expected to fall to the threshold",
        }[plan.reason]
        sentences += [f"Repair on failure only: {why}.", f"{_figures(result, what)}."]
    if practice and practice.saving is not None:
        habit = f"the present habit of a PM about every {span(practice.interval)}"
        if abs(practice.saving) < 0.01:
            sentences.append(f"There is little to gain over {habit}.")
        else:
            sentences.append(f"That is {_against(practice, what)} {habit}{_sure(practice)}.")
    if result.rounding:
        extra = percent(result.rounding.extra_share)
        sentences.append(
            f"Unrestricted, the best interval is {span(result.rounding.best_interval)}; rounding adds {extra}."
        )
    elif (
        result.interval_range
        and result.recurrence
        and result.interval_range[1] > 1.01 * result.interval_range[0]
    ):
        low, high = result.interval_range
        sentences.append(f"Intervals from {figure(low)} to {span(high)} do nearly as well.")
    return " ".join(sentences)


def _instruction(result: Schedule) -> str:
    unit, count, limit = result.time_unit, result.count, result.limit or 0.0
    first = f"{figure(result.interval or 0.0)} {unit}"
    new = f"which a new device does after {first}"
    match result.policy:
        case "age":
            return f"Do a PM whenever {first} pass without a PM or a repair."
        case "sequential":
            gaps = np.diff(result.pm_times, prepend=0.0)
            if len(gaps) < 2:
                return f"Do one PM, after {first}."
            return f"Do the first PM after {first}, and change the interval steadily to {figure(gaps[-1])} {unit}."
        case "overhaul" | "replacement":
            verb = "overhaul" if result.policy == "overhaul" else "replace"
            major = f"{verb} the device every {figure((result.interval or 0.0) * ((count or 0) + 1))} {unit}"
            pms = f"{count} PM{'s' * (count != 1)}"
            return f"Do a PM every {first}, and {major}, after {pms}." if count else f"Do no PM, but {major}."
        case "repair_limit":
            times = f"Repair a device {count} time{'s' * (count != 1)}, and replace it at the next failure."
            return times if count else "Replace a device at each failure."
        case "failure_limit":
            return f"Do a PM when the failure rate reaches {figure(limit)} {_per(unit)}, {new}."
        case "risk_limit":
            return (
                f"Do a PM when the chance of failure since the last action reaches {percent(limit)}, {new}."
            )
        case "availability_threshold":
            rule = f"Do a PM when availability falls to {uptime(limit)}, {new}."
            if result.overhaul_time is None:
                return rule
            return f"{rule} At {figure(result.overhaul_time)} {unit} a PM no longer restores that level: overhaul then."
    return f"Do a PM every {first}."


def _per(unit: str) -> str:
    return f"per {unit.removesuffix('s') if unit in HOURS_PER_UNIT or unit in ('cycles', 'miles') else unit}"


def _figures(result: Schedule, what: str) -> str:
    over = f"Over {figure(result.horizon)} {result.time_unit}" if result.horizon else "In the long run"
    if what == "cost" and result.cost_rate is not None:
        return f"{over} that costs {figure(result.cost_rate)} {_per(result.time_unit)}"
    if result.availability is not None:
        return f"{over} that gives {uptime(result.availability)} availability"
    return f"{over} that is the plan"


def _against(other: Alternative, what: str) -> str:
    saving = other.saving or 0.0
    return f"{percent(abs(saving))} {'less' if saving >= 0 else 'more'}{' downtime' * (what != 'cost')} than"


def _sure(other: Alternative) -> str:
    if other.saving_probability is None or (other.saving or 0.0) < 0:
        return ""
    return f" (the chance that this saving is real is {percent(other.saving_probability)})"


def _infeasible(result: Schedule, plan: Plan, options: ScheduleOptions, interval: str) -> str:
    if plan.reason == "level_too_high":
        level = uptime(options.threshold or options.min_availability or 0.0)
        return f"Even a new device does not hold {level} availability, so no PM can. Lower the threshold."
    how = (
        "without PM"
        if not plan.follow
        else f"with a PM after {interval}"
        if plan.best.rule.timed
        else "at best"
    )
    return (
        f"No {'allowed ' * options.restricted}{result.policy.replace('_', ' ')} schedule reaches "
        f"{uptime(options.min_availability or 0.0)} availability. It comes to {uptime(result.availability or 0.0)} "
        f"{how}. Lower `min_availability`, or shorten the repairs."
    )


def caveats(result: Schedule, plan: Plan, planner: Planner) -> Iterator[Notice]:
    outlook, chosen, unit = planner.goal.outlook, plan.chosen, result.time_unit
    record, idle = outlook.record, result.run_to_failure
    if planner.options.horizon is None and result.horizon:
        yield Notice(
            "default_horizon",
            f"This fit and policy have no long-run rate, so costs are counted over {figure(result.horizon)} "
            f"{unit}. Give `horizon` if you know how long a device will serve.",
        )
    when = "" if plan.follow else " without PM"
    yield from cautions.runaway(float(chosen.rates.runaway[0, 0]), when)
    yield from cautions.wild_draws(float(chosen.rates.wild[0, 0]), when)
    if plan.follow:
        yield from cautions.runaway(float(plan.idle.rates.runaway[0, 0]), " without PM")
        yield from cautions.wild_draws(float(plan.idle.rates.wild[0, 0]), " without PM")
    if result.verdict == "pm" and (idle.saving or 0) > 0 and (idle.saving_probability or 1) < _CONFIDENT:
        message = (
            "PM pays on average, but the data leave a fair chance that it does not. More history would tell."
        )
        yield Notice("uncertain_saving", message)
    if Kind.PM in plan.best.rule.jobs:
        yield from cautions.counted_pm(outlook, min(plan.best.interval, record.mtbf))
    without_pm = result.interval or (result.horizon if result.verdict == "run_to_failure" else None)
    if without_pm and without_pm > (1.25 if result.interval else _FAR) * record.longest_without_pm:
        yield Notice(
            "extrapolation",
            f"No device on record went more than {figure(record.longest_without_pm)} {unit} without PM, so this "
            "rests on the model's form. Lengthen the interval in steps, on a few devices first, and fit again.",
        )
    elif (
        result.interval and len(record.pm_gaps) and result.interval * _FAR < np.quantile(record.pm_gaps, 0.1)
    ):
        usual = f"{figure(float(np.quantile(record.pm_gaps, 0.1)))} {unit}"
        message = (
            f"Nine in ten recorded PM intervals are over {usual}. PM this much more often may do less good."
        )
        yield Notice("extrapolation", message)
    if result.verdict == "pm" and result.count is not None and result.count == max(plan.best.rule.variants):
        message = f"The search stops at {result.count} PMs a cycle and cost was still falling: the {result.policy} hardly pays."
        yield Notice("search_limit", message)
    if chosen.rates.jobs[Kind.OVERHAUL].any() and result.cost_rate is None and planner.goal.by_cost:
        yield Notice(
            "costs_missing", "The rule calls for overhauls, which have no cost. Give `costs.overhaul`."
        )
