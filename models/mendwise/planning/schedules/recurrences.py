"""Intervals in the whole numbers and units that maintenance systems store."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning.scenarios.prices import Jobs
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.results import Recurrence

_UNITS = {
    "maximo": ("years", "months", "weeks", "days"),
    "sap": ("years", "months", "weeks", "days"),
    "odoo": ("years", "months", "weeks", "days"),
    "maintainx": ("years", "months", "weeks"),
}
_ERPNEXT = {
    (1, "days"): "Daily",
    (1, "weeks"): "Weekly",
    (1, "months"): "Monthly",
    (3, "months"): "Quarterly",
    (6, "months"): "Half-yearly",
    (1, "years"): "Yearly",
    (2, "years"): "2 Yearly",
    (3, "years"): "3 Yearly",
}
_CLOSE = 0.01
_NEIGHBOURS = 2


def storable_near(intervals: Floats, cmms: str, jobs: Jobs) -> Floats:
    """The intervals that a system can store on either side of these, in order."""
    hours = jobs.need_clock("`cmms`")
    near = {pair for one in intervals.ravel().tolist() for pair in _storable(one * hours, cmms)}
    return np.unique([every * HOURS_PER_UNIT[unit] / hours for every, unit in near])


def allowed_near(interval: Floats, options: ScheduleOptions, jobs: Jobs) -> Floats:
    """For each row's interval, the nearest allowed ones on both sides."""
    given = np.unique(np.asarray(options.allowed_intervals or (), dtype=float))
    allowed = storable_near(interval, options.cmms, jobs) if options.cmms else given
    place = np.searchsorted(allowed, interval) + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    nearest: Floats = allowed[place.clip(0, len(allowed) - 1)]
    return nearest


def _storable(hours: float, cmms: str) -> Iterator[tuple[int, str]]:
    if cmms == "erpnext":
        yield from _ERPNEXT
        return
    for unit in _UNITS[cmms]:
        below = int(hours / HOURS_PER_UNIT[unit])
        yield from ((every, unit) for every in (below, below + 1) if every)


def recurrence_of(interval: float, counted_from: str, options: ScheduleOptions, jobs: Jobs) -> Recurrence:
    """The coarsest unit that comes within 1%. Under a horizon it rounds up, lest one more PM slip in."""
    unit, upwards = jobs.histories.time_unit, options.horizon is not None and not options.restricted
    if options.cmms:
        hours = interval * jobs.need_clock("`cmms`")
        pairs = _storable(hours, options.cmms)
        every, unit = min(
            pairs, key=lambda pair: round(abs(pair[0] * HOURS_PER_UNIT[pair[1]] / hours - 1), 9)
        )
        name = _ERPNEXT[every, unit] if options.cmms == "erpnext" else None
        return Recurrence(every=every, unit=unit, counted_from=counted_from, name=name)

    def whole(count: float) -> int:
        return max(int(np.ceil(count - 1e-6)) if upwards else round(count), 1)

    # Hours may be read off a meter, so they stay hours, as a usage unit stays itself.
    if unit in HOURS_PER_UNIT and unit != "hours":
        counts = {
            name: interval * HOURS_PER_UNIT[unit] / hours for name, hours in reversed(HOURS_PER_UNIT.items())
        }
        errors = {name: abs(whole(count) / count - 1) for name, count in counts.items()}
        close = 1e-9 if options.restricted else _CLOSE
        fallback = "days" if errors["days"] <= 5 * close else "hours"
        unit = next((name for name, error in errors.items() if error <= close and name != "hours"), fallback)
        interval = counts[unit]
    return Recurrence(every=whole(interval), unit=unit, counted_from=counted_from)
