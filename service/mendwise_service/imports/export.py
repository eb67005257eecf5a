"""A fleet as a file that imports again unchanged."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

from pydantic_core import to_json
from sqlalchemy import Connection, select

from mendwise_service.core.database.tables import current, devices, events
from mendwise_service.histories.devices.storage import stream_devices
from mendwise_service.histories.events.rows import decode_many
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.imports.cells.words import as_written
from mendwise_service.imports.files.own_form import OWN_HEADERS, own_rows
from mendwise_service.imports.mapping import VALUE_GROUPS


def write_json(connection: Connection, fleet: FleetRecord, target: IO[str]) -> None:
    """One device a line."""
    target.write(to_json(_settings(fleet)).decode().removesuffix("}") + ',"devices":[')
    for place, device in enumerate(stream_devices(connection, fleet)):
        target.write(f"{',' if place else ''}\n{to_json(device).decode()}")
    target.write("\n]}\n")


def write_csv(connection: Connection, fleet: FleetRecord, target: IO[str]) -> None:
    headers, settings = [*OWN_HEADERS, *_value_headers(connection, fleet)], _settings(fleet)
    # Without a byte-order mark, Excel takes UTF-8 for a code page.
    target.write("\ufeff")
    plain, quoting = csv.writer(target), csv.writer(target, quoting=csv.QUOTE_ALL)
    records = chain.from_iterable(own_rows(device, settings) for device in stream_devices(connection, fleet))
    for row in chain(
        [headers], ([as_written(record.get(name, "")) for name in headers] for record in records)
    ):
        # Many spreadsheets split at semicolons or tabs, and a formula could begin after one.
        (quoting if _has_other_delimiters(row) else plain).writerow(row)


def _has_other_delimiters(row: Iterable[str]) -> bool:
    line = "".join(row)
    return ";" in line or "\t" in line


def _settings(fleet: FleetRecord) -> dict[str, str]:
    return {"time_unit": fleet.time_unit, "timezone": fleet.timezone}


def _value_headers(connection: Connection, fleet: FleetRecord) -> Iterator[str]:
    for group in VALUE_GROUPS if fleet.covariate_uses else ():
        table = devices if group == "attributes" else events
        query = select(table.c[group]).where(current(table, fleet.key), table.c[group].is_not(None))
        batches = connection.scalars(query, execution_options={"yield_per": 10_000}).partitions(10_000)
        names = {name for batch in batches for values in decode_many(batch) for name in values}
        yield from (f"{group}.{name}" for name in sorted(names))
