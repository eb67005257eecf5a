"""The warnings that go with a plan."""

from collections.abc import Iterator

import numpy as np

from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.planning import cautions
from mendwise.planning.scenarios.record import Record
from mendwise.planning.schedules.plans import Plan, Planner
from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise.wording import figure

_CONFIDENT = 0.8


def caveats(result: Schedule, plan: Plan, planner: Planner) -> Iterator[Notice]:
    scenarios, idle = planner.goal.scenarios, result.run_to_failure
    if planner.options.horizon is None and result.horizon:
        yield Notice(
            "default_horizon",
            f"This fit and policy have no long-run rate, so costs are counted over {figure(result.horizon)} "
            f"{result.time_unit}. Give `horizon` if you know how long a device will serve.",
        )
    for outcome, when in [(plan.best, "")] * plan.follow + [(plan.idle, " without PM")]:
        yield from cautions.runaway(float(outcome.rates.runaway[0, 0]), when)
    if (idle.saving or 0) > 0 and _unsure(idle):
        message = "PM pays on average, but it may well not. More history, at varied intervals, would tell."
        yield Notice("uncertain_saving", message)
    elif result.verdict == "run_to_failure" and _unsure(result.current_practice):
        message = "The present PM may well be paying. Stop it on a few devices first, and fit again."
        yield Notice("uncertain_saving", message)
    if Kind.PM in plan.best.rule.jobs:
        yield from cautions.counted_pm(scenarios, min(plan.best.interval, scenarios.record.mtbf))
    yield from _extrapolation(result, scenarios.record)
    if result.count is not None and result.count == max(plan.best.rule.variants):
        message = f"The search stops at {result.count} PMs a cycle, where cost was still falling."
        yield Notice("search_limit", f"{message} Compare with `periodic`.")
    if plan.chosen.rates.jobs[Kind.OVERHAUL].any():
        if Kind.OVERHAUL in scenarios.assumed:
            message = (
                "The fit cannot show what an overhaul does. It is taken to make the device as good as new."
            )
            yield Notice("assumed_overhaul", message)
        if np.isnan(planner.goal.prices[Kind.OVERHAUL]):
            field = "costs.overhaul" if planner.goal.by_cost else "overhaul_hours"
            yield Notice("overhaul_unpriced", f"The rule calls for overhauls. Give `{field}` to count them.")


def _unsure(other: Alternative | None) -> bool:
    return bool(other and other.saving_probability is not None and other.saving_probability < _CONFIDENT)


def _extrapolation(result: Schedule, record: Record) -> Iterator[Notice]:
    unit, longest = result.time_unit, record.longest_without_pm
    idle_for = (result.horizon or 0.0) if result.verdict == "run_to_failure" else 0.0
    if (result.interval or 0.0) > 1.25 * longest or (idle_for > 2 * longest and len(record.pm_gaps)):
        yield Notice(
            "extrapolation",
            f"No device on record went more than {figure(longest)} {unit} without PM, so this rests on the "
            "model's form. Lengthen the interval in steps, on a few devices first, and fit again.",
        )
    elif result.interval and len(record.pm_gaps) and 2 * result.interval < np.quantile(record.pm_gaps, 0.1):
        yield Notice(
            "extrapolation",
            f"Nine in ten recorded PM intervals are over {figure(float(np.quantile(record.pm_gaps, 0.1)))} "
            f"{unit}. What far more frequent PM does rests on the model's form.",
        )
