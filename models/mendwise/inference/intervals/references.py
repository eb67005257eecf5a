"""What the signed root of the likelihood-ratio statistic is judged against."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from mendwise.arrays import Floats
from mendwise.models.report import normal_quantile

_OFF_CENTRE = 0.25
"""A mean nearer to zero costs a 95% interval under one point of coverage, even if it is ignored."""
_LEAST_REACH = 0.1
"""The estimate itself is always inside its interval."""


@dataclass(frozen=True)
class Reference:
    """The root's normal distribution at the true value. A truth below the estimate makes it positive."""

    mean: float = 0.0
    spread: float = 1.0
    elsewhere: tuple[tuple[float, float, float], ...] = ()
    """The root of other values than the estimate, with the mean and spread if that value is the truth.

    Both run straight between these, and level beyond them.
    """

    @property
    def is_off_centre(self) -> bool:
        return abs(self.mean) > _OFF_CENTRE

    def knowing(self, root: float, there: "Reference") -> "Reference":
        return replace(self, elsewhere=(*self.elsewhere, (root, there.mean, there.spread)))

    def reach(self, side: int, level: float) -> float:
        """The size of the root at the lower (-1) or upper (+1) limit: the first that the test rejects."""
        tried = np.sort([0.0, *(-side * root for root, _, _ in self.elsewhere if side * root < 0)])
        mean, spread = self._at(-side * tried)
        allowed = normal_quantile(level) * spread - side * mean
        rejected = np.flatnonzero(tried[1:] > allowed[1:])
        if not len(rejected):
            return max(float(allowed[-1]), _LEAST_REACH)
        around = slice(rejected[0], rejected[0] + 2)
        return max(float(np.interp(0, (tried - allowed)[around], tried[around])), _LEAST_REACH)

    def p_value(self, root: float) -> float:
        mean, spread = self._at(np.array(root))
        return float(2 * ndtr(-abs(root - mean) / spread))

    def _at(self, root: Floats) -> tuple[Floats, Floats]:
        roots, means, spreads = np.transpose(sorted([(0.0, self.mean, self.spread), *self.elsewhere]))
        return np.interp(root, roots, means), np.interp(root, roots, spreads)
