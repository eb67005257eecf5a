"""Dates that lie far outside the rest, as a placeholder or a mistyped year does."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Dates, Flags, Floats
from mendwise.histories.quality.doubts import Doubt
from mendwise.histories.records import NO_DATE, Records
from mendwise.histories.units import DAY

_PLACEHOLDERS = np.array(
    [
        *("0001-01-01", "1753-01-01", "1899-12-30", "1900-01-01", "1904-01-01", "1970-01-01", "1980-01-01"),
        *("2099-12-31", "2999-12-31", "4712-12-31", "9999-12-31"),
    ],
    dtype="datetime64[us]",
)
"""What databases and spreadsheets write for a missing date."""
_YEAR = 365
_FEW = 0.05
_NEIGHBOURS = 10


def without_strays(records: Records) -> tuple[Records, Flags, list[Doubt]]:
    """The records less their stray events, and which those were."""
    devices, events = records.devices, records.events
    stray = _placeholders(events.at)
    early, late = far_outside(np.where(stray, NO_DATE, events.at))
    if early.any():
        # An old event is history, if the device is known to have been there before its record began.
        began = np.fmin(devices.observed_from_date, records.records_from)[events.device]
        born = devices.in_service[events.device]
        stray |= early & np.where(np.isnat(born), np.isnat(began), events.at < born)
    if late.any():
        stray |= late & ~(events.at < devices.observed_until_date[events.device])
    if not len(rows := np.flatnonzero(stray)):
        return records, stray, []
    # Appending such an event has moved its device's end along with it.
    until = devices.observed_until_date.copy()
    until[events.device[rows][events.at[rows] == until[events.device[rows]]]] = NO_DATE
    wording = (
        "Some dates lie far outside the rest, as a placeholder or a mistyped year does: {events}. Those "
        "events are left out. Correct the dates, or if they are right give `in_service` and `observed_until`."
    )
    kept = replace(
        records,
        devices=replace(devices, observed_until_date=until),
        events=events.take(np.flatnonzero(~stray)),
    )
    return kept, stray, [Doubt.of_events("stray_date", wording, records, rows)]


def far_outside(dates: Dates) -> tuple[Flags, Flags]:
    """The few dates long before all the others, and the few long after."""
    days = (dates - np.datetime64(0, "us")) / DAY
    ordered = np.sort(days[~np.isnan(days)])
    if len(ordered) <= _NEIGHBOURS:
        return np.zeros(len(dates), dtype=bool), np.zeros(len(dates), dtype=bool)
    return days < _first_of_the_rest(ordered), -days < _first_of_the_rest(-ordered[::-1])


def _first_of_the_rest(days: Floats) -> float:
    """It follows a gap that is longer than the rest last, and far longer than the gaps just after it."""
    few = max(2, int(_FEW * len(days)))
    first = np.arange(1, min(few, len(days) - _NEIGHBOURS) + 1)
    gap = days[first] - days[first - 1]
    # Strays at the other end must not widen the span.
    span, near = days[-1 - few] - days[first], days[first + _NEIGHBOURS - 1] - days[first]
    apart = first[gap > np.maximum(np.maximum(span, 3 * near), _YEAR)]
    return float(days[apart.max(initial=0)])


def _placeholders(dates: Dates) -> Flags:
    """Within two days of a known one, for time zones' sake, and years away from every other date."""
    following = np.minimum(np.searchsorted(_PLACEHOLDERS, dates - 2 * DAY), len(_PLACEHOLDERS) - 1)
    suspect = np.abs(dates - _PLACEHOLDERS[following]) <= 2 * DAY
    others = dates[~suspect & ~np.isnat(dates)]
    if len(others) <= suspect.sum():
        return np.zeros(len(dates), dtype=bool)
    margin = 5 * _YEAR * DAY
    stray: Flags = suspect & ((dates < others.min() - margin) | (dates > others.max() + margin))
    return stray
