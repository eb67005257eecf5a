"""What looks wrong in the dates of a whole import, pointed out by row while it can still be put right."""

from collections.abc import Iterable
from datetime import date
from zoneinfo import ZoneInfo

from mendwise.errors import Notice
from mendwise.histories.reading import to_microseconds
from mendwise_service.imports.account import Reading
from mendwise_service.imports.cells.words import key
from mendwise_service.imports.rows.devices import Gathered

LATE_WORK = (
    "Some assets have work after their date of retirement, so their record ends with that work instead. "
    "If they are still running, clear the date."
)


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
