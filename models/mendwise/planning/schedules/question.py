"""What advice on a periodic task asks of a model, and the form of the answer."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.evaluation import Basis, present_length

COST, HOURS, FAILURES = range(3)


@dataclass(frozen=True, eq=False)
class Question:
    scenarios: Scenarios
    """Its `task` is the one in question. Its `jobs` give the prices, and its `discount` their rate."""
    intervals: Floats
    """Ascending. The last may be infinite: the task is not done."""
    basis: Basis
    """A `given` horizon; or an `open` one, which is used only where there is no long run."""
    devices: Ints | None = None
    """The mean over these is wanted. None stands for a new device in the fleet's conditions."""

    @property
    def frequency(self) -> Floats:
        """How often the task is done, by interval: discounted for `COST`, and plain for `HOURS`."""
        return np.array([self._frequency(self.scenarios.discount), self._frequency(0.0)])

    def _frequency(self, discount: float) -> Floats:
        intervals, horizon = self.intervals, self.basis.horizon
        with np.errstate(over="ignore"):
            steady: Floats = discount / np.expm1(discount * intervals) if discount else 1 / intervals
        if self.basis.kind != "given":
            return steady
        last = np.maximum(np.ceil(horizon / intervals - 1e-9) - 1, 0) * np.minimum(intervals, horizon)
        return steady * present_length(0.0, last, discount) / present_length(0.0, horizon, discount)


@dataclass(frozen=True, eq=False)
class Burden:
    """Per device and unit of operating time, by `COST`, `HOURS` and `FAILURES`, and last by draw.

    Cost includes that of downtime. What has no price is NaN.
    """

    served: Floats
    """By interval: the failures that the task acts on, the defects it finds and the work it raises."""
    other: Floats
    """The failures that it leaves alone."""
    long_run: bool = False
    """Whether the finite intervals' rates hold for ever, and not only over the horizon."""
    runaway: float = 0.0
    """The share of paths that failed ever faster at every interval."""
    error: float = 0.0
    """The largest standard error that simulation leaves in the failures at a finite interval, as a share."""
