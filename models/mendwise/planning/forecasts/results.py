"""What a forecast tells its caller."""

from dataclasses import dataclass
from datetime import date

from mendwise.errors import Notice
from mendwise.planning.availability.results import DeviceForecast, Prediction


@dataclass(frozen=True, kw_only=True)
class ModeForecast:
    """The failures of one mode, with their spares and cost."""

    mode: str
    """The failure mode, as the record names it."""
    failures: Prediction
    """The expected failures of this mode, and the range in which the actual number should fall."""
    stock: int
    """The fewest spares that cover this mode's failures with chance `service_level`."""
    cost: float | None
    """The expected cost of these failures, or null where their price is unknown."""


@dataclass(frozen=True, kw_only=True)
class TaskForecast:
    """The planned jobs of one task, and their cost."""

    task: str
    """The planned job, as the record names it."""
    pms: float
    """How many times it falls due within the horizon, on all the devices."""
    defects_found: float
    """The defects that it should find, at the recorded number a visit."""
    cost: float | None
    """The expected cost of the visits and of those defects, or null where a price is unknown."""


@dataclass(frozen=True, kw_only=True)
class Period:
    """What to expect in one period of the budget."""

    until: float
    """When the period ends, counted from the end of the record in the fleet's unit."""
    until_date: date | None
    """The day on which it ends, or null where the record has no place on the calendar."""
    failures: float
    """The failures expected within this period alone."""
    pms: float
    """The planned jobs that fall due within this period."""
    cost: float | None
    """The expected cost of both and of the defects found, or null where no price is known."""


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Failures, spares and budget for the devices together, if maintenance goes on as on record."""

    time_unit: str
    """The unit of every time here."""
    horizon: float
    """How far the forecast looks past the end of the record."""
    level: float
    """The chance that an actual number falls within its interval."""
    service_level: float
    """The chance with which a `stock` covers every failure."""
    failures: Prediction
    """The expected total, and the range in which the actual one should fall."""
    stock: int
    """The fewest spares that cover the failures with chance `service_level`, at one spare a failure."""
    pms: float
    """The planned jobs that fall due within the horizon."""
    cost: float | None
    """The expected cost over the horizon, or null where no price is known."""
    modes: tuple[ModeForecast, ...]
    """Each failure mode, the most frequent first; empty where the record names none."""
    tasks: tuple[TaskForecast, ...]
    """Each planned job that goes on."""
    periods: tuple[Period, ...]
    """The budget, period by period."""
    devices: tuple[DeviceForecast, ...]
    """Each device, the one with the most expected failures first."""
    explanation: str
    """The forecast in a few sentences."""
    warnings: tuple[Notice, ...] = ()
    """What to bear in mind before relying on it."""
