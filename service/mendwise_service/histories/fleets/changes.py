"""Changing a fleet: one writer at a time, and one new revision if anything differs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from itertools import chain
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection, Table, update

from mendwise.errors import MendwiseError
from mendwise_service.core.database import bulk
from mendwise_service.core.database.tables import CURRENT, devices, events, fleets
from mendwise_service.histories.devices.rows import EVENT_SUMMARY, DeviceRow
from mendwise_service.histories.events.rows import EventRow, decode_many
from mendwise_service.histories.fleets.schemas import Stored
from mendwise_service.histories.fleets.storage import FleetRecord, get_fleet

FLEET_LIMITS = {"events": 5_000_000, "devices": 1_000_000, "covariates": 200}


@dataclass(frozen=True)
class Counts:
    created: int
    changed: int
    unchanged: int

    def shown(self, fleet: FleetRecord) -> Stored:
        totals = {"device_count": fleet.device_count, "event_count": fleet.event_count}
        return Stored(**asdict(self), revision=fleet.revision, **totals)


class FleetChange:
    """The only writer of device and event rows. `fleet` follows each step."""

    def __init__(self, connection: Connection, fleet: FleetRecord) -> None:
        self.connection = connection
        self.fleet = fleet
        self._revision = fleet.revision + 1
        self._current = {"fleet_key": fleet.key, "valid_to": CURRENT}
        self._added_to: set[Table] = set()

    def stored_devices(self, ids: Iterable[str]) -> dict[str, DeviceRow]:
        keys = ((device,) for device in ids)
        rows = bulk.select_rows(self.connection, devices, self._current, DeviceRow._fields, ["id"], keys)
        return {row[0]: DeviceRow._make(row) for row in rows}

    def stored_events(self, keys: Iterable[tuple[str, str]]) -> dict[tuple[str, str], EventRow]:
        """By device and id."""
        return self._events_by(["device", "id"], keys)

    def stored_events_of(self, device_ids: Iterable[str]) -> dict[tuple[str, str], EventRow]:
        return self._events_by(["device"], ((device,) for device in device_ids))

    def set_settings(self, time_unit: str, timezone: str) -> None:
        self.fleet = replace(self.fleet, time_unit=time_unit, timezone=timezone, revision=self._revision)

    def set_records_from(self, records_from: str | None) -> None:
        if records_from != self.fleet.records_from:
            self.fleet = replace(self.fleet, records_from=records_from, revision=self._revision)

    def swap_events(self, old: Sequence[EventRow], new: Sequence[EventRow]) -> None:
        """Put the new rows in place of the old. The caller keeps the devices' summaries in step."""
        count = _within_limit("events", self.fleet.event_count + len(new) - len(old))
        self._count_covariates(_event_covariates(old), _event_covariates(new))
        self._close(events, ["device", "id"], [row[:2] for row in old])
        self._add(events, EventRow._fields, new)
        self.fleet = replace(self.fleet, event_count=count)

    def swap_devices(self, pairs: Iterable[tuple[DeviceRow | None, DeviceRow | None]]) -> None:
        """Each pair is a device before and after, with None where it does not exist."""
        old, new, summaries = [], [], []
        for before, after in pairs:
            if before and after and before.described() == after.described():
                if before != after:
                    summaries.append((*after.event_summary(), after.id))
                continue
            old += [before] if before else []
            new += [after] if after else []
        count = _within_limit("devices", self.fleet.device_count + len(new) - len(old))
        self._count_covariates((row.attributes for row in old), (row.attributes for row in new))
        bulk.update_rows(self.connection, devices, self._current, EVENT_SUMMARY, ["id"], summaries)
        self._close(devices, ["id"], [(row.id,) for row in old])
        self._add(devices, DeviceRow._fields, new)
        self.fleet = replace(self.fleet, device_count=count)

    def _events_by(
        self, names: list[str], keys: Iterable[tuple[str, ...]]
    ) -> dict[tuple[str, str], EventRow]:
        rows = bulk.select_rows(self.connection, events, self._current, EventRow._fields, names, keys)
        return {(row[0], row[1]): EventRow._make(row) for row in rows}

    def _add(self, table: Table, names: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> None:
        if rows:
            bulk.insert_rows(
                self.connection, table, self._current | {"valid_from": self._revision}, names, rows
            )
            self._added_to.add(table)
            self.fleet = replace(self.fleet, revision=self._revision)

    def _close(self, table: Table, key_names: list[str], keys: Sequence[tuple[Any, ...]]) -> None:
        if not keys:
            return
        if table in self._added_to:
            # A row that this same change added belongs to no revision.
            added = self._current | {"valid_from": self._revision}
            bulk.delete_rows(self.connection, table, added, key_names, keys)
        closed = ((self._revision, *key) for key in keys)
        bulk.update_rows(self.connection, table, self._current, ["valid_to"], key_names, closed)
        self.fleet = replace(self.fleet, revision=self._revision)

    def _count_covariates(self, old: Iterable[str | None], new: Iterable[str | None]) -> None:
        uses = Counter(self.fleet.covariate_uses) + _name_counts(new) - _name_counts(old)
        _within_limit("covariates", len(uses))
        self.fleet = replace(self.fleet, covariate_uses=dict(uses))


@contextmanager
def changing_fleet(connection: Connection, fleet_id: str) -> Iterator[FleetChange]:
    """Lock the fleet for the rest of the write transaction, and record its new revision on leaving."""
    before = get_fleet(connection, fleet_id, lock="change")
    change = FleetChange(connection, before)
    yield change
    if change.fleet.revision != before.revision:
        values = {name: value for name, value in asdict(change.fleet).items() if name not in ("key", "id")}
        connection.execute(update(fleets).where(fleets.c.key == before.key).values(values))


def _within_limit(what: str, count: int) -> int:
    if count > FLEET_LIMITS[what]:
        detail = f"A fleet can hold {FLEET_LIMITS[what]:,} {what}. Send fewer, or split the fleet."
        raise MendwiseError("limit_exceeded", detail)
    return count


def _event_covariates(rows: Iterable[EventRow]) -> Iterator[str | None]:
    return chain.from_iterable(map(attrgetter("covariates", "preceding_covariates"), rows))


def _name_counts(encoded: Iterable[str | None]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for batch in bulk.batches(filter(None, encoded), 10_000):
        counts.update(chain.from_iterable(decode_many(batch)))
    return counts
