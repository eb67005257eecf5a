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
_SHOWN_AS_STORED = (
    "time",
    "gap",
    "at",
    "meter",
    "downtime_hours",
    "labor_hours",
    "cost",
    "mode",
    "task",
    "description",
)
_DETAILS = ("task", "description", "found_at_pm", "failed_after", "count")
_NO_DETAILS = (None,) * 6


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
    task: str | None = None
    description: str | None = None
    found_at_pm: bool | None = None
    failed_after_age: float | None = None
    failed_after_date: str | None = None
    failure_count: int | None = None

    @property
    def time_form(self) -> str:
        return "time" if self.time is not None else "gap" if self.gap is not None else "at"

    def shown(self) -> Event:
        event: dict[str, Any] = {"id": self.id, "type": _TYPES[self.kind]}
        event |= {name: value for name in _SHOWN_AS_STORED if (value := getattr(self, name)) is not None}
        for name in ("covariates", "preceding_covariates"):
            if encoded := getattr(self, name):
                event[name] = from_json(encoded)
        if self.found_at_pm is not None:
            event["found_at_pm"] = bool(self.found_at_pm)
        if (failed_after := self.failed_after_date or self.failed_after_age) is not None:
            event["failed_after"] = failed_after
        if self.failure_count is not None:
            event["count"] = self.failure_count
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
        details = _NO_DETAILS if event.keys().isdisjoint(_DETAILS) else _details(event)
        if (event_id := field("id")) is None:
            event_id = (
                _content_id(event, ticks)
                if details == _NO_DETAILS
                else _content_id(event, ticks, *_meaning(details, zone))
            )
            repeats[event_id] = count = repeats.get(event_id, 0) + 1
            event_id += f"-{count}" if count > 1 else ""
        values = (
            device,
            event_id,
            position,
            _KINDS[event["type"]],
            field("time"),
            field("gap"),
            at and date_text(at),
            ticks,
            field("meter"),
            field("downtime_hours"),
            field("labor_hours"),
            field("cost"),
            field("mode"),
            encode(onward) if (onward := field("covariates")) else None,
            encode(preceding) if (preceding := field("preceding_covariates")) else None,
        )
        rows.append(EventRow._make(values + details))
    return rows


def _details(event: Mapping[str, Any]) -> tuple[Any, ...]:
    found, count = event.get("found_at_pm"), event.get("count")
    return (
        event.get("task"),
        event.get("description"),
        None if found is None else bool(found),
        *age_or_date(event.get("failed_after")),
        None if count is None else int(count),
    )


def _meaning(details: tuple[Any, ...], zone: tzinfo) -> list[Any]:
    """The same however a date is spelt, and empty where the details say nothing."""
    task, description, found, age, day, count = details
    meaning = [
        task or None,
        description or None,
        found or None,
        age,
        day and to_microseconds(day, zone),
        count,
    ]
    return meaning if meaning.count(None) < len(meaning) else []


def age_or_date(moment: float | str | date | None) -> tuple[float | None, str | None]:
    if isinstance(moment, str | date):
        return None, date_text(moment)
    return None if moment is None else float(moment), None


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


def _content_id(event: Mapping[str, Any], ticks: int | None, *details: Any) -> str:
    """This must never change: events stored under the old ids would be stored again."""
    content = [event["type"], ticks, event.get("mode")]
    for name in ("time", "gap", "meter", "downtime_hours", "labor_hours", "cost"):
        content.append(None if (amount := event.get(name)) is None else float(amount))
    for name in ("covariates", "preceding_covariates"):
        content.append(_canonical(values) if (values := event.get(name)) else {})
    return blake2b(ascii([*content, *details]).encode(), digest_size=8).hexdigest()
