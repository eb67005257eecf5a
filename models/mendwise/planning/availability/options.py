"""What a caller can ask of an availability forecast."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from mendwise.errors import Fault
from mendwise.planning.options import Devices, PlanningOptions, a_share, device_list, one_of, positive
from mendwise.planning.scenarios.record import MOST_EVENTS

Method: TypeAlias = Literal["simulation", "holcomb"]

MOST_POINTS = 2001


@dataclass(frozen=True, kw_only=True)
class AvailabilityOptions(PlanningOptions):
    """Which availability curve to give, and under what PM."""

    horizon: float
    """Elapsed time, downtime included, in the fleet's unit."""
    points: int = 101
    """How many evenly spaced times the curves have."""
    device: str | None = None
    """Forecast this device from the end of its record."""
    devices: Devices | None = None
    """Several devices taken together."""
    method: Method = "simulation"
    """`holcomb` is a quick formula that counts repairs only."""
    pm_interval: float | None = None
    """Operating time from one PM to the next. Without it no PM is done."""
    task: str | None = None
    """The task that `pm_interval` is for, or that is left out without one. The others go on as on record."""
    threshold: float | None = None
    """Report when failures first take availability under this."""
    level: float = 0.95
    """Of the bands and prediction intervals."""

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from positive("horizon", self.horizon)
        yield from positive("pm_interval", self.pm_interval)
        yield from a_share("threshold", self.threshold)
        yield from a_share("level", self.level)
        yield from one_of("method", self.method, Method)
        yield from device_list(self.devices)
        if not 2 <= self.points <= MOST_POINTS:
            yield Fault("/points", f"`points` lies between 2 and {MOST_POINTS}.")
        if self.devices is not None and (self.device is not None or not self.devices):
            yield Fault("/devices", "Give either `device`, or `devices` with at least one id.")
        if self.pm_interval and self.horizon > MOST_EVENTS * self.pm_interval > 0:
            yield Fault("/pm_interval", f"That is over {MOST_EVENTS} PMs. Lengthen it, or shorten `horizon`.")
