"""What a caller can ask of a calendar."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias, get_args

from mendwise.errors import Fault
from mendwise.planning.options import Devices, PlanningOptions, at_least_zero, device_list, one_of, positive
from mendwise.work import limit_work

Weekday: TypeAlias = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
MOST_DAYS = 731
MOST_DEVICE_DAYS = 750_000


@dataclass(frozen=True, kw_only=True)
class CalendarOptions(PlanningOptions):
    """The dates to fill, and what the crew can do."""

    start: date | None = None
    """By default, the day on which the fleet's latest record ends."""
    days: int = 365
    """How many days it covers."""
    crew_hours_per_day: float | None = None
    """The hours that the crew has for PM on a working day."""
    crew_hours_per_week: float | None = None
    """A week runs from Monday to Sunday."""
    pm_labor_hours: float | None = None
    """The crew hours that one PM takes, in place of the mean of the recorded ones."""
    working_days: Sequence[Weekday] = WEEKDAYS[:5]
    """The days of the week on which PM is done."""
    blackout_dates: Sequence[date] = ()
    """Days without PM."""
    devices: Devices = "all"
    """The devices to date."""
    task: str | None = None
    """The task to date. By default, the one that matters most."""
    horizon: float | None = None
    """The operating time over which each device's best interval is found."""

    def limit_work(self, devices: int) -> None:
        most = MOST_DEVICE_DAYS // self.days
        cure = f"{self.days} days take up to {most:,} devices. Give fewer `days` or `devices`."
        limit_work(devices * self.days, MOST_DEVICE_DAYS, "calendar", cure)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from at_least_zero("crew_hours_per_day", self.crew_hours_per_day)
        yield from at_least_zero("crew_hours_per_week", self.crew_hours_per_week)
        yield from positive("pm_labor_hours", self.pm_labor_hours)
        yield from positive("horizon", self.horizon)
        yield from device_list(self.devices)
        for index, day in enumerate(self.working_days):
            yield from one_of(f"working_days/{index}", day, Weekday)
        if not 1 <= self.days <= MOST_DAYS:
            yield Fault("/days", f"`days` lies between 1 and {MOST_DAYS}.")
        if self.start and not 1900 <= self.start.year <= 9000:
            yield Fault("/start", "`start` lies between the years 1900 and 9000.")
