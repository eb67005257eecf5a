"""What a caller can ask of a forecast, a schedule, a calendar or an analysis."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field

from mendwise.planning.analysis import AnalysisOptions
from mendwise.planning.availability.options import MOST_POINTS, AvailabilityOptions, Method
from mendwise.planning.calendars.options import MOST_DAYS, CalendarOptions, Weekday
from mendwise.planning.options import LARGEST, SMALLEST, Costs
from mendwise.planning.scenarios.record import MOST_DEVICES
from mendwise.planning.schedules.options import Cmms, Objective, PolicyName, ScheduleOptions
from mendwise_service.analyses.fits.schemas import MOST_COVARIATES, FitRequest, Seed, Share
from mendwise_service.core.api.schemas import Id, RequestModel, with_example
from mendwise_service.histories.devices.schemas import Device
from mendwise_service.histories.events.schemas import Label
from mendwise_service.histories.fleets.schemas import RecordsFrom, TimeUnit, Timezone

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]
Devices = Annotated[list[Id], Field(max_length=MOST_DEVICES)] | Literal["all"]


class CostsRequest(RequestModel):
    """In any one currency. A job that is left out costs the mean of its recorded costs."""

    repair: Amount | None = None
    """The mean over all breakdowns. Failure modes keep their recorded proportions."""
    pm: Amount | None = None
    """One PM, without the defects that it finds."""
    overhaul: Amount | None = None
    """One overhaul."""
    replacement: Amount | None = None
    """One replacement of the whole device."""
    downtime_hour: Amount | None = None
    """Added for each hour that a job stops the device."""


class PlanningRequest(RequestModel):
    costs: CostsRequest = CostsRequest()
    """Prices, in place of the recorded ones."""
    repair_hours: Amount | None = None
    """The mean of an exponential repair time, in place of the recorded downtimes."""
    pm_hours: Amount | None = None
    """A fixed PM downtime, in place of the recorded ones."""
    assume_pm: Literal["perfect"] | Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of age that a PM leaves, for a record that holds no PM or a model with no PM effect."""
    covariates: dict[Id, float | Label | bool] = Field(default={}, max_length=MOST_COVARIATES)
    """Future conditions, in place of the last recorded ones."""
    usage_per_day: Positive | None = None
    """For a fleet that ages in a usage unit such as km."""
    uncertainty: bool = True
    """False treats the estimates as exact."""
    seed: Seed = 0
    """Of the simulation. The same seed gives the same answer."""

    def _fields(self) -> dict[str, Any]:
        return self.model_dump() | {"costs": Costs(**self.costs.model_dump())}


class AvailabilityRequest(PlanningRequest):
    """Without `device` or `devices` this describes a new device."""

    model_config = with_example(horizon=365, pm_interval=90, threshold=0.98)

    horizon: Positive
    """Elapsed time, downtime included, in the fleet's unit."""
    points: Annotated[int, Field(ge=2, le=MOST_POINTS)] = AvailabilityOptions.points
    """How many evenly spaced times the curves have."""
    device: Id | None = None
    """Forecast this device from the end of its record."""
    devices: Devices | None = None
    """Forecast these devices together."""
    method: Method = "simulation"
    """`holcomb` is a quick formula that counts repairs only."""
    pm_interval: Positive | None = None
    """Operating time from one PM to the next. Without it no PM is done."""
    task: Label | None = None
    """The task that `pm_interval` is for, or that is left out without one. The others go on as on record."""
    threshold: Share | None = None
    """Report when failures first take availability under this."""
    level: Annotated[float, Field(ge=0.5, le=0.99)] = AvailabilityOptions.level
    """Of the bands and prediction intervals."""

    def to_options(self) -> AvailabilityOptions:
        return AvailabilityOptions(**self._fields())

    def options_beside(self, schedule: PlanningRequest) -> AvailabilityOptions:
        """Taking from the schedule any cost, downtime or assumption that is not given here."""
        shared = PlanningRequest.model_fields.keys() - self.model_fields_set
        return self.model_copy(update={name: getattr(schedule, name) for name in shared}).to_options()


