"""Which stored event each row is, and what that event becomes.

A file speaks only of the fields that it has a column for. The others keep their stored values.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import count
from operator import attrgetter
from typing import Any

from mendwise_service.histories.events.rows import EventRow, event_rows
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.events import Record

_meaning = attrgetter(*(name for name in EventRow._fields if name not in ("device", "id", "position", "at")))
moment_of = attrgetter("at_microseconds", "time", "gap")

_LABELS = ("task", "description", "found_at_pm")
_PLACE = ("id", "type", "at", "time", "gap")
_OF_ITS_TYPE = ("task", "found_at_pm", "failed_after", "count")
_GROUPS = ("covariates", "preceding_covariates")
_MOST_AT_ONE_MOMENT = 50


@dataclass(frozen=True)
class Columns:
    """What a row's table says of an event."""

    carried: frozenset[str]
    estimates_downtime: bool = False
    """Its downtime comes from two dates, where other files record it. So it only fills gaps."""


@dataclass
class Matches:
    """Rows are given by their numbers."""

    differing: dict[int, Record] = field(default_factory=dict)
    """The events to store."""
    new: dict[int, EventRow] = field(default_factory=dict)
    doubles: list[int] = field(default_factory=list)
    """New rows beside a stored event of the same time that the file does not hold."""
    deleted: list[int] = field(default_factory=list)
    claimed: set[str] = field(default_factory=set)
    """The ids of the stored events that the file holds."""


def with_ids(device: Gathered, zone: tzinfo) -> list[Record]:
    """Labels are no part of a derived id, so that a reworded row, or a column more, is the same event."""
    if all("id" in event or event.keys().isdisjoint(_LABELS) for event in device.events):
        return device.events
    bare = ({name: value for name, value in event.items() if name not in _LABELS} for event in device.events)
    rows = event_rows(device.description["id"], bare, zone)
    return [{**event, "id": row.id} for event, row in zip(device.events, rows, strict=True)]


def match_events(
    device: Gathered,
    stored: Mapping[str, EventRow],
    deleted: Collection[str],
    columns_of: Callable[[int], Columns],
    zone: tzinfo,
) -> Matches:
    name, events = device.description["id"], with_ids(device, zone)
    rows = event_rows(name, events, zone)
    found = _stored_ids(device, rows, stored, columns_of)
    matches, taken = Matches(claimed=set(found.values())), {*stored, *(row.id for row in rows)}
    skipped_gap = 0.0
    for place, (event, row, number) in enumerate(zip(events, rows, device.event_rows, strict=True)):
        old = stored[found[place]] if place in found else None
        if old is None and row.id in deleted and row.id not in stored:
            matches.deleted.append(number)
            skipped_gap += row.gap or 0.0
            continue
        if skipped_gap:
            # Deleting an event added its gap to the next, and so it must stay.
            event = {**event, "gap": event["gap"] + skipped_gap}
            row, skipped_gap = row._replace(gap=event["gap"]), 0.0
        if old is None:
            if row.id in stored:
                row = row._replace(id=next(free for n in count(2) if (free := f"{row.id}-{n}") not in taken))
                taken.add(row.id)
            matches.new[number], matches.differing[number] = row, {**event, "id": row.id}
        elif _meaning(old) != _meaning(row):
            whole = completed(event, old, columns_of(number))
            if _meaning(old) != _meaning(event_rows(name, [whole], zone)[0]):
                matches.differing[number] = whole
    if matches.new:
        others = {moment_of(row) for row in stored.values() if row.id not in matches.claimed}
        matches.doubles = [
            n for n, row in matches.new.items() if row.gap is None and moment_of(row) in others
        ]
    return matches


