"""Where a calendar starts, and how the devices' records stand to that day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from mendwise.arrays import Flags, Ints
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.planning.calendars.options import WEEKDAYS, CalendarOptions
from mendwise.planning.scenarios.record import record_end
from mendwise.wording import many

_STALE = 30
NO_CAPACITY = Notice(
    "no_capacity",
    "A PM does not fit: there is no working day, or it takes more hours than the crew has in one period. "
    "For a PM that spans days, give only `crew_hours_per_week`.",
)


@dataclass(frozen=True, eq=False)
class Period:
    start: date
    days: int
    lead: Ints
    """For each device of the fleet, the days from the end of its record to `start`."""
    undated: int

    def day(self, number: int) -> date:
        return self.start + timedelta(days=number)

    @property
    def end(self) -> date:
        return self.day(self.days - 1)

    def notices(self) -> Iterator[Notice]:
        if self.undated:
            message = f"No date is known for {many(self.undated, 'record')}."
            yield Notice("undated_records", f"{message} Each is taken to end on {self.start}.")
        if stale := int((self.lead > _STALE).sum()):
            message = f"For {many(stale, 'device')}, the record ends over {_STALE} days before {self.start}."
            yield Notice("stale_records", f"{message} Each is taken to have run without PM since.")
        if early := int((self.lead < 0).sum()):
            message = f"For {many(early, 'device')}, the record goes on past {self.start}."
            yield Notice("starts_early", f"{message} No PM is placed before a record's end.")


def period_of(histories: Histories, devices: Ints, options: CalendarOptions) -> Period:
    ends = [record_end(histories, device) for device in devices]
    start = options.start or max((end.date() for end in ends if end), default=None)
    if start is None:
        detail = "These records have no dates. Give `start`, the calendar's first day."
        raise InsufficientData("start_missing", detail)
    lead = np.zeros(histories.device_count, dtype=int)
    lead[devices] = [(start - end.date()).days if end else 0 for end in ends]
    return Period(start, options.days, lead, ends.count(None))


def working_days(start: date, options: CalendarOptions) -> tuple[Flags, Ints]:
    """Whether the crew works on each day, and the week that each falls in."""
    dates, blackout = (
        [start + timedelta(days=day) for day in range(options.days)],
        set(options.blackout_dates),
    )
    works = [WEEKDAYS[day.weekday()] in options.working_days and day not in blackout for day in dates]
    return np.array(works), (np.arange(options.days) + start.weekday()) // 7
