"""Devices that fail more than their like, after allowing for chance.

The leading model says how many failures to expect of each device, given its age, its attributes and its PMs.
Most devices of a group run near one ratio to that. A few may run at several times it, and the record says
how many those are, and which.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, softmax

from mendwise.arrays import Floats
from mendwise.histories import Histories, Kind
from mendwise.models.intensity.model import ComponentModel
from mendwise.planning.reviews.fitted import FittedGroup
from mendwise.planning.reviews.results import BadActor

_SURE = 0.9
_RATIOS = np.geomspace(0.1, 2, 48)[:, None]
"""Of the usual device, against the model."""
_ALIKE = 50.0
"""One over the variance among usual devices: even they differ by a seventh or so."""
_MULTIPLES = np.geomspace(1.5, 16, 14)
"""Of a bad actor, against the usual device. Each is as likely as the next."""
_SHARES, _SHARE_CHANCES = np.array([[0.003, 0.01, 0.03, 0.1, 0.25], [0.3, 0.25, 0.25, 0.15, 0.05]])
"""How many of a group's devices may be bad actors, and how likely each share is."""


def bad_actors_in(group: FittedGroup) -> Iterator[BadActor]:
    histories, model = group.histories, group.scenarios and group.scenarios.candidates[0].process
    if not isinstance(model, ComponentModel):
        return
    own, expected = _own_failures(model, histories)
    chance, excess = _excess(own, expected)
    failures = np.bincount(histories.events.device, histories.events.failures, histories.device_count)
    # Each failure of its own brings the usual repeat calls with it.
    excess *= failures.sum() / own.sum()
    price = group.jobs.costs[Kind.REPAIR] * (group.year or np.nan)
    for device in np.flatnonzero((chance >= _SURE) & group.in_service).tolist():
        cost = float(excess[device] * price / (histories.exit - histories.entry)[device])
        yield BadActor(
            device=histories.device_ids[device],
            group=group.name,
            failures=float(failures[device]),
            excess_failures=float(excess[device]),
            excess_cost_per_year=cost if np.isfinite(cost) else None,
            probability=min(float(chance[device]), 1.0),
        )


def _own_failures(model: ComponentModel, histories: Histories) -> tuple[Floats, Floats]:
    """By device, on record and expected. Repeat calls are left out: they make bad luck come in runs."""
    account = model.account(histories)
    shares = account.typical_frailty * account.scaled.at_orders / account.at_orders
    return account.timeline.by_device(shares * account.timeline.orders.count)[0], account.expected_by_device[
        0
    ]


def _excess(failures: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Each device's chance of being a bad actor, and its failures beyond a usual device's."""

    def log_likelihood(ratio: Floats) -> Floats:
        """Negative binomial, by ratio and device, less what is the same at every ratio."""
        return np.asarray(
            failures * np.log(ratio) - (failures + _ALIKE) * np.log1p(ratio * expected / _ALIKE)
        )

    usual = log_likelihood(_RATIOS)
    bad, weighted = np.full((2, *usual.shape), -np.inf)
    for multiple in _MULTIPLES:
        own = log_likelihood(_RATIOS * multiple) - np.log(len(_MULTIPLES))
        bad, weighted = np.logaddexp(bad, own), np.logaddexp(weighted, own + np.log(multiple - 1))
    evidence = [np.logaddexp(np.log1p(-share) + usual, np.log(share) + bad).sum(axis=1) for share in _SHARES]
    posterior = softmax(np.log(_SHARE_CHANCES)[:, None] + evidence)
    is_bad = sum(
        weights[:, None] * expit(np.log(share / (1 - share)) + bad - usual)
        for share, weights in zip(_SHARES, posterior, strict=True)
    )
    return np.sum(is_bad, axis=0), (is_bad * np.exp(weighted - bad) * _RATIOS).sum(axis=0) * expected
