"""A schedule in sentences."""

from collections.abc import Iterator

import numpy as np

from mendwise.histories.records import UNSPECIFIED
from mendwise.planning.advice import LEAST_SAVING, is_beyond
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Plan
from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise.wording import figure, many, percent, singular, uptime

_NO_DIFFERENCE = 0.01


def explain(result: Schedule, plan: Plan, options: ScheduleOptions, scenarios: Scenarios) -> str:
    if result.verdict == "undetermined":
        return (
            "The data cannot set an interval: under this fit, more PM always looks better. Check that a PM's "
            "cost and downtime are right, try another model, or give `allowed_intervals`."
        )
    if result.verdict == "infeasible":
        return _infeasible(result, plan, options)
    verdict = _for_pm(result, options) if result.verdict == "pm" else _against_pm(result, plan)
    sentences = [*verdict, *_habit(result, options), *_limits(result, scenarios), *_leeway(result)]
    return " ".join([*sentences, _subject(result, scenarios)])


def _subject(result: Schedule, scenarios: Scenarios) -> str:
    if scenarios.others and scenarios.task:
        return (
            f"These figures are for a new device, whose tasks other than {result.task!r} go on as they are."
        )
    named = f" and its task {result.task!r}" if result.task not in (None, UNSPECIFIED) else ""
    return f"These figures are for a new device{named}."


def _for_pm(result: Schedule, options: ScheduleOptions) -> Iterator[str]:
    idle = result.run_to_failure
    yield _instruction(result)
    if idle.extrapolated:
        yield f"{_figures(result)}."
    else:
        over = f" for {_span(idle.horizon, result)}" if idle.horizon not in (None, result.horizon) else ""
        yield f"{_figures(result)}, {_against(idle, result)} running to failure{over}{_how_sure(idle)}."
    if options.min_availability and (idle.saving or 0) < 0:
        yield f"That is the price of {uptime(options.min_availability)} availability."
    if result.policy == "availability_threshold" and (result.availability or 1.0) < (result.limit or 0.0):
        yield (
            f"Mean availability is only {uptime(result.availability or 0.0)}, because the rule counts "
            "neither planned stops nor the chance that the estimates are wrong."
        )


def _against_pm(result: Schedule, plan: Plan) -> Iterator[str]:
    action = {"periodic": "no PM interval", "repair_limit": "no limit on repairs"}
    why = {
        "no_gain": (
            f"{action.get(result.policy, 'no setting of this policy')} lowers the expected "
            f"{'cost' if result.objective == 'cost' else 'downtime'}"
        ),
        "not_allowed": f"a PM every {_span(plan.best.interval, result)} would pay, but nothing allowed does",
        "threshold_not_reached": "availability is not expected to fall to the threshold",
    }[plan.reason]
    stop = f"Stop {result.task!r}" if result.task not in (None, UNSPECIFIED) else "Repair on failure only"
    yield f"{stop}: {why}."
    guess = ", by the model's form alone" if result.run_to_failure.extrapolated else ""
    yield f"{_figures(result)}{guess}."


def _habit(result: Schedule, options: ScheduleOptions) -> Iterator[str]:
    if (practice := result.current_practice) is None or practice.saving is None:
        return
    habit = f"the present habit of one PM in {_span(practice.interval, result)}"
    if result.change == "keep" and options.policy == "availability_threshold":
        yield "That is the present interval: the threshold would allow a longer one than the record supports."
    elif result.change == "keep":
        tried = "change" if options.policy in ("periodic", "best") else f"`{options.policy}` policy"
        yield (
            f"That is the present interval: no {tried} that the record supports would clearly save "
            f"{percent(LEAST_SAVING)}."
        )
    elif practice.extrapolated:
        yield f"The record holds nothing like it, so it cannot show what is saved against {habit}."
    elif abs(practice.saving) < _NO_DIFFERENCE:
        yield f"There is little to gain over {habit}."
    else:
        verb = "costs" if result.objective == "cost" else "gives"
        yield f"The advice {verb} {_against(practice, result)} {habit}{_how_sure(practice)}."


def _limits(result: Schedule, scenarios: Scenarios) -> Iterator[str]:
    if trial := result.trial:
        yield (
            "A longer interval may pay, but the record cannot show it: "
            f"try {_span(trial.interval, result)} on {many(len(trial.devices), 'device')}, "
            f"and ask again after {_span(trial.review_after, result)}."
        )
    elif is_beyond(result.interval or 0.0, reach := scenarios.record_reach):
        yield f"This is a projection: the record supports {_span(reach, result)}, so get there in steps."
    if result.change in ("extend", "drop"):
        yield "The record cannot show legal, warranty or safety reasons for a task, so check those first."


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
            when = new if result.interval else "which happens only after repairs"
            rule = f"Do a PM when availability falls to {uptime(limit)}, {when}."
            late = f"At {_span(result.overhaul_time, result)} a PM no longer restores that level: overhaul."
            return f"{rule} {late}" if result.overhaul_time else rule
    stored = result.recurrence
    named = stored and stored.name
    if stored and result.rounding and not named and stored.unit != result.time_unit:
        named = many(stored.every, stored.unit.removesuffix("s"))
    return f"Do a PM every {first}{f' ({named})' if named else ''}."


def _infeasible(result: Schedule, plan: Plan, options: ScheduleOptions) -> str:
    threshold = uptime(options.threshold or options.min_availability or 0.0)
    if plan.reason == "threshold_too_high":
        return f"Even a new device does not hold {threshold} availability, so no PM can. Lower the threshold."
    if plan.reason == "threshold_not_held":
        return (
            f"This rule cannot hold {threshold} availability. At the estimates, a device that never fails "
            "stays above it. With its repairs, and all that the fit leaves open, a new device averages "
            f"{uptime(result.availability or 0.0)} without PM, and the rule does not make that good. Lower "
            "the threshold, or try `periodic` with `min_availability`."
        )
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
    return f"per {singular(result.time_unit)}"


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
