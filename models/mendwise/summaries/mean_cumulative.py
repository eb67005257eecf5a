"""Nelson's mean cumulative function, with the variance of Lawless and Nadeau.

With Y lives at risk and dN the amount at an age, dM = dN / Y. The variance is the sum over devices of

    U_i(t)^2,    U_i(t) = sum over ages up to t of (dN_i - Y_i dM) / Y.

Between a device's own events U_i is c_i - Y_i H(t), with H the sum of dM / Y. So the variance is a
quadratic in H whose three coefficients change only at those events: no table of devices by ages is needed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mendwise.arrays import Floats, previous, run_starts, running_total, total_by
from mendwise.models.report import MOST_CURVE_POINTS
from mendwise.summaries.lives import Lives

FEWEST_DEVICES_TO_COMPARE = 5


@dataclass(frozen=True, kw_only=True)
class MeanCumulative:
    """The mean total per device up to each `age`: a step function, with a pointwise band."""

    age: tuple[float, ...]
    """The ages at which it steps up."""
    mean: tuple[float, ...]
    """The total that an average device has reached by each age."""
    std_error: tuple[float, ...]
    """The standard error of each mean."""
    lower: tuple[float, ...]
    """The band's lower edge."""
    upper: tuple[float, ...]
    """The band's upper edge."""
    at_risk: tuple[int, ...]
    """How many devices were being watched at each age."""


def mean_cumulative(lives: Lives, amounts: Floats, level: float) -> MeanCumulative:
    """`amounts` has one entry for each observed event: 1 for a failure, say, or its cost."""
    size, at_risk = len(lives.ages), np.maximum(lives.at_risk(), 1)
    shares = amounts / at_risk[lives.event_age]
    steps = total_by(lives.event_age, shares, size)
    poisson = total_by(lives.event_age, shares**2 / np.maximum(lives.failures, 1), size)
    # A life that is watched alone has none to differ from, and the robust formula would call it certain.
    variance = _robust_variance(lives, shares, np.cumsum(steps / at_risk)) + np.cumsum(
        poisson * (at_risk == 1)
    )
    devices = int(run_starts(lives.device).sum())
    if devices < FEWEST_DEVICES_TO_COMPARE:
        variance = np.maximum(variance, np.cumsum(poisson))

    shown = np.flatnonzero(steps)
    shown = shown[np.linspace(0, len(shown) - 1, min(len(shown), MOST_CURVE_POINTS)).round().astype(int)]
    mean, error = np.cumsum(steps)[shown], np.sqrt(variance[shown])
    # Student's t allows for a variance that is itself estimated from the devices.
    df = max(devices, FEWEST_DEVICES_TO_COMPARE) - 1 if devices > 1 else np.inf
    spread = np.exp(stdtrit(df, (1 + level) / 2) * error / mean)
    return MeanCumulative(
        age=tuple(lives.ages[shown].tolist()),
        mean=tuple(mean.tolist()),
        std_error=tuple(error.tolist()),
        lower=tuple((mean / spread).tolist()),
        upper=tuple((mean * spread).tolist()),
        at_risk=tuple(at_risk[shown].astype(int).tolist()),
    )


def _robust_variance(lives: Lives, shares: Floats, expected: Floats) -> Floats:
    """At every age. `expected` is H."""
    counted = np.flatnonzero(shares)
    device = np.concatenate([lives.device, lives.device[lives.event_life[counted]], lives.device])
    age = np.concatenate([lives.entry, lives.event_age[counted], lives.exit])
    joins = np.concatenate([np.ones(len(lives)), np.zeros(len(counted)), -np.ones(len(lives))])
    jump = np.concatenate([expected[lives.entry], shares[counted], -expected[lives.exit]])

    order = np.argsort(device * len(expected) + age, kind="stable")
    age, new_device = age[order], run_starts(device[order])
    constant, watched = running_total(jump[order], new_device), running_total(joins[order], new_device)

    def fleet_total(own: Floats) -> Floats:
        return np.cumsum(total_by(age, own - previous(own, new_device), len(expected)))

    variance = (
        fleet_total(constant**2)
        - 2 * expected * fleet_total(constant * watched)
        + expected**2 * fleet_total(watched**2)
    )
    return np.maximum(variance, 0)
