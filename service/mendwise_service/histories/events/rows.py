"""An event as it is stored, and the way there and back."""

from collections.abc import Iterable, Mapping
from datetime import date, tzinfo
from hashlib import blake2b
from typing import Any, NamedTuple, cast

from pydantic_core import from_json, to_json

from mendwise.histories.reading import to_microseconds
from mendwise.histories.records import EVENT_TYPES
from mendwise_service.core.database.tables import events
from mendwise_service.histories.events.schemas import DeviceEvent, Event

_KINDS = {name: kind.value for name, kind in EVENT_TYPES.items()}
_TYPES = {value: name for name, value in _KINDS.items()}
_SHOWN_AS_STORED = ("time", "gap", "at", "meter", "downtime_hours", "labor_hours", "cost", "mode")


class EventRow(NamedTuple):
    device: str
    id: str
    position: int
    """The order of arrival on its device, in which gaps add up."""
    kind: int
    time: float | None
    gap: float | None
    at: str | None
    at_microseconds: int | None
    meter: float | None
    downtime_hours: float | None
    labor_hours: float | None
    cost: float | None
    mode: str | None
    covariates: str | None
    preceding_covariates: str | None

    @property
    def time_form(self) -> str:
        return "time" if self.time is not None else "gap" if self.gap is not None else "at"

    def shown(self) -> Event:
        event: dict[str, Any] = {"id": self.id, "type": _TYPES[self.kind]}
        event |= {name: value for name in _SHOWN_AS_STORED if (value := getattr(self, name)) is not None}
        for name in ("covariates", "preceding_covariates"):
            if encoded := getattr(self, name):
                event[name] = from_json(encoded)
        return cast(Event, event)

    def shown_with_device(self) -> DeviceEvent:
        return {"device": self.device, **self.shown()}


EVENT_COLUMNS = events.c[EventRow._fields]


def event_rows(
    device: str, given: Iterable[Mapping[str, Any]], zone: tzinfo, start: int = 0
) -> list[EventRow]:
    """The rows for one device's events, which `event_faults` has passed, from position `start`."""
    rows = []
    repeats: dict[str, int] = {}
    for position, event in enumerate(given, start):
        field = event.get
        at = field("at")
        ticks = None if at is None else to_microseconds(at, zone)
        if (event_id := field("id")) is None:
            event_id = _content_id(event, ticks)
            repeats[event_id] = count = repeats.get(event_id, 0) + 1
            event_id += f"-{count}" if count > 1 else ""
        values = (
            device,
            event_id,
            position,
            _KINDS[event["type"]],
            field("time"),
            field("gap"),
            date_text(at),
            ticks,
            field("meter"),
            field("downtime_hours"),
            field("labor_hours"),
            field("cost"),
            field("mode"),
            encode(field("covariates")),
            encode(field("preceding_covariates")),
        )
        rows.append(EventRow._make(values))
    return rows


def date_text(moment: str | date | None) -> str | None:
    return moment.isoformat() if isinstance(moment, date) else moment


def encode(values: Mapping[str, Any] | None) -> str | None:
    """Covariates as JSON that is the same text whenever they are the same values."""
    if values and (given := _canonical(values)):
        return to_json(given).decode()
    return None


def decode_many(encoded: Iterable[str | None]) -> list[dict[str, Any]]:
    """One call to the parser is far quicker than one a row."""
    decoded: list[dict[str, Any]] = from_json(f"[{','.join([text or '{}' for text in encoded])}]")
    return decoded


def _canonical(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: float(value) if type(value) is int else value
        for name in sorted(values)
        if (value := values[name]) is not None
    }


def _content_id(event: Mapping[str, Any], ticks: int | None) -> str:
    """This must never change: events stored under the old ids would be stored again."""
    content = [event["type"], ticks, event.get("mode")]
    for name in ("time", "gap", "meter", "downtime_hours", "labor_hours", "cost"):
        content.append(None if (amount := event.get(name)) is None else float(amount))
    for name in ("covariates", "preceding_covariates"):
        content.append(_canonical(values) if (values := event.get(name)) else {})
    return blake2b(ascii(content).encode(), digest_size=8).hexdigest()
