"""JSON: our own devices, or a list of records under any key, or one record a line."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic_core import from_json

from mendwise.errors import InvalidInput
from mendwise_service.imports.cells.words import Cell
from mendwise_service.imports.files.grids import Grid
from mendwise_service.imports.files.limits import check_shape
from mendwise_service.imports.files.own_form import OWN_HEADERS, own_rows

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\]])')
_NAMESPACE = re.compile(r"^(?:spi|rdfs?|oslc):")


def is_json(text: str, file_name: str) -> bool:
    return bool(_START.match(text)) or file_name.lower().endswith((".json", ".jsonl", ".ndjson"))


def read_json(text: str) -> list[Grid]:
    document = _parsed(text)
    if isinstance(document, dict) and "id" in document and "events" in document:
        document = [document]
    devices = document.get("devices") if isinstance(document, dict) else document
    if isinstance(devices, list) and _are_our_devices(devices):
        settings = {name: document[name] for name in ("time_unit", "timezone") if name in document}
        return [_grid(_own_records(devices, settings), None, OWN_HEADERS)]
    return [_grid(map(_flat, records), name) for name, records in _lists(document, None)]


def _parsed(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError as error:
        try:
            return [from_json(line) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise InvalidInput.at("/file", f"The file is not valid JSON: {error}.") from None


def _are_our_devices(records: list[Any]) -> bool:
    fields = {"id", "attributes", "in_service", "observed_from", "observed_until"}
    return all(isinstance(record, dict) for record in records) and (
        any("events" in record for record in records) or all(record.keys() <= fields for record in records)
    )


def _own_records(devices: list[dict[str, Any]], settings: Mapping[str, Any]) -> Iterator[dict[str, Cell]]:
    for place, device in enumerate(devices):
        events = device.get("events") or []
        if not isinstance(events, list) or not all(isinstance(event, dict) for event in events):
            raise InvalidInput.at(f"/devices/{place}/events", "A device's events must be a list of objects.")
        yield from own_rows(device, settings)


def _lists(value: Any, name: str | None) -> Iterator[tuple[str | None, list[Any]]]:
    if isinstance(value, list) and any(isinstance(record, dict) for record in value):
        yield name, value
    elif isinstance(value, dict):
        for inner_name, inner in value.items():
            yield from _lists(inner, inner_name)


def _flat(record: Any, prefix: str = "") -> dict[str, Cell]:
    """Nested objects become columns such as `asset.id`."""
    if not isinstance(record, dict):
        raise InvalidInput.at("/file", "The list of rows holds a value that is no object. Remove it.")
    cells: dict[str, Cell] = {}
    for name, value in record.items():
        if type(value) is str or type(value) is float:
            cells[prefix + name] = value
        elif isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            # Odoo writes a reference as [number, name].
            is_reference = [type(item) for item in value] == [int, str]
            cells[prefix + name] = value[1] if is_reference else ", ".join(map(str, value))
        else:
            cells[prefix + name] = "" if value is None else str(value).lower()
    return cells


def _grid(records: Iterable[dict[str, Cell]], name: str | None, first: Sequence[str] = ()) -> Grid:
    headers: dict[str, Any] = dict.fromkeys(first)
    kept = []
    for record in records:
        kept.append(record)
        if not record.keys() <= headers.keys() or len(kept) % 1000 == 0:
            headers |= record
            check_shape(len(kept), len(headers))
    rows = [[record.get(header, "") for header in headers] for record in kept]
    return Grid([[_NAMESPACE.sub("", header) for header in headers], *rows], name, from_json=True)
