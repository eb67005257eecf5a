"""What looks wrong in the dates of a whole import, pointed out by row while it can still be put right."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime
from itertools import compress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Dates, Flags, filled
from mendwise.errors import Notice
from mendwise.histories.quality.late_start import with_its_start
from mendwise.histories.quality.strays import without_strays
from mendwise.histories.reading import read_records, to_microseconds
from mendwise.histories.records import EVENT_TYPES, NO_DATE, EventColumns, Records
from mendwise.histories.units import DAY
from mendwise_service.imports.cells.words import key
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import AMOUNTS
from mendwise_service.imports.results import Reading
from mendwise_service.imports.rows.devices import Gathered

LATE_WORK = (
    "Some assets have work after their date of retirement, so their record ends with that work instead. "
    "If they are still running, clear the date."
)


def doubtful_dates(reading: Reading, records: Records, is_whole: bool) -> list[Notice]:
    """The doubts that a fit would have. Records can show a late start only if they are the whole fleet's."""
    kept, is_stray, _ = without_strays(records)
    notices = reading.notice_of(
        "stray_date",
        "Some dates lie far outside the rest, as a placeholder or a mistyped year does. Analyses leave those "
        "events out. Correct the dates, or if they are right give `in_service` and `observed_until`.",
        _rows_at(reading, records, is_stray) if is_stray.any() else (),
    )
    for doubt in with_its_start(kept)[1] if is_whole else ():
        names = [records.devices.id[device] for device in doubt.devices.tolist()]
        older, message = set(names), doubt.wording.format(devices=quoted(names, 5))
        rows = [device.first_row for device in reading.gathered if device.description["id"] in older]
        notices += reading.notice_of(doubt.code, message, rows)
    return notices


def dates_of(reading: Reading, records_from: str | None) -> Records:
    """Only what those doubts rest on. Days will do, and are far quicker to read than moments."""
    records = read_records(
        [device.description for device in reading.gathered], reading.time_unit, "UTC", records_from
    )
    events = [event for device in reading.gathered for event in device.events]
    unknown: dict[str, Any] = {name: filled(np.nan, len(events)) for name in AMOUNTS}
    columns = EventColumns(
        device=np.repeat(np.arange(len(reading.gathered)), [len(each.events) for each in reading.gathered]),
        kind=np.array([EVENT_TYPES[event["type"]] for event in events], dtype=np.int8),
        at=_days([event.get("at") for event in events]),
        failed_after_date=_days([event.get("failed_after") for event in events]),
        task=np.array([event.get("task") for event in events], dtype=object),
        mode=filled(None, len(events)),
        **unknown,
    )
    return replace(records, events=columns)


def _days(moments: list[object]) -> Dates:
    if not any(moments):
        return np.full(len(moments), NO_DATE)
    days = [_day(moment) if isinstance(moment, str) else "NaT" for moment in moments]
    return np.array(days, dtype="datetime64[D]").astype("datetime64[us]")


def _day(moment: str) -> str:
    return moment[:10] if moment[4:8:3] == "--" else datetime.fromisoformat(moment).date().isoformat()


def _rows_at(reading: Reading, records: Records, chosen: Flags) -> Iterator[int]:
    """The rows of the chosen events. Being far from all others, they are known by device and day."""
    days: dict[str, list[np.datetime64]] = {}
    for device, at in zip(records.events.device[chosen].tolist(), records.events.at[chosen], strict=True):
        days.setdefault(records.devices.id[device], []).append(at)
    for gathered in reading.gathered:
        if own := days.get(gathered.description["id"]):
            dates, strays = _days([event.get("at") for event in gathered.events]), np.sort(own)
            following = strays[np.minimum(np.searchsorted(strays, dates - 2 * DAY), len(strays) - 1)]
            yield from compress(gathered.event_rows, np.abs(following - dates) <= 2 * DAY)


def has_retirement_date(reading: Reading, device: Gathered) -> bool:
    """A column called `observed_until` means what it says, and is held to it."""
    header = reading.table_of(device.first_row).mapping.headers("observed_until")
    is_dated = isinstance(device.description.get("observed_until"), str)
    return is_dated and bool(header) and key(header[0]) != "observeduntil"


def end_after_work(device: Gathered, dates: Iterable[str | None], zone: ZoneInfo) -> bool:
    """The order to dismantle an asset is often closed after its retirement. Says if the day has moved."""
    until = device.description["observed_until"]
    last = max((until, *filter(None, dates)), key=lambda moment: to_microseconds(moment, zone))
    device.description["observed_until"] = last
    return bool(last[:10] != until[:10])


def settle_retirements(reading: Reading) -> list[Notice]:
    zone, today = ZoneInfo(reading.timezone), date.today().isoformat()
    planned, late = [], []
    for device in reading.gathered:
        if "observed_until" not in device.description or not has_retirement_date(reading, device):
            continue
        if device.description["observed_until"][:10] > today:
            del device.description["observed_until"]
            planned.append(device.first_row)
        elif end_after_work(device, (event.get("at") for event in device.events), zone):
            late.append(device.first_row)
    message = "Some dates of retirement lie in the future. Those assets count as still running."
    return [
        *reading.notice_of("future_retirement", message, planned),
        *reading.notice_of("work_after_retirement", LATE_WORK, late),
    ]


def unknown_parents(reading: Reading, numbers: Iterable[int]) -> list[Notice]:
    message = (
        "Some repairs were raised from an order that is not on record, and count as breakdowns. "
        "If it was a PM, import it, and then these rows again."
    )
    return reading.notice_of("unknown_parent", message, numbers)
