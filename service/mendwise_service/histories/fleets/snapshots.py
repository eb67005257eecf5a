"""A fleet as it was at one revision, from rows straight to the library's columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Connection, func, select

from mendwise.arrays import Column, Ints
from mendwise.histories import EventColumns, Histories, Records, build_histories
from mendwise.histories.reading import level_name, named_columns, read_records, to_date
from mendwise_service.core.database.tables import devices, events, valid_at
from mendwise_service.histories.devices.rows import DEVICE_COLUMNS, DeviceRow
from mendwise_service.histories.events.rows import decode_many

_CHUNK_ROWS = 20_000
_NO_DATE = np.iinfo(np.int64).min
_AMOUNTS = ("time", "gap", "meter", "downtime_hours", "labor_hours", "cost")
_GROUPS = ("covariates", "preceding_covariates")
_PLAIN_COLUMNS = (
    "device",
    "position",
    "kind",
    "mode",
    *_AMOUNTS,
    *_GROUPS,
    "task",
    "found_at_pm",
    "failed_after_age",
    "failed_after_date",
    "failure_count",
)


@dataclass(frozen=True)
class Snapshot:
    """Names histories that can never change, so it is also the key under which they are cached."""

    fleet_key: int
    revision: int
    time_unit: str
    timezone: str
    records_from: str | None = None


def load_histories(connection: Connection, snapshot: Snapshot) -> Histories:
    return build_histories(load_records(connection, snapshot))


def load_records(connection: Connection, snapshot: Snapshot) -> Records:
    """Devices come in the order of their ids, and each one's events in the order of their arrival."""
    query = select(*DEVICE_COLUMNS).where(valid_at(devices, snapshot.fleet_key, snapshot.revision))
    described = [DeviceRow._make(row).shown() for row in connection.execute(query.order_by(devices.c.id))]
    records = read_records(described, snapshot.time_unit, snapshot.timezone, snapshot.records_from)
    numbers = {device: number for number, device in enumerate(records.devices.id)}

    at = func.coalesce(events.c.at_microseconds, _NO_DATE).label("at")
    query = select(*events.c[_PLAIN_COLUMNS], at).where(
        valid_at(events, snapshot.fleet_key, snapshot.revision)
    )
    result = connection.execute(query, execution_options={"yield_per": _CHUNK_ROWS})
    names = list(result.keys())
    chunks = [
        _chunk_columns(
            dict(zip(names, zip(*rows, strict=True), strict=True)), numbers, ZoneInfo(snapshot.timezone)
        )
        for rows in result.partitions(_CHUNK_ROWS)
    ]
    return replace(records, events=_event_columns(chunks)) if chunks else records


def _chunk_columns(
    values: dict[str, Sequence[Any]], device_numbers: dict[str, int], zone: ZoneInfo
) -> dict[str, Any]:
    size = len(values["device"])
    chunk: dict[str, Any] = {name: _amounts(values[name]) for name in _AMOUNTS}
    for name in _GROUPS:
        given = named_columns(decode_many(values[name])) if any(values[name]) else {}
        chunk[name] = {covariate: _shared_text(column) for covariate, column in given.items()}
    return chunk | {
        "device": np.fromiter(map(device_numbers.__getitem__, values["device"]), np.int64, size),
        "position": np.array(values["position"], dtype=np.int64),
        "kind": np.array(values["kind"], dtype=np.int8),
        "at": np.array(values["at"], dtype=np.int64).view("datetime64[us]"),
        "task": _shared_text(np.array(values["task"], dtype=object)),
        "found_at_pm": _amounts(values["found_at_pm"]) > 0,
        "failed_after_age": _amounts(values["failed_after_age"]),
        "failed_after_date": np.array([to_date(text, zone) for text in values["failed_after_date"]]),
        "count": _amounts(values["failure_count"]),
        "mode": _shared_text(np.array(values["mode"], dtype=object)),
    }


def _amounts(values: Sequence[float | None]) -> Column:
    return (
        np.full(len(values), np.nan) if values.count(None) == len(values) else np.array(values, dtype=float)
    )


def _shared_text(column: Column) -> Column:
    """Keep one copy of each word rather than one a row."""
    if column.dtype != object:
        return column
    words: dict[str | None, str | None] = {}
    return np.array([words.setdefault(word, word) for word in column], dtype=object)


def _event_columns(chunks: list[dict[str, Any]]) -> EventColumns:
    """Each column leaves the chunks as it is joined, so that little is held twice."""
    sizes = [len(chunk["device"]) for chunk in chunks]

    def joined(name: str) -> Column:
        return np.concatenate([chunk.pop(name) for chunk in chunks])

    device = joined("device")
    order = np.lexsort((joined("position"), device))
    groups = {group: _covariates([chunk[group] for chunk in chunks], sizes, order) for group in _GROUPS}
    plain = {
        name: joined(name)[order]
        for name in (
            "kind",
            "at",
            "mode",
            "task",
            "found_at_pm",
            "failed_after_age",
            "failed_after_date",
            "count",
            *_AMOUNTS,
        )
    }
    columns: dict[str, Any] = plain | groups
    return EventColumns(device=device[order], **columns)


def _covariates(chunks: list[dict[str, Column]], sizes: list[int], order: Ints) -> dict[str, Column]:
    columns = {}
    for name in sorted({name for chunk in chunks for name in chunk}):
        parts = [chunk.pop(name, np.full(size, np.nan)) for chunk, size in zip(chunks, sizes, strict=True)]
        if any(part.dtype == object for part in parts):
            parts = [part if part.dtype == object else _as_levels(part) for part in parts]
        columns[name] = np.concatenate(parts)[order]
    return columns


def _as_levels(numbers: Column) -> Column:
    distinct, index = np.unique(numbers, return_inverse=True)
    return np.array([None if np.isnan(value) else level_name(value) for value in distinct], dtype=object)[
        index
    ]
