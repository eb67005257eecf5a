"""The distribution of a count of failures: a mixture over parameter draws.

Given one draw, the count is Poisson where its variance equals its mean, and negative binomial where it is
larger. Where it is smaller, it is that of a steady renewal process with gamma gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, gammainc, gammaincc

from mendwise.arrays import Floats
from mendwise.planning.availability.results import Prediction

_AS_POISSON = 1e-4
_MOST_REGULAR = 1e4
_MANY = 1000
"""From this mean on, the long-run variance of a renewal count is as good as the exact one."""


@dataclass(frozen=True, eq=False)
class Count:
    """Under one model, whose draws are equally likely."""

    means: Floats
    """One for each draw."""
    dispersion: float = 1.0
    """The variance over the mean, given the draw."""

    def thinned(self, shares: Floats) -> "Count":
        """The failures that remain if each is kept with this chance."""
        return Count(self.means * shares, 1 + float(shares.mean()) * (self.dispersion - 1))

    def at_most(self, count: int) -> float:
        means = np.maximum(self.means, 1e-12)
        if abs(self.dispersion - 1) < _AS_POISSON:
            chances = gammaincc(count + 1, means)
        elif self.dispersion > 1:
            chances = betainc(means / (self.dispersion - 1), count + 1, 1 / self.dispersion)
        else:
            shape = self._gap_shape
            chances = 1 - _time_left(means, count, shape) + _time_left(means, count + 1, shape)
        return float(chances.mean())

    @cached_property
    def _gap_shape(self) -> float:
        mean = max(float(self.means.mean()), 1e-12)
        if mean > _MANY:
            return 1 / max(self.dispersion, 1 / _MOST_REGULAR)
        counts = np.arange(1, mean + 10 * np.sqrt(mean) + 20)

        def excess(log_shape: float) -> float:
            variance = mean + 2 * _time_left(mean, counts, np.exp(log_shape)).sum() - mean**2
            return float(variance / mean - self.dispersion)

        most = np.log(_MOST_REGULAR)
        return float(np.exp(most if excess(most) >= 0 else brentq(excess, 0, most, xtol=1e-4)))


def _time_left(time: Floats | float, gaps: Floats | int, shape: float) -> Floats:
    """E max(time - S, 0), where S adds up this many gamma gaps of mean one.

    In a steady renewal process, P(N > n) is this for n gaps less this for n + 1.
    """
    shapes, scaled = shape * gaps, shape * time
    left: Floats = time * gammainc(shapes, scaled) - gaps * gammainc(shapes + 1, scaled)
    return left


@dataclass(frozen=True, eq=False)
class Mixture:
    """A count under each plausible model."""

    counts: Sequence[Count]
    weights: Sequence[float]
    mean: float

    def quantile(self, share: float) -> int:
        """The least count that is not exceeded with this chance."""
        low, high = -1, int(self.mean) + 1
        while self._at_most(high) < share and high < 1e15:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._at_most(middle) < share else (low, middle)
        return high

    def prediction(self, level: float) -> Prediction:
        lower, upper = (float(self.quantile((1 + side * level) / 2)) for side in (-1, 1))
        return Prediction(mean=self.mean, lower=lower, upper=upper)

    def _at_most(self, count: int) -> float:
        return sum(w * each.at_most(count) for each, w in zip(self.counts, self.weights, strict=True))
