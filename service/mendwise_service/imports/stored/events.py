"""Storing a reading's events. Only what differs is written, and only `sync` removes anything."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from mendwise.errors import Notice
from mendwise_service.core.database.bulk import batches
from mendwise_service.histories.events.deleted import deleted_events, forget_deleted
from mendwise_service.histories.events.rows import EventRow
from mendwise_service.histories.events.upsert import upsert_events
from mendwise_service.histories.fleets.changes import Counts, FleetChange
from mendwise_service.imports import doubts
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.memory import Memory
from mendwise_service.imports.results import TABLE_SPAN, Reading
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.events import Record
from mendwise_service.imports.rows.names import loose_id
from mendwise_service.imports.rows.parents import mark_as_found
from mendwise_service.imports.rows.tasks import PLANNED
from mendwise_service.imports.stored.faults import faults_at_rows
from mendwise_service.imports.stored.matching import Columns, completed, match_events, with_ids
from mendwise_service.imports.stored.stale import Stale, find_stale, remove_events, stored_with_ids

_WITH_RULES = frozenset(("failed_after", "count", "covariates", "preceding_covariates"))
_DEVICES_AT_ONCE = 200


@dataclass(frozen=True)
class Imported(Counts):
    """The counts are of rows, but for `removed`, which is of stored events."""

    removed: int = 0


def store_events(change: FleetChange, reading: Reading, memory: Memory, ledger: Ledger) -> Imported:
    """It leaves `unchanged` to the caller."""
    unlinked = _link_to_stored_pms(change, reading)
    ledger.warnings += doubts.unknown_parents(reading, unlinked)
    columns_of, zone = _columns(reading, memory, unlinked), change.fleet.zone
    deleted = deleted_events(change.connection, change.fleet)
    to_store: dict[int, Record] = {}
    claimed: dict[str, set[str]] = {}
    doubles, left_out = [], []
    for device, stored in _with_stored_events(change, reading):
        name = device.description["id"]
        if not (stored or name in deleted):
            given = dict(zip(device.event_rows, with_ids(device, zone), strict=True))
        else:
            gone = () if reading.mapping.restore_deleted else deleted.get(name, ())
            matches = match_events(device, stored, gone, columns_of, zone)
            given, claimed[name] = matches.differing, matches.claimed
            doubles += matches.doubles
            left_out += matches.deleted
            if name in deleted:
                forget_deleted(change.connection, change.fleet, name, [r.id for r in matches.new.values()])
        to_store |= {number: {**event, "device": name} for number, event in given.items()}

    stale = find_stale(change, reading, claimed)
    going = [each for each in stale if reading.mapping.sync or _was_told_apart(each)]
    for each in going:
        if each.moved_to:
            to_store |= _moved(change, each, to_store.get(each.row), columns_of(each.row))
    remove_events(change, [each.event for each in going])
    # Reading has checked each cell, but not the rules between cells, nor the raw text of our own form.
    is_plain = all(map(_WITH_RULES.isdisjoint, to_store.values()))
    is_checked = is_plain and not any(table.is_own_form for table in reading.tables)
    with faults_at_rows(reading, list(to_store)):
        counts = upsert_events(change, list(to_store.values()), each_is_checked=is_checked)

    ledger.skipped += reading.skipped_as("deleted", "Their events were deleted from the fleet.", left_out)
    ledger.warnings += _warnings(reading, doubles, left_out, [] if reading.mapping.sync else stale)
    return Imported(counts.created, counts.changed, 0, removed=len(going))


def _with_stored_events(
    change: FleetChange, reading: Reading
) -> Iterator[tuple[Gathered, dict[str, EventRow]]]:
    for batch in batches((device for device in reading.gathered if device.events), _DEVICES_AT_ONCE):
        stored: dict[str, dict[str, EventRow]] = {device.description["id"]: {} for device in batch}
        for (name, event_id), row in change.stored_events_of(stored).items():
            stored[name][event_id] = row
        yield from zip(batch, stored.values(), strict=True)


def _columns(reading: Reading, memory: Memory, unlinked: set[int]) -> Callable[[int], Columns]:
    is_recorded = any(layout.records_downtime for layout in memory.layouts.values())
    of_tables = [
        Columns(table.carried, is_recorded and not table.mapping.headers("downtime_hours"))
        for table in reading.tables
    ]

    def columns_of(number: int) -> Columns:
        columns = of_tables[number // TABLE_SPAN]
        return replace(columns, carried=columns.carried - {"found_at_pm"}) if number in unlinked else columns

    return columns_of


def _link_to_stored_pms(change: FleetChange, reading: Reading) -> set[int]:
    """A follow-up often comes in a later file than its PM. Gives the rows whose parent is unknown."""
    if not reading.open_parents:
        return set()
    parents: dict[str, dict[str, Record]] = {}
    for row in change.stored_events(stored_with_ids(change, set(reading.open_parents.values()))).values():
        parents.setdefault(loose_id(row.id), {})[row.device] = dict(row.shown())
    for device in reading.gathered:
        for event, number in zip(device.events, device.event_rows, strict=True):
            if number in reading.open_parents and (
                found := parents.get(loose_id(reading.open_parents[number]))
            ):
                own = found.get(device.description["id"])
                if (own or next(iter(found.values())))["type"] in PLANNED:
                    mark_as_found(event, own.get("task") if own else None)
    return {number for number, name in reading.open_parents.items() if loose_id(name) not in parents}


def _moved(change: FleetChange, stale: Stale, event: Record | None, columns: Columns) -> dict[int, Record]:
    """An order takes along what the file does not say of it, even if an earlier import has copied it."""
    if event is None:
        place = (stale.moved_to or "", stale.event.id)
        if (copy := change.stored_events([place]).get(place)) is None:
            return {}
        event = dict(copy.shown_with_device())
    return {stale.row: completed(event, stale.event, columns) | {"id": event["id"]}}


def _was_told_apart(stale: Stale) -> bool:
    """Its order has not moved: it was stored under a name that several devices turn out to share."""
    return (stale.moved_to or "").startswith(f"{stale.event.device} [")


def _warnings(reading: Reading, doubles: list[int], deleted: list[int], stale: list[Stale]) -> list[Notice]:
    stale = [each for each in stale if not _was_told_apart(each)]
    examples = "; ".join(
        f"{quoted([each.event.id])} on {quoted([each.event.device])} is "
        + (f"now on {quoted([each.moved_to])}" if each.moved_to else "cancelled")
        for each in stale[:5]
    )
    messages = {
        "possible_duplicates": (
            f"{len(doubles)} rows were added beside stored events of the same device and time that the file "
            "does not hold. If they are the same work, delete the older events.",
            doubles,
        ),
        "deleted_events": (
            f"{len(deleted)} rows were left out, since their events were deleted from the fleet. "
            "Set `restore_deleted` to store them again.",
            deleted,
        ),
        "stale_events": (
            f"{len(stale)} stored events are out of date, and still count: {examples}. "
            "Import with `sync` to remove them.",
            sorted({each.row for each in stale}),
        ),
    }
    return [notice for code, said in messages.items() for notice in reading.notice_of(code, *said)]
