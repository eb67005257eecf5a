"""What an availability forecast tells its caller."""

from dataclasses import dataclass

from mendwise.errors import Notice


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """The expected total over the horizon, and the range in which the actual one should fall."""

    mean: float
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class TimeToFailure:
    """Operating time to the next failure if no PM comes first. Null where it may never come."""

    mean: float | None
    median: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class DeviceForecast:
    id: str
    failure_probability: float
    expected_failures: float
    time_to_failure: TimeToFailure


@dataclass(frozen=True, kw_only=True)
class SimulationError:
    """Standard errors that come from simulating a finite number of paths."""

    paths: int
    availability: float
    """The largest along the curve."""
    mean_availability: float
    expected_failures: float


@dataclass(frozen=True, kw_only=True)
class Availability:
    """Curves of equal length. For several devices, failures and cost are totals and the rest are means."""

    time_unit: str
    method: str
    level: float
    pm_interval: float | None
    time: tuple[float, ...]
    availability: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    intensity: tuple[float, ...]
    """The failure rate of a running device."""
    reliability: tuple[float, ...]
    """The chance of no failure so far."""
    expected_failures: tuple[float, ...]
    mean_availability: float
    mean_availability_lower: float
    mean_availability_upper: float
    threshold_crossing: float | None
    """When failures first take availability under `threshold`. Planned stops do not count."""
    failure_probability: float
    """Of at least one failure within the horizon."""
    time_to_failure: TimeToFailure
    failures: Prediction
    cost: Prediction | None
    simulation_error: SimulationError
    devices: tuple[DeviceForecast, ...] = ()
    warnings: tuple[Notice, ...] = ()
