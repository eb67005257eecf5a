"""What a backtest tells its caller."""

from dataclasses import dataclass

from mendwise.errors import Notice
from mendwise.planning.availability.results import Prediction


@dataclass(frozen=True, kw_only=True)
class Fold:
    """One forecast from the record before a cutoff, beside what then happened."""

    cutoff: float | str
    """The date, in the fleet's time zone, or the age at which the record was cut."""
    horizon: float
    """How far the forecast looked: the backtest's horizon, or less where the record ends sooner."""
    devices: int
    """The devices that were in service at the cutoff, and so were forecast."""
    later_devices: int
    """The devices that came into service within the horizon, which neither side counts."""
    model: str
    """The model that was fitted, or the likeliest of those that `auto` weighed."""
    actual: int
    """The failures that the forecast devices then had."""
    failures: Prediction
    """The number that was expected, and the range in which the actual one should have fallen."""
    covered: bool
    """Whether it did fall there."""
    deviance: float
    """The mean Poisson deviance of the devices' counts from their forecasts; lower is better."""
    constant_rate_deviance: float
    """The same if every device is given the fleet's past rate."""
    own_rate_deviance: float
    """The same if each device is given its own past rate, shrunk towards the fleet's."""


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """Forecasts from earlier parts of the record, scored on what came after."""

    time_unit: str
    """The unit of the horizon, and of cutoffs that are ages."""
    horizon: float
    """How far each forecast looked past its cutoff."""
    level: float
    """The chance with which each interval should hold the actual number."""
    folds: tuple[Fold, ...]
    """One for each cutoff that could be tried, the earliest first."""
    deviance_ratio: float | None
    """The model's deviance over the better simple rate's, all folds together; under 1, the model wins."""
    explanation: str
    """What the backtest shows, in a few sentences."""
    warnings: tuple[Notice, ...] = ()
    """Cutoffs that could not be tried, and other limits of the evidence."""
