"""The rules that a device's record must keep. Each fault says where, why, and the cure."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, tzinfo
from itertools import accumulate, pairwise
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

from mendwise.errors import Fault, json_pointer
from mendwise.histories.reading import to_microseconds
from mendwise.histories.records import EVENT_TYPES
from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise.histories.units import HOURS_PER_UNIT

Row = Mapping[str, Any]

LARGEST_NUMBER = 1e15
LONGEST_DOWNTIME_HOURS = 1e6
LARGEST_COUNT = 1_000_000
TIME_FORMS = ("time", "gap", "at")
_TYPES = tuple(EVENT_TYPES)
_AMOUNTS = ("time", "gap", "meter", "downtime_hours", "labor_hours", "cost")
_USUAL_FIELDS = {"id", "type", "at", "mode", "covariates", "preceding_covariates", *_AMOUNTS}
_EVENT_FIELDS = {*_USUAL_FIELDS, "task", "found_at_pm", "description", "failed_after", "count"}
_DEVICE_FIELDS = {"id", "attributes", "in_service", "observed_from", "observed_until", "idle", "events"}


def device_faults(devices: Sequence[Row], time_unit: str, timezone: str = "UTC") -> Iterator[Fault]:
    """Every fault in whole devices, with pointers from `/devices`."""
    zone, seen = ZoneInfo(timezone), set()
    for position, device in enumerate(devices):
        pointer, name = f"/devices/{position}", device.get("id")
        if not isinstance(name, str) or not name:
            yield Fault(f"{pointer}/id", "A device needs an id, as text.")
        elif name in seen:
            yield Fault(f"{pointer}/id", f"Device {name!r} appears twice. Put its events in one entry.")
        else:
            seen.add(name)
        faults = list(_field_faults(device, zone)) or _record_faults(device, time_unit, zone)
        yield from (Fault(pointer + fault.pointer, fault.detail) for fault in faults)


def event_faults(event: Row, zone: tzinfo) -> Iterator[Fault]:
    """The faults of one event on its own, with pointers from the event."""
    # This runs a million times for a large fleet, so the usual cases are passed without a call.
    field = event.get
    if not _USUAL_FIELDS.issuperset(event):
        yield from _unknown_fields(event, _EVENT_FIELDS)
        yield from _work_faults(event)
        yield from _period_faults(event, zone)
    if event.get("type") not in _TYPES:
        yield Fault("/type", f"Unknown type {event.get('type')!r}. Use one of {', '.join(_TYPES)}.")
    if (field("time") is None) + (field("gap") is None) + (field("at") is None) != 2:
        yield Fault("", "An event needs exactly one of time, gap and at.")
    for name in _AMOUNTS:
        value = field(name)
        if value is not None and not (type(value) is float and 0 <= value <= LONGEST_DOWNTIME_HOURS):
            yield from _amount_faults(name, value)
    if event.get("at") is not None:
        yield from date_faults("at", event["at"], zone)
    for name in ("covariates", "preceding_covariates"):
        if field(name):
            yield from _covariate_faults(name, event[name])


def _work_faults(event: Row) -> Iterator[Fault]:
    for name in ("task", "description"):
        if not isinstance(event.get(name), str | None):
            yield Fault(f"/{name}", f"{name} must be text, not {event[name]!r}.")
    if (found := event.get("found_at_pm")) not in (None, True, False):
        yield Fault("/found_at_pm", f"found_at_pm must be true or false, not {found!r}.")
    elif found and event.get("type") != "repair":
        yield Fault("/found_at_pm", "Only a repair can be found_at_pm. Put it on the repair of the defect.")


def _period_faults(event: Row, zone: tzinfo) -> Iterator[Fault]:
    """The rules for a repair whose failures are known only to lie in a period."""
    after, count = event.get("failed_after"), event.get("count")
    if count is not None:
        if isinstance(count, bool) or not _is_moderate(count) or count % 1 or not 0 <= count <= LARGEST_COUNT:
            yield Fault("/count", f"count must be a whole number from 0 to {LARGEST_COUNT:,}, not {count!r}.")
        elif after is None:
            yield Fault("/count", "A count needs `failed_after`, the start of the period that it covers.")
        elif event.get("found_at_pm"):
            yield Fault("/count", "A count is of failures that were repaired at once, so not found_at_pm.")
    if after is None:
        return
    is_date, until = isinstance(after, str | date), event.get("time")
    if event.get("type") != "repair":
        yield Fault("/failed_after", "Only a repair can have failed_after.")
    elif faults := list(
        date_faults("failed_after", after, zone) if is_date else _amount_faults("failed_after", after)
    ):
        yield from faults
    elif is_date and event.get("at") is None:
        yield Fault("/failed_after", "This event gives an age, so failed_after must be an age too.")
    elif is_date and not any(date_faults("at", event["at"], zone)):
        yield from _order_faults(to_microseconds(after, zone), to_microseconds(event["at"], zone), event)
    elif not is_date and _is_moderate(until):
        yield from _order_faults(after, event["time"], event)


def _order_faults(after: float, until: float, event: Row) -> Iterator[Fault]:
    if after > until or (after == until and event.get("count") is not None):
        yield Fault("/failed_after", "failed_after must lie before the event, which ends the period.")


def _idle_faults(periods: Any, zone: tzinfo) -> Iterator[Fault]:
    if not isinstance(periods, list | tuple):
        yield Fault("/idle", "idle must be a list of periods, each with the dates `from` and `until`.")
        return
    for place, period in enumerate(periods):
        if not isinstance(period, Mapping) or period.keys() != {"from", "until"}:
            yield Fault(f"/idle/{place}", "An idle period has the dates `from` and `until`, and no more.")
        elif faults := [fault for name in period for fault in date_faults(name, period[name], zone)]:
            yield from (Fault(f"/idle/{place}{fault.pointer}", fault.detail) for fault in faults)
        elif to_microseconds(period["until"], zone) < to_microseconds(period["from"], zone):
            yield Fault(f"/idle/{place}/until", "This idle period ends before it begins.")


def _field_faults(device: Row, zone: tzinfo) -> Iterator[Fault]:
    yield from _unknown_fields(device, _DEVICE_FIELDS)
    yield from _covariate_faults("attributes", device.get("attributes") or {})
    for name in ("in_service", "observed_from", "observed_until"):
        if (value := device.get(name)) is not None:
            is_date = name == "in_service" or isinstance(value, str | date)
            yield from date_faults(name, value, zone) if is_date else _amount_faults(name, value)
    yield from _idle_faults(device.get("idle") or (), zone)
    seen = set()
    for position, event in enumerate(device.get("events") or ()):
        for fault in event_faults(event, zone):
            yield Fault(f"/events/{position}{fault.pointer}", fault.detail)
        if (name_of_event := event.get("id")) is not None and name_of_event in seen:
            yield Fault(f"/events/{position}/id", f"Event {name_of_event!r} appears twice on this device.")
        seen.add(name_of_event)


def _unknown_fields(row: Row, known: set[str]) -> Iterator[Fault]:
    for name in row.keys() - known:
        yield Fault(json_pointer(name), f"Unknown field {name!r}. Use {', '.join(sorted(known))}.")


def _amount_faults(name: str, value: Any) -> Iterator[Fault]:
    most = LONGEST_DOWNTIME_HOURS if name == "downtime_hours" else LARGEST_NUMBER
    if isinstance(value, bool) or not isinstance(value, float | Real) or not 0 <= float(value) <= most:
        yield Fault(f"/{name}", f"{name} must be a number from 0 to {most:g}, not {value!r}.")


def date_faults(name: str, value: Any, zone: tzinfo) -> Iterator[Fault]:
    try:
        to_microseconds(value, zone)
    except (ValueError, AttributeError, OverflowError):
        yield Fault(f"/{name}", f"{name} must be an ISO 8601 date or timestamp, not {value!r}.")


def _covariate_faults(field: str, values: Row) -> Iterator[Fault]:
    for name, value in values.items():
        pointer = json_pointer(field, name)
        if name in DERIVED_COVARIATES:
            yield Fault(pointer, f"{name!r} is worked out from the history. Give yours another name.")
        elif not (value is None or isinstance(value, str) or _is_moderate(value)):
            yield Fault(pointer, f"{name} must be text or a number within ±{LARGEST_NUMBER:g}.")


def _is_moderate(value: Any) -> bool:
    return isinstance(value, float | Real) and abs(float(value)) <= LARGEST_NUMBER


def _record_faults(device: Row, time_unit: str, zone: tzinfo) -> Iterator[Fault]:
    events = device.get("events") or ()
    forms = [
        "at" if event.get("at") is not None else "time" if event.get("time") is not None else "gap"
        for event in events
    ]
    if len(set(forms)) > 1:
        for position, form in enumerate(forms):
            if form != forms[0]:
                detail = f"This device's events use {forms[0]}, but this one uses {form}. Keep to one form."
                yield Fault(f"/events/{position}/{form}", detail)
        return
    yield from _bound_faults(device, forms[0] if forms else None, zone)
    if "gap" in forms:
        yield from _gap_period_faults(events)
    if "at" in forms and time_unit not in HOURS_PER_UNIT:
        yield from _meter_faults(events, zone)


def _gap_period_faults(events: Sequence[Row]) -> Iterator[Fault]:
    for position, age in enumerate(accumulate(event["gap"] for event in events)):
        if (after := events[position].get("failed_after")) is not None:
            for fault in _order_faults(after, age, events[position]):
                yield Fault(f"/events/{position}{fault.pointer}", f"{fault.detail} Its age is {age:g}.")


def _bound_faults(device: Row, form: str | None, zone: tzinfo) -> Iterator[Fault]:
    def on_scale(name: str, dated: bool) -> float | None:
        value = device.get(name)
        if value is None or isinstance(value, str | date) != dated:
            return None
        return to_microseconds(value, zone) if dated else float(value)

    for dated in (False, True):
        until = on_scale("observed_until", dated)
        for name in ("in_service", "observed_from"):
            if until is not None and (start := on_scale(name, dated)) is not None and start > until:
                yield Fault("/observed_until", f"observed_until lies before {name}.")
    events = device.get("events") or ()
    if form in ("time", "gap"):
        for name in ("observed_from", "observed_until"):
            if on_scale(name, True) is not None:
                yield Fault(f"/{name}", f"This device's events give ages, so {name} must be an age too.")
        ages = [event[form] for event in events]
        last, until = max(ages) if form == "time" else math.fsum(ages), on_scale("observed_until", False)
        if until is not None and last > until * (1 + 1e-9):
            yield Fault("/observed_until", f"observed_until lies before the last event, at age {last:g}.")
    elif form == "at" and (until := on_scale("observed_until", True)) is not None:
        # A day's grace, since a bare date is read as its midnight.
        last = max(to_microseconds(event["at"], zone) for event in events)
        if last >= until + 86_400e6:
            yield Fault("/observed_until", "observed_until lies before the last event.")


def _meter_faults(events: Sequence[Row], zone: tzinfo) -> Iterator[Fault]:
    order = sorted(
        (to_microseconds(event["at"], zone), event["meter"], position)
        for position, event in enumerate(events)
        if event.get("meter") is not None
    )
    replaced = [to_microseconds(event["at"], zone) for event in events if event["type"] == "replacement"]
    for (then, before, _), (now, after, position) in pairwise(order):
        if after < before and not any(then <= moment <= now for moment in replaced):
            detail = f"The meter runs backwards, from {before:g} to {after:g}. Give total usage to date."
            yield Fault(f"/events/{position}/meter", detail)
