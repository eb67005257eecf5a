"""Savings with their 90% intervals, from the draws of the models."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.planning.reviews.decisions import Decision
from mendwise.planning.reviews.results import Saving
from mendwise.planning.scenarios.draws import quantile

_KEPT = 200
_REPEATS = 20


def yearly_saving(decision: Decision) -> Floats | None:
    """By draw, for the devices in service. None for a change that has no price."""
    year = decision.case.group.year
    if not decision.changes:
        return np.zeros(len(decision.curve.weights))
    if not (decision.is_priced and year):
        return None
    saving = decision.advice.saving + decision.visit_saving + _price_errors(decision)
    return saving * decision.case.in_service * year


def _price_errors(decision: Decision) -> Floats:
    """A recorded price is the mean of a sample. This is what that adds to each draw, and averages zero."""
    case, curve, jobs = decision.case, decision.curve, decision.case.group.jobs
    on_task = curve.planned[curve.place_of(case.current)] - curve.planned[curve.place_of(decision.interval)]
    task_error = jobs.cost_error(case.task.kind, case.task.events) * (case.options.cost is None)
    errors = np.zeros(len(curve.weights))
    for name, amount in (
        (f"task {case.task.name}", on_task * task_error),
        ("repairs", (decision.advice.saving - on_task) * jobs.cost_error(Kind.REPAIR)),
    ):
        errors += amount * np.random.default_rng(zlib.crc32(name.encode())).standard_normal(len(errors))
    return errors - float(errors @ curve.weights)


def saving_of(draws: Floats, weights: Floats) -> Saving:
    lower, upper = (float(quantile(draws, weights, share)) for share in (0.05, 0.95))
    return _around(float(draws @ weights), lower, upper)


def _around(mean: float, lower: float, upper: float) -> Saving:
    """A rare, large loss can pull the mean outside the interval, which is then widened to hold it."""
    return Saving(mean=mean, lower=min(lower, mean), upper=max(upper, mean))


def evenly(draws: Floats, weights: Floats) -> tuple[float, ...]:
    """Equally likely values that stand for these draws."""
    order = np.argsort(draws, kind="stable")
    place = np.searchsorted(np.cumsum(weights[order]), (np.arange(_KEPT) + 0.5) / _KEPT * weights.sum())
    return tuple(draws[order][place].tolist())


def total_saving(groups: Mapping[str, Sequence[float]], mean: float) -> Saving:
    """Each group's errors are its own, so their values are paired at random."""
    total = np.zeros(_KEPT * _REPEATS)
    for name in sorted(groups):
        total += np.random.default_rng(zlib.crc32(name.encode())).permutation(np.tile(groups[name], _REPEATS))
    lower, upper = np.quantile(total, [0.05, 0.95]).tolist()
    return _around(mean, lower, upper)
