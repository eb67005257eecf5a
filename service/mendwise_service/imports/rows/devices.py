"""Gathering rows into devices, each event once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mendwise_service.imports.cells.words import Cell
from mendwise_service.imports.files.own_form import own_text
from mendwise_service.imports.mapping import EVENT_TIMES, FieldName
from mendwise_service.imports.rows.amounts import Amounts
from mendwise_service.imports.rows.events import Record, ages_or_dates, read_group, records
from mendwise_service.imports.rows.lines import join_lines
from mendwise_service.imports.rows.moments import Moments
from mendwise_service.imports.rows.names import in_usual_spelling, read_texts
from mendwise_service.imports.rows.rows import Rows

_EPOCHS = ("1904-01-01", "1969-12-31", "1970-01-01")


@dataclass
class Gathered:
    """A device as the file gives it, with the rows that it came from."""

    description: Record
    first_row: int
    events: list[Record] = field(default_factory=list)
    event_rows: list[int] = field(default_factory=list)
    own_row: int | None = None
    """The row that describes the device and holds no event."""


def read_descriptions(rows: Rows, moments: Moments, amounts: Amounts) -> list[Record | None]:
    """What each row says about its device."""
    fields: dict[str, Sequence[Any]] = {}
    if rows.header("in_service"):
        fields["in_service"] = dates = moments.read("in_service")
        _warn_of_placeholders(rows, dates)
    for bound in ("observed_from", "observed_until"):
        if rows.header(bound):
            fields[bound] = ages_or_dates(rows, bound, moments, amounts)
    if header := rows.header("idle"):
        fields["idle"] = rows.read(header, _idle_periods)
    if rows.mapping.attributes:
        fields["attributes"] = read_group(rows, amounts, rows.mapping.attributes)
    return list(records(fields)) if fields else [None] * len(rows)


def _warn_of_placeholders(rows: Rows, dates: list[str | None]) -> None:
    header = rows.mapping.headers("in_service")[0]
    pairs = list(zip(rows.columns[header], dates, strict=True))
    odd = {
        (cell, day)
        for cell, day in set(pairs)
        if (day[:10] in _EPOCHS if day else re.search("[1-9]", str(cell)))
    }
    message = (
        f"Column {header!r} has dates that look like placeholders. Those of 1900 or before count as unknown, "
        "and the others make a device very old. Correct them, or leave the cells empty."
    )
    rows.ledger.warn_of_rows(
        "stray_date", message, rows.where([pair in odd for pair in pairs]) if odd else []
    )


def read_classes(rows: Rows) -> list[str | None]:
    """Spellings that differ only in letter case are one class."""
    return in_usual_spelling(rows, read_texts(rows, "class"))


def _idle_periods(cell: Cell) -> list[Record] | None:
    """As ISO 8601 writes intervals, `from/until`, with commas between them."""
    periods = [period.strip().split("/") for period in (own_text(cell) or "").split(",") if period.strip()]
    if any(len(period) != 2 for period in periods):
        raise ValueError(
            "is not a list of periods. Write it like 2024-01-01/2024-03-01, 2024-07-01/2024-08-01"
        )
    return [{"from": start, "until": end} for start, end in periods] or None


def gather(
    rows: Rows, names: list[str | None], descriptions: list[Record | None], events: list[Record]
) -> list[Gathered]:
    ledger, devices = rows.ledger, dict[str, Gathered]()
    by_id: dict[tuple[str, str], tuple[int, Record]] = {}
    lines: dict[tuple[str, str], list[tuple[int, Record]]] = {}
    twins, skips_twins = _twins(rows, events), _skips_twins(rows)
    repeated: list[int] = []
    kept_twins: list[int] = []
    for number, name, description, event in zip(rows.numbers, names, descriptions, events, strict=True):
        if name is None or number in ledger.malformed:
            continue
        if "id" in event and (earlier := by_id.get((name, event["id"]))):
            lines.setdefault((name, event["id"]), [earlier]).append((number, event))
            continue
        if number in twins:
            (repeated if skips_twins else kept_twins).append(number)
            if skips_twins:
                continue
        device = devices.get(name) or devices.setdefault(name, Gathered({}, number))
        if description and (clash := _merge(device.description, description)):
            ledger.reject(number, f"it gives {name!r} another {clash} than an earlier row. Make them agree.")
        elif event:
            device.events.append(event)
            device.event_rows.append(number)
            if "id" in event:
                by_id[name, event["id"]] = number, event
        elif device.own_row is None:
            device.own_row = number
        else:
            repeated.append(number)
    repeated = sorted([*repeated, *join_lines(rows, lines.values())])
    ledger.skip("repeated", "They repeat an earlier row.", repeated)
    _warn_of_twins(rows, [number for number in repeated if number in twins], kept_twins)
    for name, device in devices.items():
        device.description = {"id": name, **device.description}
    if rows.header("class"):
        # A device may have been given another class since its first orders, so its last row counts.
        classes = {name: label for name, label in zip(names, read_classes(rows), strict=True) if label}
        for name in classes.keys() & devices.keys():
            described = devices[name or ""].description
            described["attributes"] = {**described.get("attributes", {}), "class": classes[name]}
    return list(devices.values())


def _merge(known: Record, more: Record) -> str | None:
    """Add to a description, or name the field on which the two disagree."""
    if known == more:
        return None
    attributes, more_attributes = known.get("attributes", {}), more.get("attributes", {})
    for old, new in ((attributes, more_attributes), (known, more)):
        for name in new:
            if old.get(name, new[name]) != new[name] and new[name] is not more_attributes:
                return name
    known |= more | ({"attributes": attributes | more_attributes} if more_attributes else {})
    return None


def _twins(rows: Rows, events: list[Record]) -> set[int]:
    """The events without an id whose row equals an earlier one in every cell."""
    seen, twins = set(), set()
    if not all("id" in event for event in events):
        for number, event, cells in zip(
            rows.numbers, events, zip(*rows.columns.values(), strict=True), strict=True
        ):
            if event and "id" not in event:
                if cells in seen:
                    twins.add(number)
                seen.add(cells)
    return twins


def _skips_twins(rows: Rows) -> bool:
    """Equal gaps are common, and so are two failures on one day. Equal notes and costs too are not."""
    if rows.mapping.repeated_rows:
        return rows.mapping.repeated_rows == "skip"
    fields: tuple[FieldName, ...] = ("device", "type", "status", *EVENT_TIMES)
    bare = {header for name in fields for header in rows.mapping.headers(name)}
    says_more = any(any(cells) for header, cells in rows.columns.items() if header not in bare)
    return says_more and not (rows.is_own_form or rows.header("gap"))


def _warn_of_twins(rows: Rows, skipped: list[int], kept: list[int]) -> None:
    twins = "rows have no id and equal an earlier row in every cell."
    message = f"{len(skipped)} {twins} They were left out: set `repeated_rows` to keep if they are events."
    rows.ledger.warn_of_rows("repeated_rows", message, skipped)
    if not (rows.mapping.repeated_rows or rows.header("gap")):
        message = f"{len(kept)} {twins} Each counts: set `repeated_rows` to skip if they are copies."
        rows.ledger.warn_of_rows("repeated_rows", message, kept)
    if skipped or kept:
        rows.settle(repeated_rows="skip" if skipped else "keep")
