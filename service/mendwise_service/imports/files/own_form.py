"""Our own devices as a table that loses nothing: one row an event, and one for a device that has none.

Text that a spreadsheet would run, or that would come back as something else, follows an apostrophe.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mendwise_service.core.spreadsheets.formulas import guarded, without_inner_guards
from mendwise_service.imports.cells.words import Cell, as_written
from mendwise_service.imports.mapping import DEVICE_DATES, VALUE_GROUPS

OWN_HEADERS = (
    *("device", "id", "type", "at", "time", "gap", "meter", "downtime_hours", "labor_hours", "cost", "mode"),
    *DEVICE_DATES,
    *("time_unit", "timezone"),
)
"""Every export starts with these, by which it is recognised."""
OWN_DETAILS = ("task", "description", "found_at_pm", "failed_after", "count", "idle", "records_from")
OWN_SETTINGS = ("time_unit", "timezone", "records_from")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_TRUTH = {"true": True, "false": False}


def own_rows(device: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[dict[str, Cell]]:
    described = {name: value for name, value in device.items() if name not in ("id", "events")}
    shared = _cells({"device": device.get("id"), **described, **settings})
    for event in device.get("events") or [{}]:
        yield shared | _cells(event)


def unguarded(row: Sequence[Cell]) -> list[Cell]:
    """A row of our CSV file, without the apostrophes that its writer put inside cells."""
    return [without_inner_guards(cell) if isinstance(cell, str) else cell for cell in row]


def own_text(cell: Cell) -> str | None:
    written = as_written(cell).replace("\0", "")
    return written.removeprefix("'") if written else None


def own_value(cell: Cell) -> str | float | None:
    """A cell that may hold a number, a truth value or text."""
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return float(cell)
    return _TRUTH.get(cell.lower(), own_text(cell))


def _cells(record: Mapping[str, Any]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for name, value in record.items():
        if name in VALUE_GROUPS and isinstance(value, dict):
            cells |= {f"{name}.{inner}": _cell(item, typed=True) for inner, item in value.items()}
        elif name == "idle" and isinstance(value, list) and all(isinstance(each, dict) for each in value):
            cells[name] = ", ".join(f"{period.get('from')}/{period.get('until')}" for period in value)
        else:
            cells[name] = _cell(value, typed=name in (*DEVICE_DATES, "failed_after"))
    return cells


def _cell(value: Any, typed: bool) -> Cell:
    """In a `typed` column, text must also be told from numbers."""
    if isinstance(value, str):
        is_risky = not value or value.startswith("'") or guarded(value[0]) != value[0]
        return f"'{value}" if is_risky or (typed and not isinstance(own_value(value), str)) else value
    return value if isinstance(value, float) else "" if value is None else str(value).lower()
