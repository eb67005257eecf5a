"""The warnings that go with a plan or an availability forecast."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.planning.advice import STRETCH, is_beyond
from mendwise.planning.scenarios.draws import quantile
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.count_effects import counted_pm
from mendwise.planning.schedules.goal import Goal
from mendwise.planning.schedules.outcomes import Plan
from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise.wording import figure, percent


def schedule_notices(result: Schedule, plan: Plan, goal: Goal) -> Iterator[Notice]:
    scenarios, chosen = goal.scenarios, plan.chosen
    if chosen.basis.kind == "open":
        yield Notice(
            "default_horizon",
            "This fit and policy have no long-run rate, so costs are counted over "
            f"{figure(chosen.basis.horizon)} {result.time_unit}. Give `horizon` if you know how long a "
            "device will serve.",
        )
    for outcome, when in [(plan.best, "")] * plan.follow + [(plan.idle, " without PM")]:
        yield from runaway(outcome.runaway, when)
    if result.cost_rate is not None:
        yield from wild_draws(chosen.losses, scenarios.weights)
    if not plan.advice and any(map(_unlikely, (result.run_to_failure, result.current_practice))):
        message = (
            "This saves on average, but is more likely to lose. A fit of `auto` would advise no such change."
        )
        yield Notice("uncertain_saving", message)
    if Kind.PM in plan.best.rule.jobs:
        yield from counted_pm(scenarios, min(plan.best.interval, scenarios.record.mtbf))
    yield from _extrapolation(result, scenarios)
    if result.count is not None and result.count == max(plan.best.rule.variants):
        message = f"The search stops at {result.count} PMs a cycle, where cost was still falling."
        yield Notice("search_limit", f"{message} Compare with `periodic`.")
    if chosen.overhauls and Kind.OVERHAUL in scenarios.assumed:
        message = "The fit cannot show what an overhaul does. It is taken to make the device as good as new."
        yield Notice("assumed_overhaul", message)
    if chosen.overhauls and np.isnan(goal.prices[Kind.OVERHAUL]):
        field = "costs.overhaul" if goal.by_cost else "overhaul_hours"
        yield Notice("overhaul_unpriced", f"The rule calls for overhauls. Give `{field}` to count them.")


def mixed_tasks(scenarios: Scenarios, asked: str | None) -> Iterator[Notice]:
    if asked is None and scenarios.task and scenarios.others:
        others = ", ".join(repr(task.name) for task in scenarios.others[:10])
        yield Notice(
            "mixed_tasks",
            f"The record has {len(scenarios.tasks)} tasks. This is about {scenarios.task.name!r}, which "
            f"matters most, while the others ({others}) go on as on record. Name one in `task`, or ask for "
            "a review.",
        )


def runaway(share: float, when: str = "") -> Iterator[Notice]:
    if share > 0.02:
        yield Notice(
            "runaway_failures",
            f"In {percent(share)} of the simulated futures{when}, failures come ever faster, far beyond the "
            "record. Their last pace was carried on to the end, so those figures are understated. A shorter "
            "`horizon` stays nearer the data.",
        )


def wild_draws(values: Floats, weights: Floats) -> Iterator[Notice]:
    if values @ weights > 2 * quantile(values, weights, 0.9):
        yield Notice(
            "wild_draws",
            "The average is ruled by a few parameter values that the record hardly supports, and which "
            "predict far more failures than the rest. Do not rely on it. Shorten `horizon`, or fit `auto`.",
        )


def _unlikely(other: Alternative | None) -> bool:
    if other is None or other.saving_probability is None:
        return False
    return (other.saving or 0.0) > 0 and other.saving_probability < 0.5


def _extrapolation(result: Schedule, scenarios: Scenarios) -> Iterator[Notice]:
    if (task := scenarios.task) is None:
        return
    unit, stops = result.time_unit, result.verdict == "run_to_failure" and result.run_to_failure.extrapolated
    if stops or is_beyond(result.interval or 0.0, scenarios.record_reach):
        yield Notice(
            "extrapolation",
            f"The record supports intervals up to {figure(scenarios.record_reach)} {unit}, so this rests on "
            "the model's form. Lengthen the interval in steps, on a few devices first, and fit again.",
        )
    elif result.interval and STRETCH**2 * result.interval < task.interval:
        yield Notice(
            "extrapolation",
            f"The usual interval on record is {figure(task.interval)} {unit}. What far more frequent PM does "
            "rests on the model's form.",
        )
