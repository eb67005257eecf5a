"""What can be seen to be wrong with a planning request before it runs."""

from sqlalchemy import Connection

from mendwise.errors import Fault, InvalidInput
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning.availability.effort import Effort
from mendwise.planning.availability.options import AvailabilityOptions
from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.record import MOST_DEVICES
from mendwise_service.analyses.fits.checks import check_fit
from mendwise_service.analyses.planning.schemas import AnalysisRequest
from mendwise_service.core.database import bulk
from mendwise_service.core.database.tables import CURRENT, devices
from mendwise_service.core.problems import refuse_faults
from mendwise_service.histories.fleets.storage import FleetRecord


def check_planning(
    connection: Connection, options: PlanningOptions, fleet: FleetRecord, most_devices: int = MOST_DEVICES
) -> None:
    options.check()
    if options.usage_per_day and fleet.time_unit in HOURS_PER_UNIT:
        detail = f"`usage_per_day` is for a usage unit, and this fleet ages in {fleet.time_unit}."
        raise InvalidInput.at("/usage_per_day", detail)
    listed = getattr(options, "devices", None) or ()
    if listed == "all" and fleet.device_count > most_devices:
        raise InvalidInput.at("/devices", f"One request covers at most {most_devices} devices. List fewer.")
    count = fleet.device_count if listed == "all" else len(set(listed))
    # The job checks again, once it knows how often the devices fail.
    if isinstance(options, AvailabilityOptions):
        Effort(options, max(count, 1)).check()
    elif isinstance(options, CalendarOptions):
        options.limit_work(count)
    named = {} if listed == "all" else {f"/devices/{index}": device for index, device in enumerate(listed)}
    if device := getattr(options, "device", None):
        named["/device"] = device
    current, keys = (
        {"fleet_key": fleet.key, "valid_to": CURRENT},
        ((device,) for device in set(named.values())),
    )
    known = {row[0] for row in bulk.select_rows(connection, devices, current, ["id"], ["id"], keys)}
    refuse_faults(
        Fault(pointer, f"This fleet has no device {device!r}.")
        for pointer, device in named.items()
        if device not in known
    )


def check_analysis(connection: Connection, request: AnalysisRequest, fleet: FleetRecord) -> None:
    check_fit(request.fit, fleet, "/fit")
    options = request.to_options()
    for pointer, part in (("/schedule", options.schedule), ("/availability", options.availability)):
        if part is not None:
            with InvalidInput.under(pointer):
                check_planning(connection, part, fleet)
