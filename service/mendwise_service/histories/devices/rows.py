"""A device as it is stored, and the way there and back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from pydantic_core import from_json, to_json

from mendwise_service.core.database.tables import devices
from mendwise_service.histories.devices.schemas import DeviceDescription
from mendwise_service.histories.events.rows import EventRow, age_or_date, date_text, encode

EVENT_SUMMARY = ("time_form", "event_count", "next_position", "gap_total")


class DeviceRow(NamedTuple):
    id: str
    attributes: str | None = None
    in_service: str | None = None
    observed_from_age: float | None = None
    observed_from_date: str | None = None
    observed_until_age: float | None = None
    observed_until_date: str | None = None
    idle: str | None = None
    time_form: str | None = None
    event_count: int = 0
    next_position: int = 0
    gap_total: float = 0.0

    def described(self) -> tuple[Any, ...]:
        """What the caller said of the device itself."""
        return self[: -len(EVENT_SUMMARY)]

    def event_summary(self) -> tuple[Any, ...]:
        return self[-len(EVENT_SUMMARY) :]

    def after_swapping(self, old: Sequence[EventRow], new: Sequence[EventRow]) -> "DeviceRow":
        """The device once the events `old` have made way for `new`."""
        count = self.event_count + len(new) - len(old)
        form = new[0].time_form if new else self.time_form if count else None
        gaps = [self.gap_total, *(row.gap for row in new if row.gap), *(-row.gap for row in old if row.gap)]
        return self._replace(
            time_form=form,
            event_count=count,
            next_position=max([self.next_position - 1, *(row.position for row in new)]) + 1,
            gap_total=math.fsum(gaps) if form == "gap" else 0.0,
        )

    def shown(self) -> DeviceDescription:
        fields = {
            "id": self.id,
            "attributes": self.attributes and from_json(self.attributes),
            "in_service": self.in_service,
            "observed_from": self.observed_from_date or self.observed_from_age,
            "observed_until": self.observed_until_date or self.observed_until_age,
            "idle": self.idle and from_json(self.idle),
        }
        return cast(DeviceDescription, {name: value for name, value in fields.items() if value is not None})


DEVICE_COLUMNS = devices.c[DeviceRow._fields]


def device_row(device: Mapping[str, Any]) -> DeviceRow:
    """The row for a device that `device_faults` has passed, as yet without events."""
    return DeviceRow(
        device["id"],
        encode(device.get("attributes")),
        date_text(device.get("in_service")),
        *age_or_date(device.get("observed_from")),
        *age_or_date(device.get("observed_until")),
        _encode_idle(device.get("idle") or ()),
    )


def _encode_idle(periods: Sequence[Mapping[str, Any]]) -> str | None:
    dated = [{name: date_text(period[name]) for name in ("from", "until")} for period in periods]
    return to_json(dated).decode() if dated else None
