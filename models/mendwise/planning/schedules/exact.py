"""Age replacement by its formula.

Where both PM and repair renew the device, a cycle ends in a PM with chance S(T), else in a failure, and lasts
the integral of S up to T. The formula for minimal repair needs no code: the simulator, run without
failures, adds up the same integrated intensity.
"""

import numpy as np

from mendwise.arrays import Floats
from mendwise.models.process import Cohort

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SURE_EXPOSURE = 25.0
_POWER = 3


def age_replacement(cohort: Cohort, interval: Floats, mtbf: float, discount: float) -> tuple[Floats, Floats]:
    """Each path's expected repairs and PMs in a cycle, and the cycle's expected length, all discounted."""
    end = cohort.wait(np.full(len(cohort), _SURE_EXPOSURE), np.minimum(interval, 1e4 * mtbf))

    def survival(time: Floats) -> Floats:
        return np.exp(-cohort.cumulative(time) - discount * time)

    # A power of the nodes crowds them near zero, where S of a long-tailed life changes fastest.
    length = np.zeros(len(cohort))
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        length += weight * _POWER * node ** (_POWER - 1) * end * survival(end * node**_POWER)
    ended = -np.expm1(-cohort.cumulative(end) - discount * end)
    return np.array(
        [np.maximum(ended - discount * length, 0.0), survival(end) * np.isfinite(interval)]
    ), length
