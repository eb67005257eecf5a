"""The one formula: intensity = risk * baseline(clock) * speed, until the next event."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.models.autodiff.jets import Number, exp, log, take, value_of
from mendwise.models.parametric.baselines import Baseline
from mendwise.models.parametric.parameters import Values


@dataclass(frozen=True, eq=False)
class Intensity:
    """Many devices or spells at once. The likelihood fills it with jets, the simulator with arrays."""

    baseline: Baseline
    values: Values
    clock: Number
    """The baseline's argument now."""
    log_risk: Number = 0.0
    log_speed: Number | None = None
    """How fast the clock runs, if not in step with age."""
    reduction: Number | None = None
    """What earlier actions have taken off the baseline hazard."""

    def take(self, rows: Ints) -> "Intensity":
        """Along the last axis. An earlier one runs over parameter vectors."""
        parts = (self.clock, self.log_risk, self.log_speed, self.reduction)
        return Intensity(self.baseline, self.values, *(take(part, rows) for part in parts))

    def clock_gain(self, ahead: Floats) -> Number:
        return ahead if self.log_speed is None else exp(self.log_speed) * ahead

    def log_rate(self, ahead: Floats) -> Number:
        log_hazard = self.baseline.log_hazard(self.values, self.clock + self.clock_gain(ahead))
        if self.reduction is not None:
            log_hazard = log(exp(log_hazard) - self.reduction)
        return log_hazard + (self.log_risk if self.log_speed is None else self.log_risk + self.log_speed)

    def cumulative(self, ahead: Floats) -> Number:
        hazard = self.baseline.between(self.values, self.clock, self.clock_gain(ahead))
        if self.reduction is not None:
            # A falling baseline can sink below the reduction, and there the model does not exist.
            negative = np.isnan(value_of(self.log_rate(ahead))) & (ahead > 0)
            hazard = hazard - self.reduction * ahead + np.where(negative, np.nan, 0.0)
        return hazard * exp(self.log_risk)

    def wait(self, exposure: Floats) -> Floats | None:
        """When `cumulative` reaches `exposure`, where a formula gives it."""
        if self.reduction is not None:
            return None
        gain = self.baseline.wait(self.values, self.clock, exposure * np.exp(-self.log_risk))
        return gain if gain is None or self.log_speed is None else gain * np.exp(-self.log_speed)
