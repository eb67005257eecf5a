"""Tasks that share the cost of a stop: one interval between visits, and each task on every nth of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Kind
from mendwise.planning.advice import LEAST_SAVING
from mendwise.planning.reviews.deciding import decide
from mendwise.planning.reviews.decisions import ROUNDING, SAME_INTERVAL, Case, Decision, is_among
from mendwise.planning.reviews.fitted import FittedGroup
from mendwise.planning.reviews.results import Visit, VisitTask
from mendwise.planning.reviews.together import made_together
from mendwise.planning.schedules.recurrences import storable_near

_MULTIPLES = np.union1d(np.arange(1, 53), np.round(52 * 2 ** np.arange(0, 5, 0.125)))


def rounds_of(group: FittedGroup, decisions: Sequence[Decision]) -> Iterator[list[Decision]]:
    """The decisions for each set of devices that stand in the same rows, and so can share their visits."""
    member = np.zeros((group.histories.device_count, len(decisions)), dtype=bool)
    for column, decision in enumerate(decisions):
        member[decision.case.devices, column] = True
    patterns, pattern = np.unique(member, axis=0, return_inverse=True)
    for number, rows in enumerate(patterns):
        devices, own = np.flatnonzero(pattern.ravel() == number), list(compress(decisions, rows))
        label = ", ".join(dict.fromkeys(filter(None, (one.case.subgroup for one in own))))
        if own:
            yield [_for_devices(one, devices, label or f"round {number + 1}") for one in own]


def in_visits(decisions: Sequence[Decision], visit_cost: float) -> tuple[list[Decision], Visit | None]:
    """A task that the record cannot judge stays as it is, outside the round."""
    judged = [
        one for one in decisions if one.rests_on == "tests" or (one.rests_on != "nothing" and one.is_priced)
    ]
    outside = [one for one in decisions if one not in judged]
    if not judged:
        return outside, None
    base, planned = _best_round(judged, visit_cost)
    if base is None:
        return [*made_together(judged), *outside], None
    fitted = [_on_visits(one, base, interval) for one, interval in zip(judged, planned, strict=True)]
    made = made_together(fitted, first=min(fitted, key=lambda one: one.interval))
    made = _with_visit_savings(made, visit_cost, shortest := min(one.interval for one in made))
    if np.isinf(shortest):
        return [*made, *outside], None
    tasks = sorted(
        (round(one.interval / base), one.case.task.name) for one in made if np.isfinite(one.interval)
    )
    case = made[0].case
    visit = Visit(
        group=case.group.name,
        devices=case.group.ids(case.devices),
        interval=base,
        tasks=tuple(VisitTask(task=name, every=every) for every, name in tasks),
    )
    return [*made, *outside], visit


def _for_devices(decision: Decision, devices: Ints, label: str) -> Decision:
    if len(devices) == len(decision.case.devices):
        return decision
    return replace(decision, case=replace(decision.case, devices=devices, subgroup=label))


def _best_round(decisions: list[Decision], visit_cost: float) -> tuple[float | None, list[float]]:
    """The interval between visits, and each task's. None if the caller's conditions leave no round."""
    # Only an interval that some task may have can be the shortest.
    bases = np.unique(np.concatenate([one.curve.intervals[one.possible] for one in decisions]))
    if not len(bases):
        return None, []
    intervals = np.c_[bases[:, None] * _MULTIPLES, np.full(len(bases), np.inf)]
    costs = np.array([_cost_at(one, intervals, visit_cost) for one in decisions])
    costs[:, ~_is_storable(decisions[0].case.group, intervals)] = np.inf
    least, choice = costs.min(axis=2), costs.argmin(axis=2)
    with np.errstate(invalid="ignore"):
        on_every_visit = np.nan_to_num(costs[:, :, 0] - least, nan=np.inf, posinf=np.inf)
    totals = least.sum(axis=0) + on_every_visit.min(axis=0) + visit_cost / bases
    if np.isinf(totals[best := totals.argmin()]):
        return None, []
    choice[on_every_visit[:, best].argmin(), best] = 0
    return float(bases[best]), intervals[best, choice[:, best]].tolist()


def _cost_at(decision: Decision, intervals: Floats, visit_cost: float) -> Floats:
    """Infinite where the interval is not possible. What is done or advised now counts as a little cheaper."""
    curve, case = decision.curve, decision.case
    loss = curve.by_draw @ curve.weights * decision.is_priced
    possible, finite = curve.intervals[decision.possible], np.isfinite(intervals)
    cost = np.where(finite, np.interp(intervals, curve.intervals[:-1], loss[:-1]), loss[-1])
    cost = np.where(finite & (intervals < curve.intervals[0] * (1 - ROUNDING)), np.inf, cost)
    cost = np.where(finite & (intervals > curve.intervals[-2] * (1 + ROUNDING)), np.inf, cost)
    is_current = np.abs(intervals / case.current - 1) < SAME_INTERVAL
    within = intervals <= possible.max(initial=0.0) * (1 + ROUNDING)
    # A required task is no less frequent for a rounding, but a cap is a cap.
    if case.options.required and decision.rests_on != "tests":
        within |= is_current & (intervals <= (case.options.max_interval or np.inf))
    stake = LEAST_SAVING * (loss[curve.place_of(case.current)] + visit_cost / case.current)
    standing = np.isclose(intervals, case.standing or np.nan, rtol=1e-6, atol=0)
    return np.where(within, cost - stake * np.maximum(is_current, 2 * standing), np.inf)


def _is_storable(group: FittedGroup, intervals: Floats) -> Flags:
    """Whole multiples of days, weeks or months are, but for ERPNext's few."""
    if group.options.cmms != "erpnext" or not group.year:
        return np.ones(intervals.shape, dtype=bool)
    storable = storable_near(np.ones(1), "erpnext", group.jobs)
    return np.isinf(intervals) | is_among(intervals.ravel(), storable).reshape(intervals.shape)


