"""A schedule in sentences."""

from collections.abc import Iterator

import numpy as np

from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning.scenarios.record import Record
from mendwise.planning.schedules.goal import WORTH_INSURING
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.plans import Plan
from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise.wording import figure, many, percent, uptime

_NO_DIFFERENCE = 0.01
_STRIKING_SAVING = 0.5


def explain(result: Schedule, plan: Plan, options: ScheduleOptions, record: Record) -> str:
    if result.verdict == "undetermined":
        return (
            "The data cannot set an interval: under this fit, more PM always looks better. Check that a PM's "
            "cost and downtime are right, try another model, or give `allowed_intervals`."
        )
    if result.verdict == "infeasible":
        return _infeasible(result, plan, options)
    verdict = _for_pm(result, options) if result.verdict == "pm" else _against_pm(result, plan)
    return " ".join([*verdict, *_projection(result, record), *_habit(result), *_leeway(result)])


def _for_pm(result: Schedule, options: ScheduleOptions) -> Iterator[str]:
    idle = result.run_to_failure
    yield _instruction(result)
    if (
        (idle.saving or 0) >= WORTH_INSURING
        and idle.saving_probability is not None
        and idle.saving_probability < 0.5
    ):
        yield (
            f"This is insurance: the chance that PM pays at all is only {percent(idle.saving_probability)}, "
            "but if it does, going without would cost far more than the PM."
        )
        yield f"{_figures(result)}, on average {_against(idle, result)} running to failure."
        return
    yield f"{_figures(result)}, {_against(idle, result)} running to failure{_how_sure(idle)}."
    if options.min_availability and (idle.saving or 0) < 0:
        yield f"That is the price of {uptime(options.min_availability)} availability."


def _against_pm(result: Schedule, plan: Plan) -> Iterator[str]:
    action = {"periodic": "no PM interval", "repair_limit": "no limit on repairs"}
    why = {
        "no_gain": (
            f"{action.get(result.policy, 'no setting of this policy')} lowers the expected "
            f"{'cost' if result.objective == 'cost' else 'downtime'}"
        ),
        "no_evidence": "the record gives no clear sign that PM would pay at any age seen so far",
        "unlikely": "PM is more likely to lose than to pay, and on average it would save little",
        "not_allowed": f"a PM every {_span(plan.best.interval, result)} would pay, but nothing allowed does",
        "level_not_reached": "availability is not expected to fall to the threshold",
    }[plan.reason]
    yield f"Repair on failure only: {why}."
    yield f"{_figures(result)}."


def _projection(result: Schedule, record: Record) -> Iterator[str]:
    idle, longest = result.run_to_failure, record.longest_without_pm
    unseen = f"no device has gone over {_span(longest, result)} without PM"
    if (result.interval or 0) > 2 * longest:
        yield f"All this is a projection: {unseen}, so lengthen the interval in steps."
    elif (idle.saving or 0) > _STRIKING_SAVING and (idle.horizon or 0) > 2 * longest:
        yield f"That saving is a projection: {unseen}."


def _habit(result: Schedule) -> Iterator[str]:
    if (practice := result.current_practice) is None or practice.saving is None:
        return
    habit = f"the present habit, which comes to one PM in {_span(practice.interval, result)}"
    if abs(practice.saving) < _NO_DIFFERENCE:
        yield f"There is little to gain over {habit}."
    else:
        verb = "costs" if result.objective == "cost" else "gives"
        yield f"The advice {verb} {_against(practice, result)} {habit}{_how_sure(practice)}."


def _leeway(result: Schedule) -> Iterator[str]:
    if result.rounding:
        best, extra = _span(result.rounding.best_interval, result), percent(result.rounding.extra_share)
        yield f"Unrestricted, the best interval is {best}; rounding adds {extra}."
    elif result.interval_range and result.recurrence:
        low, high = result.interval_range
        if high > 1.01 * low:
            yield f"Intervals from {figure(low)} to {_span(high, result)} do nearly as well."


