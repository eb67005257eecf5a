"""Fleets in requests and responses."""

from functools import cache
from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, StringConstraints

from mendwise.histories.units import HOURS_PER_UNIT
from mendwise_service.core.api.schemas import RequestModel, with_example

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


TimeUnit = Annotated[str, StringConstraints(min_length=1, max_length=40), AfterValidator(_checked_unit)]
Timezone = Annotated[str, AfterValidator(_checked_timezone)]


class FleetSettings(RequestModel):
    model_config = with_example(time_unit="days", timezone="Europe/Berlin")

    time_unit: TimeUnit
    """`hours`, `days`, `weeks`, `months`, `years`, or a usage unit such as `km`."""
    timezone: Timezone | None = None
    """Where dates and times without a zone lie. If left out it stays as it is: UTC in a new fleet."""


class Fleet(BaseModel):
    """A set of like devices that are analysed together."""

    model_config = with_example(
        id="pumps", time_unit="days", timezone="UTC", revision=2, device_count=1, event_count=2
    )

    id: str
    time_unit: str
    timezone: str
    revision: int
    """Rises with every request that changes the fleet."""
    device_count: int
    event_count: int


class Stored(BaseModel):
    """What became of the devices or events that were sent, and the fleet afterwards."""

    model_config = with_example(created=1, changed=0, unchanged=0, revision=2, device_count=1, event_count=2)

    created: int
    changed: int
    unchanged: int
    revision: int
    device_count: int
    event_count: int
