"""What a duration model implies for the recorded mix of jobs: maintainability, repair rate and MTTR.

Bands are by the delta method: each figure is worked out again with the parameters nudged in turn.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mendwise.arrays import Floats, Ints
from mendwise.histories import Histories
from mendwise.models.process import Cohort, Origin, Process
from mendwise.models.report import Curve, Estimate, curve, normal_quantile, wald_estimate

_NUDGE = 1e-4
_POINTS, _NODES, _MOST_JOBS = 100, 401, 500
_NEVER_DONE = 1e-9
"""With more than this share of jobs still open at the last node, the mean is taken not to exist."""


@dataclass(frozen=True, eq=False)
class JobMix:
    """Arrays have a row for the estimates, then one for each nudge."""

    process: Process
    jobs: Histories
    parameters: Floats
    typical: int
    """The spell of a job of middling speed."""
    speed: Floats
    """The repair rate of each job, or of evenly ranked ones, over that of the typical job."""

    @staticmethod
    def of(process: Process, jobs: Histories) -> "JobMix":
        normals = np.vstack([np.zeros(process.dimension), _NUDGE * np.eye(process.dimension)])
        parameters, spells = process.draw(normals), np.flatnonzero(jobs.spells.observed)
        hours = np.median(jobs.events.downtime_hours)

        def hazard(spells: Ints, parameters: Floats) -> Floats:
            cohort = _cohort(process, jobs, spells, parameters)
            return cohort.cumulative(np.full(len(cohort), hours)).reshape(len(parameters), -1)

        if process.covariates:
            ranked, count = np.argsort(hazard(spells, parameters[:1])[0]), min(len(spells), _MOST_JOBS)
            spells = spells[ranked[((np.arange(count) + 0.5) * len(spells) / count).astype(int)]]
        else:
            spells = spells[:1]
        gathered, middle = hazard(spells, parameters), len(spells) // 2
        return JobMix(process, jobs, parameters, int(spells[middle]), gathered / gathered[:, [middle]])

    def still_open(self, hours: Floats) -> tuple[Floats, Floats]:
        """The share of jobs that last beyond these hours, and the rate at which those then end."""
        cohort = _cohort(self.process, self.jobs, np.full(len(hours), self.typical), self.parameters)
        ahead, shape = np.tile(hours, len(self.parameters)), (len(self.parameters), len(hours))
        share, ending = np.empty(shape), np.empty(shape)
        for row, gathered in enumerate(cohort.cumulative(ahead).reshape(shape)):
            each = np.exp(-np.outer(gathered, self.speed[row]))
            share[row], ending[row] = each.mean(axis=1), each @ self.speed[row] / each.sum(axis=1)
        return share, ending * cohort.intensity(ahead).reshape(shape)


def _cohort(process: Process, jobs: Histories, spells: Ints, parameters: Floats) -> Cohort:
    draw = np.repeat(np.arange(len(parameters)), len(spells))
    return process.cohort(
        Origin(jobs, np.tile(spells, len(parameters)), parameters, draw, np.full(len(draw), 0.5))
    )


def modelled_curves(mix: JobMix, level: float) -> tuple[Curve, Curve]:
    """The maintainability function and the repair rate, up to the longest recorded job."""
    # Most jobs are short, so the points crowd towards zero.
    hours = mix.jobs.events.downtime_hours.max() * (np.arange(1, _POINTS + 1) / _POINTS) ** 2
    share, rate = mix.still_open(hours)
    done = -np.expm1(-_with_limits(-np.log(share), level))
    rate = _with_limits(rate, level)
    return curve("maintainability", hours, done[0], list(done[1:])), curve(
        "repair_rate", hours, rate[0], list(rate[1:])
    )


def modelled_mean(mix: JobMix, level: float) -> Estimate:
    """The integral of the share still open, on nodes that are dense among the jobs and reach far beyond."""
    logs, steps = np.log(mix.jobs.events.downtime_hours), np.linspace(-1, 1, _NODES)
    spread = float(np.clip(logs.std(), 1e-6, 5)) if np.ptp(logs) > 1e-6 else 1.0
    reach = np.arcsinh(max(25 / spread, 20))
    hours = np.exp(logs.mean() + spread * np.sinh(reach * steps))
    weights = hours * spread * reach * np.cosh(reach * steps) * (steps[1] - steps[0])
    share = np.nan_to_num(mix.still_open(hours)[0])
    if share[0, -1] > _NEVER_DONE:
        return Estimate(name="mttr")
    # A share too small to count must not be multiplied by the far nodes' enormous weights.
    mean = np.log((share - share[:, -1:]) @ weights)
    return wald_estimate("mttr", mean[0], float(_error(mean)), level, logged=True)


def recorded_curve(hours: Floats, level: float) -> Curve:
    """The share of the recorded jobs done by each duration, with Wilson's band."""
    distinct, counts = np.unique(hours, return_counts=True)
    done, pull = np.cumsum(counts) / len(hours), normal_quantile(level) ** 2 / len(hours)
    centre, reach = done + pull / 2, np.sqrt(pull * done * (1 - done) + pull**2 / 4)
    band = np.clip(np.array([centre - reach, centre + reach]) / (1 + pull), 0, 1)
    return curve("maintainability", distinct, done, list(band))


def recorded_mean(hours: Floats, level: float) -> Estimate:
    mean, error = float(hours.mean()), float(hours.std(ddof=1) / np.sqrt(len(hours)))
    spread = float(np.exp(min(stdtrit(len(hours) - 1, (1 + level) / 2) * error / mean, 300)))
    return Estimate(name="mttr", estimate=mean, std_error=error, lower=mean / spread, upper=mean * spread)


def _error(figure: Floats) -> Floats:
    error: Floats = np.linalg.norm(figure[1:] - figure[0], axis=0) / _NUDGE
    return error


def _with_limits(figure: Floats, level: float) -> Floats:
    """A positive figure, then its lower and upper limits, symmetric on the log scale."""
    spread = np.exp(normal_quantile(level) * _error(np.log(figure)))
    return np.array([figure[0], figure[0] / spread, figure[0] * spread])
