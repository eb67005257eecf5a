"""Age replacement by its formula.

Where both PM and repair renew the device, a cycle ends in a PM with chance S(T), else in a failure, and lasts
the integral of S up to T. The formula for minimal repair needs no code: the simulator, run without
failures, adds up the same integrated intensity.
"""

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.models.process import Cohort
from mendwise.planning.scenarios.prices import ACTIONS

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SURE_EXPOSURE = 25.0
_POWER = 3


def age_replacement(cohort: Cohort, interval: Floats, mtbf: float) -> tuple[Floats, Floats]:
    """Each path's expected jobs in a cycle, by kind, and the cycle's expected length."""
    end = cohort.wait(np.full(len(cohort), _SURE_EXPOSURE), np.minimum(interval, 1e4 * mtbf))
    # A power of the nodes crowds them near zero, where S of a long-tailed life changes fastest.
    length = np.zeros(len(cohort))
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        length += (
            weight * _POWER * node ** (_POWER - 1) * end * np.exp(-cohort.cumulative(end * node**_POWER))
        )
    counts, exposure = np.zeros((len(ACTIONS), len(cohort))), cohort.cumulative(end)
    counts[Kind.REPAIR] = -np.expm1(-exposure)
    counts[Kind.PM] = np.exp(-exposure) * np.isfinite(interval)
    return counts, length
