"""How a parameter is named, bounded and scaled for the search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from mendwise.models.autodiff.jets import Number

Values: TypeAlias = Mapping[str, Number]
"""Parameters by name, as the formulas use them."""


@dataclass(frozen=True)
class Parameter:
    name: str
    logged: bool = False
    """Positive: searched for, and given its interval, on the log scale."""
    per_time: bool = False
    """Multiplies an age, so that its natural size depends on the time unit."""
    per_failure: bool = False
    """Multiplies a count of failures."""
    lower: float = -math.inf
    upper: float = math.inf
    """Bounds that an estimate may rest on."""
    scan: tuple[float, ...] = ()
    """Values to try first, where the likelihood can have several peaks along this parameter."""
    neutral: float | None = None
    """The value at which it has no effect."""

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.lower)
