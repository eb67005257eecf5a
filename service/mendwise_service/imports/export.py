"""A fleet as a file that imports again unchanged.

A slow download must hold no transaction open, and a CSV file, which repeats a device on each of its rows, can
be a thousand times the fleet's size. So only a compressed copy of the devices is kept, and the file is made
from that as it is sent.
"""

import gzip
import json
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO

from pydantic_core import to_json
from sqlalchemy import Connection, select

from mendwise_service.core.database.tables import current, devices, events
from mendwise_service.core.spreadsheets.delimited import csv_chunks
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.histories.devices.storage import stream_devices
from mendwise_service.histories.events.rows import decode_many
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.imports.files.own_form import OWN_DETAILS, OWN_HEADERS, OWN_SETTINGS, own_rows
from mendwise_service.imports.mapping import VALUE_GROUPS

_CHUNK_BYTES, _MOST_BYTES_IN_MEMORY = 2**16, 2**23


def json_file(connection: Connection, fleet: FleetRecord) -> Iterator[bytes]:
    """One device a line."""
    return _json_chunks(_settings(fleet), _copied_devices(connection, fleet))


def csv_file(connection: Connection, fleet: FleetRecord) -> Iterator[bytes]:
    headers, settings = [*OWN_HEADERS, *OWN_DETAILS, *_value_headers(connection, fleet)], _settings(fleet)
    lines = _copied_devices(connection, fleet)
    records = (record for line in lines for record in own_rows(json.loads(line), settings))
    return csv_chunks(Table(headers, ([record.get(name) for name in headers] for record in records)))


def _json_chunks(settings: dict[str, str], lines: Iterable[bytes]) -> Iterator[bytes]:
    chunk = bytearray(to_json(settings).removesuffix(b"}") + b',"devices":[')
    for place, line in enumerate(lines):
        chunk += (b",\n" if place else b"\n") + line.rstrip()
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk + b"\n]}\n")


def _copied_devices(connection: Connection, fleet: FleetRecord) -> Iterator[bytes]:
    """Each device as a line of JSON. The connection is done with when this returns."""
    copy = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
    lines = _lines_of(copy)
    next(lines)  # From here on the copy is closed with the generator, even if nothing is ever sent.
    with gzip.open(copy, "wb", compresslevel=1) as packed:
        for device in stream_devices(connection, fleet):
            packed.write(to_json(device) + b"\n")
    return lines


def _lines_of(copy: IO[bytes]) -> Iterator[bytes]:
    with copy:
        yield b""
        copy.seek(0)
        with gzip.open(copy, "rb") as lines:
            yield from lines


def _settings(fleet: FleetRecord) -> dict[str, str]:
    return {name: value for name in OWN_SETTINGS if (value := getattr(fleet, name))}


def _value_headers(connection: Connection, fleet: FleetRecord) -> Iterator[str]:
    for group in VALUE_GROUPS if fleet.covariate_uses else ():
        table = devices if group == "attributes" else events
        query = select(table.c[group]).where(current(table, fleet.key), table.c[group].is_not(None))
        batches = connection.scalars(query, execution_options={"yield_per": 10_000}).partitions(10_000)
        names = {name for batch in batches for values in decode_many(batch) for name in values}
        yield from (f"{group}.{name}" for name in sorted(names))