class ScheduleRequest(PlanningRequest):
    """Times are operating times in the fleet's unit."""

    model_config = with_example(costs={"repair": 5000, "pm": 500}, devices="all")

    policy: PolicyName = "periodic"
    """The kind of rule that says when PM is done; `best` compares them."""
    objective: Objective = "cost"
    """What to aim for: the least cost, or the most availability."""
    task: Label | None = None
    """The task to plan, while the others go on as on record. By default, the one that matters most."""
    horizon: Positive | None = None
    """Count cost over this time. Without it: the long run if the model has one, else a stated default."""
    discount_rate: Annotated[float, Field(ge=0, le=1)] | None = None
    """A yearly rate, such as 0.08, compounded yearly."""
    min_availability: Share | None = None
    """The least mean availability that is acceptable."""
    threshold: Share | None = None
    """The level of `availability_threshold`. It defaults to `min_availability`."""
    devices: Devices | None = None
    """Also plan these devices, each from its own history."""
    allowed_intervals: Annotated[list[Positive], Field(min_length=1, max_length=1000)] | None = None
    """Choose among these intervals only."""
    cmms: Cmms | None = None
    """Allow only the intervals that this system can store."""
    overhaul_hours: Amount | None = None
    """A fixed downtime for an overhaul, in place of the recorded ones."""
    replacement_hours: Amount | None = None
    """A fixed downtime for a replacement, in place of the recorded ones."""

    def to_options(self) -> ScheduleOptions:
        return ScheduleOptions(**self._fields())


class CrewRequest(RequestModel):
    """When PMs can be done, and on which devices."""

    start: date | None = None
    """By default, the day on which the fleet's latest record ends."""
    days: Annotated[int, Field(ge=1, le=MOST_DAYS)] = CalendarOptions.days
    """How many days it covers."""
    crew_hours_per_day: Amount | None = None
    """The hours that the crew has for PM on a working day."""
    crew_hours_per_week: Amount | None = None
    """A week runs from Monday to Sunday."""
    pm_labor_hours: Positive | None = None
    """The crew hours that one PM takes. By default, the mean of the recorded ones."""
    working_days: list[Weekday] = Field(
        default=list(CalendarOptions.working_days), min_length=1, max_length=7
    )
    """The days of the week on which PM is done."""
    blackout_dates: list[date] = Field(default=[], max_length=10 * MOST_DAYS)
    """Days without PM."""
    devices: Devices = "all"
    """The devices to date."""


class CalendarRequest(CrewRequest, PlanningRequest):
    """Without crew hours, only working days and blackout dates limit the PMs."""

    model_config = with_example(
        costs={"repair": 5000, "pm": 500},
        start="2027-01-04",
        crew_hours_per_day=8,
        pm_labor_hours=4,
        blackout_dates=["2027-05-03"],
    )

    task: Label | None = None
    """The task to date. By default, the one that matters most."""
    horizon: Positive | None = None
    """The operating time over which each device's best interval is found, as in a schedule."""

    def to_options(self) -> CalendarOptions:
        return CalendarOptions(**self._fields())


_FAILED = {"type": "repair", "downtime_hours": 8}


class AnalysisRequest(RequestModel):
    """Devices to store, and the options of their fit, schedule and availability curve."""

    model_config = with_example(
        fleet="pumps",
        time_unit="days",
        devices=[
            {
                "id": "P-101",
                "observed_until": 900,
                "events": [
                    *({**_FAILED, "time": time} for time in (170, 260, 290, 510, 580, 760, 850, 880)),
                    *({"type": "pm", "time": time, "downtime_hours": 2} for time in (300, 600)),
                ],
            }
        ],
        schedule={"costs": {"repair": 5000, "pm": 500}},
    )

    fleet: Id
    """The fleet to store the devices in, and to analyse."""
    time_unit: TimeUnit | None = None
    """Needed if the fleet does not exist yet."""
    timezone: Timezone | None = None
    """Of dates that carry no offset."""
    records_from: RecordsFrom | None = None
    """The date before which the source kept no record. If left out it stays as it is; null clears it."""
    devices: list[Device] | None = None
    """Each is created or replaced whole. The job's `request` does not repeat them."""
    fit: FitRequest = FitRequest()
    """By default, `auto`."""
    availability: AvailabilityRequest | None = None
    """By default: a new device under the recommended periodic PM."""
    schedule: ScheduleRequest = ScheduleRequest()
    """By default, periodic PM at the recorded costs."""

    @property
    def seed(self) -> int:
        return self.fit.seed

    def to_options(self) -> AnalysisOptions:
        availability = self.availability.options_beside(self.schedule) if self.availability else None
        return AnalysisOptions(
            fit=self.fit.to_options(), schedule=self.schedule.to_options(), availability=availability
        )
