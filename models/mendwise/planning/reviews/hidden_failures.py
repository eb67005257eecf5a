"""Tests for hidden failures: a device fails unnoticed, and stays failed until the next test.

At a constant rate r and tests T apart, it works for a share (1 - exp(-r T)) / (r T) of the time.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from mendwise.arrays import Flags, Floats, is_given
from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.planning.reviews.decisions import Case

_FAILURES_AN_INTERVAL = np.geomspace(1e-9, 10, 4000)
"""The grid of the posterior. Beyond its end every test fails, and no record could tell more."""


def reveals(case: Case) -> bool:
    """Whether the task has found devices that had failed unnoticed."""
    events = case.group.histories.events
    return bool((_finds(case) & (events.kind == Kind.REPAIR) & (events.task == case.task.name)).any())


def failure_rates(case: Case) -> tuple[Floats, tuple[Notice, ...]]:
    """One for each of the group's draws, from the posterior under Jeffreys' prior."""
    histories, warnings = case.group.histories, tuple[Notice, ...]()
    events, found = histories.events, _finds(case)
    if not found.any() and (found := _of_served_modes(case) & (events.kind == Kind.REPAIR)).any():
        message = (
            "No repair is marked as found by this test, so all are taken for hidden failures. Mark those "
            "that it found with `found_at_pm` and `failed_after`."
        )
        warnings = (Notice("finds_not_marked", message),)
    window = np.nan_to_num(events.time - events.failed_after, nan=case.current)[found]
    # What has happened since a device's last test is not known yet.
    known_until, told = histories.entry.copy(), np.append(case.task.events, np.flatnonzero(found))
    np.maximum.at(known_until, events.device[told], events.time[told])
    passed = max((known_until - histories.entry).sum() - window.sum(), 0.0)
    grid = _FAILURES_AN_INTERVAL / case.current
    windows, counts = np.unique(
        np.round(window / case.current, 3).clip(1e-3) * case.current, return_counts=True
    )
    log_density = np.log(-np.expm1(-grid[:, None] * windows)) @ counts - grid * passed + 0.5 * np.log(grid)
    shares = np.cumsum(np.exp(log_density - log_density.max()))
    return np.interp(_even_shares(case.group.weights) * shares[-1], shares, grid), warnings


def availability(rates: Floats, intervals: Floats) -> Floats:
    """By interval and draw."""
    share: Floats = exprel(-intervals[:, None] * rates)
    return share


def finds(rates: Floats, intervals: Floats) -> Floats:
    """Failures found in a unit of time, by interval and draw. Only a working device can fail."""
    return rates * availability(rates, intervals)


def longest_interval(rates: Floats, weights: Floats, least: float) -> float:
    def surplus(log_interval: float) -> float:
        return float(availability(rates, np.exp([log_interval]))[0] @ weights) - least

    shortest, longest = (1 - least) / rates.max(), 2 / (least * rates.min())
    return float(np.exp(brentq(surplus, np.log(shortest), np.log(longest))))


def _finds(case: Case) -> Flags:
    events = case.group.histories.events
    lay_failed = (events.kind == Kind.REPAIR) & ~np.isnan(events.failed_after) & np.isnan(events.count)
    is_own = ~is_given(events.task) | (events.task == case.task.name)
    found: Flags = (lay_failed | (events.kind == Kind.FOUND)) & is_own & _of_served_modes(case)
    return found


def _of_served_modes(case: Case) -> Flags:
    """On the devices that are tested. A failure without a mode may be of any."""
    events = case.group.histories.events
    served = ~is_given(events.mode) | (not case.options.serves)
    for mode in case.options.serves or ():
        served |= events.mode == mode
    return served & case.task.done_on[events.device]


def _even_shares(weights: Floats) -> Floats:
    """A share of the posterior for each draw, shuffled so as to be independent of the models' draws."""
    order = np.random.default_rng(0).permutation(len(weights))
    shares = np.empty(len(weights))
    shares[order] = np.cumsum(weights[order]) - weights[order] / 2
    return shares
