"""The last step of a backtest: the deviance of a forecast, and the two simple rates to beat."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy

from mendwise.arrays import Floats

_NO_FAILURE_YET = 0.5
"""Stands for a count of none, so that a rate is never zero."""
_LOG_SHAPES = (-7.0, 14.0)


def deviance(actual: Floats, expected: Floats) -> float:
    """The mean over devices of 2 (y log(y / m) - y + m)."""
    expected = np.maximum(expected, 1e-12)
    return float(2 * np.mean(xlogy(actual, actual / expected) - actual + expected))


def constant_rate(failures: Floats, service: Floats) -> float:
    return max(float(failures.sum()), _NO_FAILURE_YET) / float(service.sum())


def own_rates(failures: Floats, service: Floats) -> Floats:
    """Each device's posterior mean rate, under the gamma distribution of rates that fits the fleet best."""
    pooled = constant_rate(failures, service)
    if not failures.any():
        return np.full(len(failures), pooled)

    def misfit(logs: Floats) -> float:
        shape, expected = np.exp(logs[0]), pooled * np.exp(logs[1]) * service
        ways = gammaln(failures + shape) - gammaln(shape) + xlogy(failures, expected / shape)
        return -float(np.sum(ways - (failures + shape) * np.log1p(expected / shape)))

    logs = minimize(misfit, [1.0, 0.0], method="Nelder-Mead", bounds=[_LOG_SHAPES, (-7.0, 7.0)]).x
    shape, mean = np.exp(logs[0]), pooled * np.exp(logs[1])
    rates: Floats = (shape + failures) / (shape / mean + service)
    return rates
