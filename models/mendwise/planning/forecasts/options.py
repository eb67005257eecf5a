"""What a caller can ask of a forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mendwise.errors import Fault
from mendwise.histories.cutting import Where
from mendwise.planning.options import Devices, PlanningOptions, a_share, device_list, positive

MOST_FORECAST_DEVICES = 100_000
MOST_PERIODS = 120


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(PlanningOptions):
    """Which devices to forecast, and how far ahead."""

    horizon: float
    """How far to look past the end of each record, in the fleet's unit, downtime included."""
    devices: Devices | None = None
    """The ids to forecast, or "all"; by default those still in service."""
    where: Where = field(default_factory=dict)
    """Forecast only the devices with these attribute values."""
    level: float = 0.95
    """The chance that the actual number of failures falls within its interval."""
    service_level: float = 0.95
    """The chance with which `stock` covers every failure."""
    periods: int = 12
    """The number of equal periods into which the budget divides the horizon."""

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from positive("horizon", self.horizon)
        yield from a_share("level", self.level)
        yield from a_share("service_level", self.service_level)
        yield from device_list(self.devices)
        if self.devices is not None and not self.devices:
            yield Fault("/devices", "List at least one id, or leave `devices` out.")
        if not 1 <= self.periods <= MOST_PERIODS:
            yield Fault("/periods", f"`periods` lies between 1 and {MOST_PERIODS}.")
