"""A fleet as it was at one revision, from rows straight to the library's columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, func, select

from mendwise.arrays import Column, Ints, filled, run_starts
from mendwise.histories import EventColumns, Histories, Records, build_histories
from mendwise.histories.reading import level_name, named_columns, read_records, to_date
from mendwise.histories.records import NO_DATE
from mendwise_service.core.database.bulk import batches
from mendwise_service.core.database.tables import devices, events, valid_at
from mendwise_service.histories.devices.rows import DEVICE_COLUMNS, DeviceRow
from mendwise_service.histories.events.rows import decode_many

_CHUNK_ROWS = 20_000
_AMOUNTS = ("time", "gap", "meter", "downtime_hours", "labor_hours", "cost")
_GROUPS = ("covariates", "preceding_covariates")
_ALWAYS = {"device": "O", "position": "i8", "kind": "i1"}
_OPTIONAL = {
    **dict.fromkeys((*_AMOUNTS, "failed_after_age", "failure_count", "found_at_pm"), "f8"),
    **dict.fromkeys(("mode", "task", "failed_after_date", *_GROUPS), "O"),
    "at_microseconds": "i8",
}
"""Each column with its NumPy type."""


@dataclass(frozen=True)
class Snapshot:
    """Names histories that can never change, so it is also the key under which they are cached."""

    fleet_key: int
    revision: int
    time_unit: str
    timezone: str
    records_from: str | None = None


def load_histories(connection: Connection, snapshot: Snapshot) -> Histories:
    records = load_records(connection, snapshot)
    histories = build_histories(records)
    if not (doubted := [doubt.events for doubt in histories.doubts if len(doubt.events)]):
        return histories
    ids = _event_ids(connection, snapshot, records, np.concatenate(doubted))
    return replace(histories, records=replace(records, events=replace(records.events, id=ids)))


def load_records(connection: Connection, snapshot: Snapshot) -> Records:
    """Devices come in the order of their ids, and each one's events in the order of their arrival."""
    records = _devices(connection, snapshot)
    numbers = {device: number for number, device in enumerate(records.devices.id)}
    # Most columns of most fleets are empty, and a null costs the drivers as much as a value.
    uses = connection.execute(_events(snapshot, *(func.count(events.c[name]) for name in _OPTIONAL))).one()
    types = _ALWAYS | {
        name: kind for (name, kind), count in zip(_OPTIONAL.items(), uses, strict=True) if count
    }
    no_date = int(NO_DATE.astype(np.int64))
    wanted = [
        func.coalesce(c, no_date) if c is events.c.at_microseconds else c for c in events.c[tuple(types)]
    ]
    chunks = [
        _chunk_columns(np.array(rows, dtype=list(types.items())), numbers, ZoneInfo(snapshot.timezone))
        for rows in _in_chunks(connection, _events(snapshot, *wanted))
    ]
    return replace(records, events=_event_columns(chunks)) if chunks else records


def _devices(connection: Connection, snapshot: Snapshot) -> Records:
    query = select(*DEVICE_COLUMNS).where(valid_at(devices, snapshot.fleet_key, snapshot.revision))
    chunks = _in_chunks(connection, query.order_by(devices.c.id))
    described = [DeviceRow._make(row).shown() for rows in chunks for row in rows]
    return read_records(described, snapshot.time_unit, snapshot.timezone, snapshot.records_from)


def _events(snapshot: Snapshot, *columns: ColumnElement[Any]) -> Select[*tuple[Any, ...]]:
    return select(*columns).where(valid_at(events, snapshot.fleet_key, snapshot.revision))


def _in_chunks(connection: Connection, query: Select[*tuple[Any, ...]]) -> Iterator[list[tuple[Any, ...]]]:
    """SQLite's driver streams plain tuples by itself, while PostgreSQL needs a cursor on the server."""
    if connection.dialect.name == "sqlite":
        with connection.execute(query) as result:
            while rows := list(result.cursor.fetchmany(_CHUNK_ROWS)):
                yield rows
    else:
        with connection.execute(query, execution_options={"yield_per": _CHUNK_ROWS}) as result:
            yield from (list(map(tuple, part)) for part in result.partitions(_CHUNK_ROWS))


def _event_ids(connection: Connection, snapshot: Snapshot, records: Records, rows: Ints) -> Column:
    """Only warnings name events, so only the ids on the devices of these rows are read."""
    ids, owner = np.full(len(records.events.device), None), records.events.device
    for batch in batches(np.unique(owner[rows]).tolist(), 500):
        names = [records.devices.id[device] for device in batch]
        query = _events(snapshot, events.c.id).where(events.c.device.in_(names))
        ids[np.isin(owner, batch)] = connection.scalars(
            query.order_by(events.c.device, events.c.position)
        ).all()
    return ids


def _chunk_columns(rows: Column, device_numbers: dict[str, int], zone: ZoneInfo) -> dict[str, Any]:
    chunk: dict[str, Any] = {}
    for name in rows.dtype.names or ():
        values = rows[name]
        if name == "device":
            first = run_starts(values)
            chunk[name] = _converted(values[first], device_numbers.__getitem__, np.int64)[
                np.cumsum(first) - 1
            ]
        elif name in _GROUPS:
            given = named_columns(decode_many(values))
            chunk[name] = {covariate: _shared_text(column) for covariate, column in given.items()}
        elif name == "failed_after_date":
            chunk[name] = _converted(values, partial(to_date, zone=zone), NO_DATE.dtype)
        else:
            chunk[name] = _shared_text(values.copy())
    return chunk


def _converted(values: Column, convert: Callable[[Any], Any], dtype: Any) -> Column:
    """Each distinct value is converted once."""
    given: Sequence[Any] = values.tolist()
    converted = {value: convert(value) for value in set(given)}
    return np.fromiter(map(converted.__getitem__, given), dtype, len(given))


def _shared_text(column: Column) -> Column:
    """Keep one copy of each word rather than one a row."""
    return _converted(column, lambda word: word, object) if column.dtype == object else column


def _event_columns(chunks: list[dict[str, Any]]) -> EventColumns:
    """Each column leaves the chunks as it is joined, so that little is held twice."""
    sizes = [len(chunk["device"]) for chunk in chunks]
    device, position = (
        np.concatenate([chunk.pop(name) for chunk in chunks]) for name in ("device", "position")
    )
    order = np.argsort(device * (position.max() + 1) + position, kind="stable")

    def joined(name: str, blank: Any = np.nan) -> Column:
        if name not in chunks[0]:
            return filled(blank, len(order))
        return np.concatenate([chunk.pop(name) for chunk in chunks])[order]

    columns: dict[str, Any] = {name: joined(name) for name in ("kind", "failed_after_age", *_AMOUNTS)}
    columns |= {
        name: _covariates([chunk.get(name, {}) for chunk in chunks], sizes, order) for name in _GROUPS
    }
    return EventColumns(
        device=device[order],
        at=joined("at_microseconds", NO_DATE).view(NO_DATE.dtype),
        mode=joined("mode", None),
        task=joined("task", None),
        found_at_pm=joined("found_at_pm") > 0,
        failed_after_date=joined("failed_after_date", NO_DATE),
        count=joined("failure_count"),
        **columns,
    )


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