def completed(event: Record, old: EventRow, columns: Columns) -> Record:
    """The event under its stored id, with the stored values of which its table says nothing."""
    before: dict[str, Any] = dict(old.shown())
    carried = set(columns.carried)
    if before.get("found_at_pm") and "found_at_pm" not in carried:
        carried.discard("task")
    elif before.get("found_at_pm") and not event.get("found_at_pm"):
        carried.add("task")
    gone = {*_PLACE, *_GROUPS, *carried, *(_OF_ITS_TYPE if before["type"] != event["type"] else ())}
    whole = {name: value for name, value in before.items() if name not in gone} | event | {"id": old.id}
    if columns.estimates_downtime and old.downtime_hours is not None:
        whole["downtime_hours"] = old.downtime_hours
    for group in _GROUPS:
        if kept := {k: v for k, v in before.get(group, {}).items() if f"{group}.{k}" not in carried}:
            whole[group] = kept | event.get(group, {})
    return whole


def _stored_ids(
    device: Gathered,
    rows: list[EventRow],
    stored: Mapping[str, EventRow],
    columns_of: Callable[[int], Columns],
) -> dict[int, str]:
    """By an event's place in the device's list. An id that a spreadsheet took for a number is the same."""
    found, loose = {}, []
    for place, (event, row) in enumerate(zip(device.events, rows, strict=True)):
        old = stored.get(row.id)
        if old and ("id" in event or (old.task, old.description) == (row.task, row.description)):
            found[place] = row.id
        else:
            loose.append(place)
    if not loose:
        return found
    unclaimed = {name: stored[name] for name in sorted(stored.keys() - set(found.values()))}
    without_zeros = {number: name for name in unclaimed if (number := _as_number(name))}
    for place in loose:
        if "id" in device.events[place] and (name := without_zeros.pop(_as_number(rows[place].id), None)):
            found[place] = unclaimed.pop(name).id
    if loose := [place for place in loose if "id" not in device.events[place]]:
        found |= _by_content(device, rows, loose, unclaimed, _fields_of(stored.values()), columns_of)
    return found


def _as_number(name: str) -> str:
    """Without leading zeros or grouping. Empty if it is no number."""
    return re.sub(r"\D", "", name).lstrip("0") if re.fullmatch(r"\d+|\d{1,3}([ .,']\d{3})+", name) else ""


def _by_content(
    device: Gathered,
    rows: list[EventRow],
    places: list[int],
    unclaimed: dict[str, EventRow],
    ever_stored: Collection[str],
    columns_of: Callable[[int], Columns],
) -> dict[int, str]:
    """A row without an id is the event of its time that agrees with it in all that both can tell."""
    at_moment: dict[tuple[Any, ...], list[EventRow]] = {}
    for old in sorted(unclaimed.values(), key=attrgetter("position")):
        at_moment.setdefault((old.kind, moment_of(old)), []).append(old)
    found = {}
    for place in places:
        columns, new = columns_of(device.event_rows[place]), _values(rows[place])
        compared = columns.carried.intersection(ever_stored).difference(_PLACE, ["found_at_pm"])
        compared -= {"downtime_hours"} if columns.estimates_downtime else set()
        candidates = at_moment.get((rows[place].kind, moment_of(rows[place])), [])
        for old in candidates[:_MOST_AT_ONE_MOMENT]:
            before = _values(old)
            if all(before.get(name) == new.get(name) for name in compared):
                found[place] = unclaimed.pop(old.id).id
                candidates.remove(old)
                break
    for place in places:
        # Only the description was reworded, or a label was added.
        same = unclaimed.get(rows[place].id) if place not in found else None
        if same and (None in (same.task, rows[place].task) or same.task == rows[place].task):
            found[place] = unclaimed.pop(same.id).id
    return found


def _values(row: EventRow) -> dict[str, Any]:
    shown: dict[str, Any] = dict(row.shown())
    return shown | {
        f"{group}.{name}": value for group in _GROUPS for name, value in shown.get(group, {}).items()
    }


def _fields_of(rows: Iterable[EventRow]) -> set[str]:
    return {name for row in rows for name in _values(row)}
