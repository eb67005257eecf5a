"""Deciding one case: from the fit where that can tell, and else from what the caller has laid down."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.errors import MendwiseError, Notice
from mendwise.histories import Kind
from mendwise.histories.practice import Task
from mendwise.planning.advice import STRETCH, CostCurve, advise, reach_of
from mendwise.planning.reviews import hidden_failures
from mendwise.planning.reviews.decisions import ROUNDING, SAME_INTERVAL, Case, Decision, Grounds, is_among
from mendwise.planning.reviews.fitted import FittedGroup
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.recurrences import storable_near
from mendwise.planning.schedules.task_advice import Terms, advise_on, usual_interval

_LADDER = 2.0 ** np.arange(-4, 4.01, 0.125)
"""The intervals judged without a model, as multiples of the current one."""


def case_of(group: FittedGroup, task: Task, devices: Ints, usual: float, subgroup: str | None = None) -> Case:
    """The usual interval becomes the one that the CMMS stores, or the cap, where it is near enough."""
    cap = group.options.of_task(task.name).max_interval or np.inf
    current = usual_interval(usual, _storable(group, np.array([usual])))
    current = cap if cap < current < cap * (1 + SAME_INTERVAL) else current
    return Case(group, task, devices, current, subgroup)


def decide(case: Case, scenarios: Scenarios | None = None, also: Sequence[float] = ()) -> Decision:
    """`scenarios` stand in for the group's where other tasks have changed."""
    scenarios = scenarios or case.group.scenarios
    if case.options.min_availability:
        return _as_a_test(case)
    doubt = _doubt(case)
    if scenarios and not doubt:
        try:
            return _by_models(case, scenarios, also)
        except MendwiseError as error:
            doubt = Notice(error.code, error.detail)
    if _is_useless(case):
        return _by_price(case, "caller", np.inf)
    return _undetermined(case, doubt or case.group.doubt)


def _is_useless(case: Case) -> bool:
    return case.options.serves is not None and not case.options.serves


def _doubt(case: Case) -> Notice | None:
    devices = case.group.histories.events.device[case.task.events]
    if len(np.unique(devices)) == len(devices):
        return Notice(
            "task_not_repeated", "No device has had this task twice, so it has no interval to judge."
        )
    if hidden_failures.reveals(case) and not _is_useless(case):
        return Notice(
            "hidden_failures",
            "This task finds devices that had failed unnoticed, and the record puts no price on that. "
            "Give it a `min_availability`.",
        )
    return None


def _by_models(case: Case, scenarios: Scenarios, also: Sequence[float]) -> Decision:
    options, is_part = case.group.options, case.subgroup is not None
    terms = Terms(
        cost=case.options.cost,
        devices=case.devices if is_part else None,
        current=case.current,
        reach=np.inf if _is_useless(case) else _reach(case) if is_part or case.choices is not None else None,
        allowed=case.allows,
        also=(*case.marks, *filter(np.isfinite, also)),
        horizon=options.horizon,
        cmms=options.cmms,
    )
    found = advise_on(scenarios, scenarios.tasks[case.task.name], terms)
    if found.endless and not found.cost.planned.any():
        doubt = "This task costs nothing on record, so no interval is best. Give it a `cost` under `tasks`."
        return _undetermined(case, Notice("costs_missing", doubt))
    rests_on: Grounds = "caller" if _is_useless(case) else "models"
    case = replace(case, current=found.current)
    return Decision(case, rests_on, found.cost, found.reach, found.allowed, found.advice)


def _reach(case: Case) -> float:
    """Devices on a short interval may go as far as their like on a long one have shown."""
    reach = reach_of(case.task)
    return reach if np.isinf(reach) else max(STRETCH * case.current, case.task.longest_tried)


def _as_a_test(case: Case) -> Decision:
    least, reach = case.options.min_availability or 0.0, _reach(case)
    rates, warnings = hidden_failures.failure_rates(case)
    longest = hidden_failures.longest_interval(rates, case.group.weights, least)
    intervals, allowed = _ladder(case, reach, longest)
    repair = case.group.jobs.costs[Kind.REPAIR]
    curve, is_priced = _curve(
        case, intervals, np.nan_to_num(repair) * hidden_failures.finds(rates, intervals)
    )
    allowed &= intervals <= longest * (1 + ROUNDING)
    if not allowed.any():
        detail = (
            f"No interval that {case.group.options.cmms} can store is short enough for `min_availability`."
        )
        return _undetermined(case, Notice("availability_out_of_reach", detail))
    return Decision(
        case,
        "tests",
        curve,
        reach,
        allowed,
        advise(curve, case.current, reach, allowed),
        is_priced,
        hidden_failures.availability(rates, intervals) @ case.group.weights,
        warnings,
    )


def _undetermined(case: Case, doubt: Notice | None) -> Decision:
    """The current interval stays, unless it breaks the caller's cap."""
    assert doubt, "A group without scenarios says why."
    decision = _by_price(replace(case, choices=None), "nothing", case.current)
    advice = replace(decision.advice, best_interval=np.inf, trial_interval=None)
    return replace(decision, advice=advice, is_priced=False, warnings=(doubt,))


def _by_price(case: Case, rests_on: Grounds, reach: float) -> Decision:
    """As if the task changed no failure."""
    intervals, allowed = _ladder(case, reach)
    curve, is_priced = _curve(case, intervals, np.zeros((len(intervals), len(case.group.weights))))
    if rests_on == "nothing" and case.current <= case.longest:
        allowed = intervals == case.current
    return Decision(
        case, rests_on, curve, reach, allowed, advise(curve, case.current, reach, allowed), is_priced
    )


def _ladder(case: Case, *marks: float) -> tuple[Floats, Flags]:
    """The intervals to judge, and those of them that may be advised."""
    finite = np.array([mark for mark in (*case.marks, *marks) if np.isfinite(mark)])
    free = np.append(case.current * _LADDER, finite)
    storable = _storable(case.group, free)
    others = np.unique(free if storable is None else storable)
    intervals = np.union1d(others[~is_among(others, [case.current])], [case.current, np.inf])
    is_stored = True if storable is None else np.isinf(intervals) | is_among(intervals, storable)
    return intervals, case.allows(intervals) & is_stored


def _curve(case: Case, intervals: Floats, served: Floats) -> tuple[CostCurve, bool]:
    """Without a price above zero for the task, the curve counts how often it is done."""
    cost, weights = case.group.cost_of(case.task), case.group.weights
    if not cost > 0:
        return CostCurve(intervals, 1 / intervals, np.zeros_like(served), 0 * weights, weights), False
    return CostCurve(intervals, cost / intervals, served, 0 * weights, weights), True


def _storable(group: FittedGroup, near: Floats) -> Floats | None:
    cmms = group.options.cmms
    return storable_near(near, cmms, group.jobs) if cmms and group.year else None
