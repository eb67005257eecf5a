"""Draws of the factor by which something changes the failures to expect, and their size in words."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats

SURE = 0.95
_NO_EFFECT = 1e-6
_LARGEST_SHOWN = 20
"""A steeper effect rests on the few failures, or none, at the low end of the comparison."""


@dataclass(frozen=True, eq=False)
class Ratios:
    values: Floats
    weights: Floats

    def chance(self, event: Flags) -> float:
        return min(float(self.weights[event].sum() / self.weights.sum()), 1.0)

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.values, share, weights=self.weights, method="inverted_cdf"))

    @property
    def rises(self) -> float:
        return self.chance(self.values > 1 + _NO_EFFECT)

    @property
    def falls(self) -> float:
        return self.chance(self.values < 1 - _NO_EFFECT)

    def _size(self, words: Callable[[float], str], unit: str = "", *, falling: bool = False) -> str:
        """The median in these words, and the range that leaves 5% on each side."""
        low, middle, high = (words(self.quantile(share)) for share in (1 - SURE, 0.5, SURE))
        ends = f"{high} to {low}" if falling else f"{low} to {high}"
        return middle + unit + ("" if low == high else f" (90% range {ends})")

    @property
    def cut(self) -> str:
        return self._size(_change, falling=True)

    @property
    def rise(self) -> str:
        return self._size(_change)

    def times(self, than: str) -> str:
        return self._size(
            lambda ratio: f"over {_LARGEST_SHOWN}" if ratio > _LARGEST_SHOWN else rounded(ratio),
            f" times {than}",
        )


def _change(ratio: float) -> str:
    if not 1 / _LARGEST_SHOWN <= ratio <= _LARGEST_SHOWN:
        return f"over {abs(np.clip(ratio, 1 / _LARGEST_SHOWN, _LARGEST_SHOWN) - 1):,.0%}"
    return f"{rounded(round(abs(ratio - 1) * 100, 1))}%"


def at_most(ratio: float) -> str:
    return f"{max(math.ceil(abs(ratio - 1) * 100), 1)}%"


def rounded(value: float) -> str:
    """Two significant digits, or three just above 1."""
    return f"{value:.2f}" if 1 < value < 1.095 else f"{float(f'{value:.2g}'):,.10g}"
