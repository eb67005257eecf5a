"""Turn devices in the JSON form of the HTTP API into columns."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Column, Dates, Floats
from mendwise.histories.records import NO_DATE, DeviceColumns, EventColumns, IdlePeriods, Kind, Records

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_DATES = (str, date)
_NO_DATE = np.iinfo(np.int64).min


def to_microseconds(moment: str | date, zone: tzinfo) -> int:
    """Microseconds since 1970 UTC. A date is its midnight, and a zoneless time lies in `zone`."""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment.replace(tzinfo=moment.tzinfo or zone) - _EPOCH) // _MICROSECOND


def to_date(moment: str | date | None, zone: tzinfo) -> np.datetime64:
    return NO_DATE if moment is None else np.datetime64(to_microseconds(moment, zone), "us")


def local_time(moment: np.datetime64, timezone: str) -> datetime:
    """The way back from `to_date`. The calendar's first and last day give way to their neighbours."""
    bounded = np.clip(moment, np.datetime64("0001-01-02", "us"), np.datetime64("9999-12-31", "us"))
    return (_EPOCH + int(bounded.astype(np.int64)) * _MICROSECOND).astimezone(ZoneInfo(timezone))


def named_columns(rows: Sequence[Mapping[str, Any] | None]) -> dict[str, Column]:
    """One column for each name that any row holds: text if any of its values is text."""
    names = set[str]().union(*filter(None, rows))
    return {name: _column([row.get(name) if row else None for row in rows]) for name in sorted(names)}


def _column(values: list[Any]) -> Column:
    if any(issubclass(kind, str) for kind in set(map(type, values))):
        return np.array([None if value is None else level_name(value) for value in values], dtype=object)
    return np.array(values, dtype=float)


def level_name(value: str | float) -> str:
    """The text of a category, the same for 3 and 3.0."""
    return value if isinstance(value, str) else f"{value:.15g}"


def read_records(
    devices: Iterable[Mapping[str, Any]],
    time_unit: str,
    timezone: str,
    records_from: str | date | None = None,
) -> Records:
    """Expects devices that `device_faults` has passed."""
    devices, zone = list(devices), ZoneInfo(timezone)
    events = [event for device in devices for event in device.get("events") or ()]
    counts = [len(device.get("events") or ()) for device in devices]

    idle = [
        {"device": place, **period} for place, one in enumerate(devices) for period in one.get("idle") or ()
    ]
    given = set[str]().union(*events)

    def texts(rows: Sequence[Mapping[str, Any]], name: str) -> Column:
        return np.array([row.get(name) for row in rows], dtype=object)

    def numbers(rows: Sequence[Mapping[str, Any]], name: str) -> Floats:
        values = (row.get(name) for row in rows)
        return np.array([None if isinstance(value, _DATES) else value for value in values], dtype=float)

    def dates(rows: Sequence[Mapping[str, Any]], name: str) -> Dates:
        values = (row.get(name) for row in rows)
        ticks = [to_microseconds(v, zone) if isinstance(v, _DATES) else _NO_DATE for v in values]
        return np.array(ticks, dtype=np.int64).view("datetime64[us]")

    optional: dict[str, Any] = {name: texts(events, name) for name in given & {"id", "task"}}
    if "found_at_pm" in given:
        optional["found_at_pm"] = numbers(events, "found_at_pm") > 0
    if "failed_after" in given:
        optional["failed_after_age"] = numbers(events, "failed_after")
        optional["failed_after_date"] = dates(events, "failed_after")
        optional["count"] = numbers(events, "count")
    return Records(
        time_unit,
        timezone,
        DeviceColumns(
            id=[device["id"] for device in devices],
            in_service=dates(devices, "in_service"),
            observed_from_age=numbers(devices, "observed_from"),
            observed_from_date=dates(devices, "observed_from"),
            observed_until_age=numbers(devices, "observed_until"),
            observed_until_date=dates(devices, "observed_until"),
            attributes=named_columns([device.get("attributes") for device in devices]),
        ),
        EventColumns(
            device=np.repeat(np.arange(len(devices)), counts),
            kind=np.array([Kind[event["type"].upper()] for event in events], dtype=np.int8),
            time=numbers(events, "time"),
            gap=numbers(events, "gap"),
            at=dates(events, "at"),
            meter=numbers(events, "meter"),
            downtime_hours=numbers(events, "downtime_hours"),
            labor_hours=numbers(events, "labor_hours"),
            cost=numbers(events, "cost"),
            mode=texts(events, "mode"),
            covariates=named_columns([event.get("covariates") for event in events]),
            preceding_covariates=named_columns([event.get("preceding_covariates") for event in events]),
            **optional,
        ),
        IdlePeriods(numbers(idle, "device").astype(np.intp), dates(idle, "from"), dates(idle, "until")),
        to_date(records_from, zone),
    )