def _instruction(result: Schedule) -> str:
    first, count, limit = _span(result.interval, result), result.count or 0, result.limit or 0.0
    new = f"which on a new device takes {first}"
    match result.policy:
        case "age":
            return f"Do a PM whenever {first} pass without a PM or a repair."
        case "sequential" if len(result.pm_times) < 2:
            return f"Do one PM, after {first}."
        case "sequential":
            last = _span(np.diff(result.pm_times)[-1], result)
            if last != first:
                return f"Do the first PM after {first}, and change the interval steadily to {last}."
        case "overhaul" | "replacement":
            verb = "overhaul" if result.policy == "overhaul" else "replace"
            major = f"{verb} the device every {_span(result.overhaul_time or result.horizon, result)}"
            if result.overhaul_time is None:
                return f"Do a PM every {first}. No {result.policy} pays within the horizon."
            if count:
                return f"Do a PM every {first}, and {major}, after {many(count, 'PM')}."
            return f"Do no PM, but {major}."
        case "repair_limit" if count:
            return f"Repair a device {many(count, 'time')}, and replace it at the next failure."
        case "repair_limit":
            return "Replace a device at each failure."
        case "failure_limit":
            return f"Do a PM when the failure rate reaches {figure(limit)} {_per(result)}, {new}."
        case "risk_limit":
            return f"Do a PM when the chance of a failure since the last job reaches {percent(limit)}, {new}."
        case "availability_threshold":
            rule = f"Do a PM when availability falls to {uptime(limit)}, {new}."
            late = f"At {_span(result.overhaul_time, result)} a PM no longer restores that level: overhaul."
            return f"{rule} {late}" if result.overhaul_time else rule
    stored = result.recurrence
    named = stored and stored.name
    if stored and result.rounding and not named and stored.unit != result.time_unit:
        named = many(stored.every, stored.unit.removesuffix("s"))
    return f"Do a PM every {first}{f' ({named})' if named else ''}."


def _infeasible(result: Schedule, plan: Plan, options: ScheduleOptions) -> str:
    if plan.reason == "level_too_high":
        level = uptime(options.threshold or options.min_availability or 0.0)
        return f"Even a new device does not hold {level} availability, so no PM can. Lower the threshold."
    how = "without PM"
    if plan.follow:
        how = f"with a PM after {_span(plan.best.interval, result)}" if plan.best.rule.timed else "at best"
    return (
        f"No {'allowed ' * options.restricted}{result.policy.replace('_', ' ')} schedule reaches "
        f"{uptime(options.min_availability or 0.0)} availability. The nearest is "
        f"{uptime(result.availability or 0.0)}, {how}. Lower `min_availability`, or shorten the jobs."
    )


def _span(time: float | None, result: Schedule) -> str:
    return f"{figure(time or 0.0)} {result.time_unit}"


def _per(result: Schedule) -> str:
    unit = result.time_unit
    return f"per {unit.removesuffix('s') if unit in (*HOURS_PER_UNIT, 'cycles', 'miles', 'starts') else unit}"


def _figures(result: Schedule) -> str:
    over = f"Over {_span(result.horizon, result)}" if result.horizon else "In the long run"
    if result.objective == "cost" and result.cost_rate is not None:
        return f"{over} that costs {figure(result.cost_rate)} {_per(result)}"
    if result.availability is not None:
        return f"{over} that gives {uptime(result.availability)} availability"
    return f"{over} that is, overhauls apart"


def _against(other: Alternative, result: Schedule) -> str:
    saving, of = other.saving or 0.0, "" if result.objective == "cost" else " downtime"
    return f"{percent(abs(saving))} {'less' if saving >= 0 else 'more'}{of} than"


def _how_sure(other: Alternative) -> str:
    if other.saving_probability is None or (other.saving or 0.0) < 0:
        return ""
    return f" (chance of a real saving: {percent(other.saving_probability)})"
