"""The device bootstrap: draw devices with replacement, fit again, and read off percentiles.

Plain percentiles are too narrow with few devices, so they are widened as a t interval widens a normal one.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from mendwise.arrays import Floats
from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.inference.intervals.resampling import failed_refits
from mendwise.inference.submodels import plain
from mendwise.models.catalogue import fit_named
from mendwise.models.fit import Fit
from mendwise.models.options import Progress
from mendwise.models.report import Estimate, FitReport

RESAMPLES = 500
FEWEST_DEVICES = 8


def observed_devices(histories: Histories) -> int:
    return len(np.unique(histories.spells.device[histories.spells.observed]))


def by_device(histories: Histories, fit: Fit, resamples: int, progress: Progress) -> FitReport:
    report, options = fit.report, plain(fit.options)
    devices = np.unique(histories.spells.device[histories.spells.observed])
    if len(devices) < FEWEST_DEVICES:
        raise InsufficientData(
            "too_few_devices",
            f"This bootstrap resamples whole devices, and needs {FEWEST_DEVICES}; there are {len(devices)}. "
            'A parametric baseline with `variance: "model"` is bootstrapped by simulation, from any number.',
        )
    generator, usable = np.random.default_rng(options.seed), 0
    found: dict[tuple[str, str | None], list[float]] = defaultdict(list)
    for done in range(resamples):
        progress(done / resamples)
        try:
            refit = fit_named(histories.take(generator.choice(devices, len(devices))), options).report
        except InsufficientData:
            continue
        # A resample that lacks a level measures the others against another one, so it cannot be used.
        estimates = {(e.name, e.stratum): _value(e) for e in refit.parameters}
        if all((e.name, e.stratum) in estimates for e in report.parameters if "=" in e.name):
            usable += refit.converged
            for key, value in estimates.items():
                found[key].append(value)
    notices = failed_refits(usable, resamples)
    parameters = tuple(
        _resampled(e, np.array(found[e.name, e.stratum]), len(devices), options.level)
        for e in report.parameters
    )
    return replace(report, parameters=parameters, warnings=(*report.warnings, *notices))


def _value(estimate: Estimate) -> float:
    """A coefficient that diverges counts at the end that it runs to."""
    if estimate.estimate is not None:
        return estimate.estimate
    if (estimate.lower is None) == (estimate.upper is None):
        return np.nan
    return np.inf if estimate.upper is None else -np.inf


def _resampled(estimate: Estimate, values: Floats, devices: int, level: float) -> Estimate:
    values = np.sort(values[~np.isnan(values)])
    if estimate.fixed or estimate.estimate is None or not len(values):
        return estimate
    widening = np.sqrt(devices / (devices - 1))
    tail = ndtr(widening * stdtrit(devices - 1, (1 - level) / 2))
    rank = max(round(tail * (len(values) + 1)) - 1, 0)
    lower, upper = (float(end) if np.isfinite(end) else None for end in values[[rank, -1 - rank]])
    if estimate.ratio is None:
        return replace(estimate, lower=lower, upper=upper)
    beyond_zero = (1 + min(np.sum(values <= 0), np.sum(values >= 0))) / (1 + len(values))
    p_value = min(2 * float(stdtr(devices - 1, ndtri(min(beyond_zero, 0.5)) / widening)), 1.0)
    return replace(estimate, lower=lower, upper=upper, p_value=p_value)
