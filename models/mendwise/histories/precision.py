"""How exactly each event's time is known."""

from datetime import time

import numpy as np

from mendwise.arrays import Dates, Flags, Floats, Ints, filled
from mendwise.histories.reading import local_time
from mendwise.histories.records import Records
from mendwise.histories.units import HOURS_PER_UNIT, MICROSECONDS_PER_HOUR


def precision_of(records: Records, kind: Ints) -> Floats:
    """Each kind is judged apart, since PMs are often planned by the day while failures are timed."""
    events = records.events
    if (hours := HOURS_PER_UNIT.get(records.time_unit)) is None:
        return filled(0.0, len(kind))
    day = 24 / hours
    precision, dated = np.zeros(len(kind)), ~np.isnat(events.at)
    midnight = _at_midnight(events.at, records.timezone)
    mostly = 2 * np.bincount(kind, midnight) > np.bincount(kind, dated)
    precision[midnight & mostly[kind]] = day
    aged = np.flatnonzero(~dated)
    given = np.fmax(events.time[aged], events.gap[aged])
    for step in sorted({day, max(day, 1.0)}):
        is_fraction = np.abs(given / step - np.round(given / step)) > 1e-9
        precision[aged[np.bincount(kind[aged], is_fraction)[kind[aged]] == 0]] = step
    return precision if precision.any() else filled(0.0, len(kind))


def _at_midnight(dates: Dates, timezone: str) -> Flags:
    # Every zone lies a whole number of quarter hours from UTC.
    possible = np.flatnonzero(~np.isnat(dates) & (dates.view(np.int64) % (MICROSECONDS_PER_HOUR // 4) == 0))
    midnight = np.zeros(len(dates), dtype=bool)
    if timezone == "UTC":
        midnight[possible] = dates[possible].view(np.int64) % (24 * MICROSECONDS_PER_HOUR) == 0
    else:
        distinct, index = np.unique(dates[possible], return_inverse=True)
        midnight[possible] = np.array([local_time(one, timezone).time() == time() for one in distinct], bool)[
            index
        ]
    return midnight
