"""Fleets in requests and responses."""

from datetime import UTC
from functools import cache
from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, Field, StringConstraints

from mendwise.histories.checks import date_faults
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise_service.core.api.schemas import RequestModel, with_example
from mendwise_service.histories.events.schemas import Date

_OTHER_TIME_WORDS = {"", "sec", "second", "min", "minute", "h", "hr", "d", "w", "wk", "mo", "y", "yr"}
_timezones = cache(available_timezones)


def _checked_unit(unit: str) -> str:
    """Any other word is a usage unit, so a misspelt calendar unit must not pass for one."""
    stem = unit.strip().lower().removesuffix("s")
    if unit not in HOURS_PER_UNIT and (f"{stem}s" in HOURS_PER_UNIT or stem in _OTHER_TIME_WORDS):
        raise ValueError(f"Write one of {', '.join(HOURS_PER_UNIT)} exactly, or a usage unit such as km")
    return unit


def _checked_timezone(name: str) -> str:
    if name not in _timezones() or name == "localtime":
        raise ValueError("Use an IANA time zone, such as Europe/Berlin or UTC")
    return name


def _checked_date(text: str) -> str:
    if any(date_faults("records_from", text, UTC)):
        raise ValueError("Give an ISO 8601 date or timestamp, such as 2021-01-01")
    return text


RecordsFrom = Annotated[Date, AfterValidator(_checked_date)]
TimeUnit = Annotated[str, StringConstraints(min_length=1, max_length=40), AfterValidator(_checked_unit)]
Timezone = Annotated[str, AfterValidator(_checked_timezone)]


class FleetSettings(RequestModel):
    """How a fleet's ages and dates are to be read."""

    model_config = with_example(time_unit="days", timezone="Europe/Berlin")

    time_unit: TimeUnit
    """`hours`, `days`, `weeks`, `months`, `years`, or a usage unit such as `km`."""
    timezone: Timezone | None = None
    """Where dates and times without a zone lie. If left out it stays as it is: UTC in a new fleet."""
    records_from: RecordsFrom | None = None
    """The date before which the source kept no record. If left out it stays as it is; null clears it."""


class Fleet(BaseModel):
    """A set of like devices that are analysed together."""

    model_config = with_example(
        id="pumps", time_unit="days", timezone="UTC", revision=2, device_count=1, event_count=2
    )

    id: str
    """The name that the caller gave it."""
    time_unit: str
    """The unit of every age and interval."""
    timezone: str
    """Where dates and times without a zone lie."""
    records_from: str | None = Field(default=None, exclude_if=lambda value: value is None)
    """The date before which the source kept no record, if one was given."""
    revision: int
    """Rises with every request that changes the fleet."""
    device_count: int
    """How many devices it holds."""
    event_count: int
    """How many events they have in all."""


class Stored(BaseModel):
    """What became of the devices or events that were sent, and the fleet afterwards."""

    model_config = with_example(created=1, changed=0, unchanged=0, revision=2, device_count=1, event_count=2)

    created: int
    """How many were new."""
    changed: int
    """How many took the place of a stored one that differed."""
    unchanged: int
    """How many were stored already, just as they were sent."""
    revision: int
    """The fleet's revision, which has risen only if something changed."""
    device_count: int
    """How many devices the fleet now holds."""
    event_count: int
    """How many events the fleet now holds."""
