"""What an availability forecast tells its caller."""

from dataclasses import dataclass

from mendwise.errors import Notice


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """The expected total over the horizon, and the range in which the actual one should fall."""

    mean: float
    """The expected value."""
    lower: float
    """The low end of its range at `level`."""
    upper: float
    """The high end of that range."""


@dataclass(frozen=True, kw_only=True)
class TimeToFailure:
    """Operating time to the next failure if no PM comes first. Null where it may never come."""

    mean: float | None
    """The expected value."""
    median: float | None
    """As likely to be passed as not."""
    lower: float | None
    """The low end of its range at `level`."""
    upper: float | None
    """The high end of that range."""


@dataclass(frozen=True, kw_only=True)
class DeviceForecast:
    """One device, from the end of its record."""

    id: str
    """The device."""
    failure_probability: float
    """Of at least one failure within the horizon."""
    expected_failures: float
    """The failures to expect by then."""
    time_to_failure: TimeToFailure
    """The time to the next failure, if no PM comes first."""


@dataclass(frozen=True, kw_only=True)
class SimulationError:
    """Standard errors that come from simulating a finite number of paths."""

    paths: int
    """How many futures were simulated."""
    availability: float
    """The largest along the curve."""
    mean_availability: float
    """Of the mean availability."""
    expected_failures: float
    """Of the failures expected by the horizon."""


@dataclass(frozen=True, kw_only=True)
class Availability:
    """Curves of equal length. For several devices, failures and cost are totals and the rest are means."""

    time_unit: str
    """Of all times and rates here."""
    method: str
    """How it was worked out."""
    level: float
    """Of the bands and prediction intervals."""
    pm_interval: float | None
    """The time between PMs that it assumes. Null for no PM."""
    task: str | None = None
    """The task that `pm_interval` is for, while any others go on as on record."""
    time: tuple[float, ...]
    """The times at which the curves are given."""
    availability: tuple[float, ...]
    """The chance of being up at each time."""
    lower: tuple[float, ...]
    """The low edge of the band that uncertain models and parameters leave around `availability`."""
    upper: tuple[float, ...]
    """The high edge of that band."""
    intensity: tuple[float, ...]
    """The failure rate of a running device."""
    reliability: tuple[float, ...]
    """The chance of no failure so far."""
    expected_failures: tuple[float, ...]
    """The failures to expect by then."""
    mean_availability: float
    """Over the whole horizon."""
    mean_availability_lower: float
    """The low end of the band around `mean_availability`."""
    mean_availability_upper: float
    """The high end of that band."""
    threshold_crossing: float | None
    """When failures first take availability under `threshold`. Planned stops do not count."""
    failure_probability: float
    """Of at least one failure within the horizon."""
    time_to_failure: TimeToFailure
    """The time to the next failure, if no PM comes first."""
    failures: Prediction
    """The number of failures within the horizon."""
    cost: Prediction | None
    """Of all jobs within the horizon. Null without prices."""
    simulation_error: SimulationError
    """How far another seed would move the figures."""
    devices: tuple[DeviceForecast, ...] = ()
    """Each device that was asked for."""
    warnings: tuple[Notice, ...] = ()
    """What to know before relying on it."""
