"""Savings with their 90% intervals, from the draws of the models."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from mendwise.arrays import Floats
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
    return (decision.advice.saving + decision.visit_saving) * decision.case.in_service * year


def saving_of(draws: Floats, weights: Floats) -> Saving:
    lower, upper = (float(quantile(draws, weights, share)) for share in (0.05, 0.95))
    return Saving(mean=float(draws @ weights), lower=lower, upper=upper)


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
    return Saving(mean=mean, lower=lower, upper=upper)
