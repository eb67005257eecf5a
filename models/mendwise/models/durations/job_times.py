"""The distribution of downtime that a simulation draws from.

Availability turns on the mean, so every family is held to the recorded mean and only its shape is fitted.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, ndtri

from mendwise.arrays import Floats
from mendwise.histories import Histories, Kind
from mendwise.models.stored import stored

Family: TypeAlias = Literal["fixed", "exponential", "weibull", "lognormal"]

_FEWEST_FOR_A_SHAPE = 5
_EDGE = 2.0**-53


@stored("job_time")
@dataclass(frozen=True)
class JobTime:
    """The downtime of one kind of job."""

    family: Family
    mean_hours: float
    """Over all jobs, those that take no time included."""
    shape: float = 1.0
    """The Weibull shape, or the lognormal's sigma."""
    zero_share: float = 0.0
    """The share of jobs that are done without stopping the device."""
    sample_size: int = 0
    """How many recorded downtimes it rests on: none for a caller's own figure."""

    @staticmethod
    def exponential(mean_hours: float) -> "JobTime":
        return JobTime("exponential", mean_hours)

    @staticmethod
    def fixed(hours: float) -> "JobTime":
        return JobTime("fixed", hours)

    def quantile(self, u: Floats) -> Floats:
        """The hours within which this share of jobs is done. Finite for every `u` from 0 to 1."""
        stopping = 1 - self.zero_share
        share = np.clip((u - self.zero_share) / stopping, _EDGE, 1 - _EDGE)
        if self.family == "fixed":
            in_means = np.ones_like(share)
        elif self.family == "lognormal":
            in_means = np.exp(self.shape * (ndtri(share) - self.shape / 2))
        else:
            in_means = np.exp(np.log(-np.log1p(-share)) / self.shape - gammaln(1 + 1 / self.shape))
        return np.where(u < self.zero_share, 0.0, in_means * self.mean_hours / stopping)


def recorded_downtimes(histories: Histories, kind: Kind) -> Floats:
    hours = histories.events.per_job(histories.events.downtime_hours)
    recorded: Floats = hours[(histories.events.kind == kind) & ~np.isnan(hours)]
    return recorded


def job_time(histories: Histories, kind: Kind) -> JobTime | None:
    """The downtime of this kind of event, or None if no such event records one."""
    hours = recorded_downtimes(histories, kind)
    if not len(hours):
        return None
    if not len(positive := hours[hours > 0]):
        return JobTime("fixed", 0.0, sample_size=len(hours))
    family, shape = _best_family(np.log(positive) - np.log(positive.mean()))
    return JobTime(family, float(hours.mean()), shape, 1 - len(positive) / len(hours), len(hours))


def _best_family(logs: Floats) -> tuple[Family, float]:
    """By AIC, from the logarithms of durations whose mean is one."""
    if len(logs) > 1 and np.ptp(logs) < 1e-6:
        return "fixed", 1.0
    if len(logs) < _FEWEST_FOR_A_SHAPE:
        return "exponential", 1.0

    def weibull(shape: float) -> float:
        z = shape * (logs + gammaln(1 + 1 / shape))
        return float(np.sum(np.log(shape) + z - np.exp(np.minimum(z, 300))))

    shape = float(np.exp(minimize_scalar(lambda s: -weibull(np.exp(s)), bounds=(-2, 7), method="bounded").x))
    # With the mean held, the lognormal's score equation is a quadratic in the variance.
    square = np.mean(logs**2)
    variance = 2 * square / (np.sqrt(1 + square) + 1)
    lognormal = -0.5 * np.sum(np.log(2 * np.pi * variance) + (logs + variance / 2) ** 2 / variance)
    scores: dict[tuple[Family, float], float] = {
        ("exponential", 1.0): weibull(1.0),
        ("weibull", shape): weibull(shape) - 1,
        ("lognormal", float(np.sqrt(variance))): lognormal - 1,
    }
    return max(scores, key=scores.__getitem__)
