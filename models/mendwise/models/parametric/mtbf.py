"""Instantaneous MTBF: the reciprocal of the intensity, for a device with average covariates."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.models.autodiff.jets import Jet
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.report import Curve, Estimate, curve, exp_or_none, normal_quantile, wald_estimate

_POINTS = 50


def instantaneous_mtbf(model: ParametricModel, average: Floats, level: float) -> tuple[Estimate, Curve]:
    """At the greatest age observed, and by age, given the `average` row of the likelihood's columns."""
    structure, vector = model.structure, model.vector
    ages = np.linspace(0, model.oldest, _POINTS + 1)[1:]
    predictor = Jet(average @ vector[structure.linear], dict(enumerate(average, structure.linear.start)), {})
    with np.errstate(all="ignore"):
        values = structure.values(vector, np.ones(len(vector), dtype=bool))
        log_rate = predictor + structure.baseline.log_hazard(values, ages)
        slopes = np.array([np.broadcast_to(log_rate.first.get(i, 0.0), _POINTS) for i in range(len(vector))])
        error = np.sqrt(np.einsum("ia,ij,ja->a", slopes, model.covariance, slopes))
        band = [np.exp(side * normal_quantile(level) * error - log_rate.value) for side in (-1, 1)]
        by_age = curve("instantaneous_mtbf", ages, np.exp(-log_rate.value), band)
    return wald_estimate("instantaneous_mtbf", -log_rate.value[-1], error[-1], level, logged=True), by_age


def posterior_mtbf(model: ParametricModel, average: Floats, level: float) -> tuple[Estimate, Curve]:
    """The same from the model's `sample`: medians and quantiles."""
    structure, sample = model.structure, model.sample
    assert sample is not None
    ages = np.linspace(0, model.oldest, _POINTS + 1)[1:]
    with np.errstate(all="ignore"):
        log_hazard = structure.baseline.log_hazard(structure.values(sample.T[..., None]), ages)
        log_mtbf = -log_hazard - (sample[:, structure.linear] @ average)[:, None]
        lower, median, upper = np.quantile(log_mtbf, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
        by_age = curve("instantaneous_mtbf", ages, np.exp(median), [np.exp(lower), np.exp(upper)])
        at_end = wald_estimate("instantaneous_mtbf", median[-1], log_mtbf[:, -1].std(), level, logged=True)
    return replace(at_end, lower=exp_or_none(lower[-1]), upper=exp_or_none(upper[-1])), by_age
