"""Setting a fleet's unit and time zone, but never so that stored data would mean something else."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

from pydantic_core import from_json
from sqlalchemy import Connection, exists, or_, select, union

from mendwise.histories.reading import to_microseconds
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise_service.core.database.tables import current, devices, events
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.fleets.changes import FleetChange
from mendwise_service.histories.fleets.storage import FleetRecord

_CURE = "Keep it, or delete the fleet and send its history again."


def change_settings(change: FleetChange, time_unit: str | None, timezone: str | None) -> None:
    """What is None stays as it is."""
    connection, fleet = change.connection, change.fleet
    time_unit, timezone = time_unit or fleet.time_unit, timezone or fleet.timezone
    if time_unit != fleet.time_unit and _ages_would_move(connection, fleet, time_unit):
        detail = f"The fleet's ages are in {fleet.time_unit}, and would be misread in {time_unit}. {_CURE}"
        raise Conflict("time_unit_in_use", detail)
    if timezone != fleet.timezone and _dates_would_move(connection, fleet, ZoneInfo(timezone)):
        detail = f"The fleet's dates lie in {fleet.timezone}, and would be misread in {timezone}. {_CURE}"
        raise Conflict("timezone_in_use", detail)
    if (time_unit, timezone) != (fleet.time_unit, fleet.timezone):
        change.set_settings(time_unit, timezone)


def _ages_would_move(connection: Connection, fleet: FleetRecord, time_unit: str) -> bool:
    """Dated events mean the same in every calendar unit."""
    between_calendar_units = {time_unit, fleet.time_unit} <= HOURS_PER_UNIT.keys()
    holds_ages = or_(
        devices.c.time_form != "at" if between_calendar_units else devices.c.time_form.is_not(None),
        devices.c.observed_from_age.is_not(None),
        devices.c.observed_until_age.is_not(None),
    )
    in_devices = exists().where(current(devices, fleet.key), holds_ages)
    in_events = exists().where(current(events, fleet.key), events.c.failed_after_age.is_not(None))
    return bool(connection.scalar(select(or_(in_devices, in_events))))


def _dates_would_move(connection: Connection, fleet: FleetRecord, zone: tzinfo) -> bool:
    """A timestamp with its own offset means the same in every zone."""
    columns = (
        *events.c["at", "failed_after_date"],
        *devices.c["in_service", "observed_from_date", "observed_until_date"],
    )
    query = union(*(select(c).where(current(c.table, fleet.key), c.is_not(None)) for c in columns))
    idle = select(devices.c.idle).where(current(devices, fleet.key), devices.c.idle.is_not(None))
    periods = (period for text in connection.scalars(idle).all() for period in from_json(text))
    dates = [*connection.scalars(query), *(date for period in periods for date in period.values())]
    return any(to_microseconds(date, zone) != to_microseconds(date, fleet.zone) for date in dates)