def _on_visits(alone: Decision, base: float, interval: float) -> Decision:
    """Decided again among the multiples of `base`, and held to `interval`."""
    case = alone.case
    current = interval if abs(interval / case.current - 1) < SAME_INTERVAL else case.current
    multiples = base * _MULTIPLES
    choices = np.union1d(multiples[multiples <= alone.curve.intervals[-2]], [interval])
    on_round = decide(replace(case, current=current, choices=choices[np.isfinite(choices)]))
    moved = on_round.preferring(interval, np.inf)
    return replace(moved, advice=replace(moved.advice, best_interval=alone.advice.best_interval))


def _with_visit_savings(decisions: list[Decision], visit_cost: float, base: float) -> list[Decision]:
    """The tasks that change share what is saved on stops, as they share the stops now."""
    stops = np.array([_stops_now(one.case) for one in decisions])
    shares = stops * [one.changes for one in decisions]
    saving = visit_cost * (stops.sum() - 1 / base) * shares / (shares.sum() or 1.0)
    return [replace(one, visit_saving=float(own)) for one, own in zip(decisions, saving, strict=True)]


def _stops_now(case: Case) -> float:
    """In a unit of time. Tasks that are done on one day share that stop equally."""
    events, year = case.group.histories.events, case.group.year
    planned = np.flatnonzero((events.kind == Kind.PM) | (events.kind == Kind.OVERHAUL))
    day = min(year / 365.25, case.current / 4) if year else 0.0
    apart = np.diff(events.time[planned], prepend=-np.inf) > 0.99 * day
    stop = np.cumsum(apart | (np.diff(events.device[planned], prepend=-1) != 0))
    own = np.isin(planned, case.task.events) & np.isin(events.device[planned], case.devices)
    return float((1 / np.bincount(stop)[stop[own]]).mean() if own.any() else 1.0) / case.current
