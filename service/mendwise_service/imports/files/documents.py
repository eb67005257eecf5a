"""JSON: our own devices, or a list of records under any key, or one record a line."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from pydantic_core import from_json

from mendwise.errors import InvalidInput
from mendwise_service.imports.cells.words import Cell, key, keys
from mendwise_service.imports.files.grids import Grid
from mendwise_service.imports.files.limits import (
    MOST_CELLS,
    MOST_ROWS,
    FileTooLarge,
    check_shape,
    check_tables,
)
from mendwise_service.imports.files.own_form import OWN_HEADERS, OWN_SETTINGS, own_rows
from mendwise_service.imports.ledger import Ledger

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\]])')
_NAMESPACE = re.compile(r"^(?:spi|rdfs?|oslc):")
_FURTHER_PAGES = keys(
    "nextPage, nextPageUrl, nextPageToken, nextCursor, nextLink, odata.nextLink, next, hasMore, hasNextPage"
)
_MOST_CONTAINERS = 4 * MOST_ROWS
_LONGEST_KEY = 1000


def is_json(text: str, file_name: str) -> bool:
    return bool(_START.match(text)) or file_name.lower().endswith((".json", ".jsonl", ".ndjson"))


def read_json(text: str, ledger: Ledger) -> list[Grid]:
    document = _parsed(text)
    if _has_further_pages(document):
        message = "The file is one page of a reply that has more. Import every page, or failures are missing."
        ledger.warn("incomplete_page", message)
    if isinstance(document, dict) and "id" in document and "events" in document:
        document = [document]
    devices = document.get("devices") if isinstance(document, dict) else document
    check_shape(len(devices) if isinstance(devices, list) else 0, 1)
    if isinstance(devices, list) and _are_our_devices(devices):
        stated = document if isinstance(document, dict) else {}
        settings = {name: stated[name] for name in OWN_SETTINGS if name in stated}
        return [_grid(_own_records(devices, settings), None, OWN_HEADERS)]
    lists = list(islice(_lists(document, None), 1000))
    check_tables(len(lists))
    check_shape(sum(len(records) for _, records in lists), 1)
    return [_grid(map(_flat, records), name) for name, records in lists]


def _parsed(text: str) -> Any:
    """Parsed, JSON can take thirty times its size, so its parts are counted first."""
    if text.count("{") + text.count("[") > _MOST_CONTAINERS or text.count(",") > MOST_CELLS:
        raise FileTooLarge(f"The JSON has more than {_MOST_CONTAINERS:,} objects or {MOST_CELLS:,} values.")
    try:
        return from_json(text)
    except ValueError as error:
        check_shape(text.count("\n"), 1)
        try:
            return [from_json(line) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise InvalidInput.at("/file", f"The file is not valid JSON: {error}.") from None


def _has_further_pages(document: Any, depth: int = 3) -> bool:
    """Only the envelope is searched, and never a record."""
    if not isinstance(document, dict) or not depth:
        return False
    fields = {key(name).removeprefix("oslc"): value for name, value in islice(document.items(), 50)}
    page, pages = fields.get("pagenum", fields.get("page")), fields.get("totalpages")
    return (
        any(map(fields.get, _FURTHER_PAGES))
        or (isinstance(page, int) and isinstance(pages, int) and page < pages)
        or any(_has_further_pages(inner, depth - 1) for inner in fields.values())
    )


def _are_our_devices(records: list[Any]) -> bool:
    fields = {"id", "attributes", "in_service", "observed_from", "observed_until", "idle"}
    if records and not any(records):
        raise InvalidInput.at("/file", "The list holds only empty values. Export it again.")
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
    if len(prefix) > _LONGEST_KEY:
        raise InvalidInput.at("/file", f"A key is longer than {_LONGEST_KEY} characters. Shorten it.")
    cells: dict[str, Cell] = {}
    for name, value in record.items():
        if type(value) is str or type(value) is float:
            cells[prefix + name] = value
        elif isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            # Odoo writes a reference as [number, name].
            if len(value) == 2 and type(value[0]) is int and type(value[1]) is str:
                cells[prefix + name], cells[f"{prefix}{name}/id"] = value[1], str(value[0])
            else:
                cells[prefix + name] = ", ".join(map(str, value))
        else:
            cells[prefix + name] = "" if value is None else str(value).lower()
    return cells


def _grid(records: Iterable[dict[str, Cell]], name: str | None, first: Sequence[str] = ()) -> Grid:
    headers: dict[str, Any] = {}
    kept = []
    for record in records:
        kept.append(record)
        if not record.keys() <= headers.keys() or len(kept) % 1000 == 0:
            headers |= record
            check_shape(len(kept), len(headers))
    absent = [name for name in first if name not in headers]
    headers = dict.fromkeys(first) | headers
    rows = [[record.get(header, "") for header in headers] for record in kept]
    return Grid(
        [[_NAMESPACE.sub("", header) for header in headers], *rows], name, from_json=True, absent=absent
    )
