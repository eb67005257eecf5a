"""A calendar as CSV and as iCalendar. A device's id stays text in both."""

import json
import re
from collections import Counter
from datetime import datetime, timedelta
from uuid import NAMESPACE_URL, uuid5

import icalendar

from mendwise.planning.calendars.results import Calendar
from mendwise_service.core.spreadsheets.table import Table

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def as_table(calendar: Calendar) -> Table:
    """It has a last column `task` only where the record names tasks."""
    width = 4 if any(entry.task for entry in calendar.entries) else 3
    rows = (
        (entry.date, entry.device, entry.labor_hours and float(f"{entry.labor_hours:.4g}"), entry.task)[
            :width
        ]
        for entry in calendar.entries
    )
    return Table(("date", "device", "labor_hours", "task")[:width], rows)


def as_icalendar(calendar: Calendar, fleet: str, made: datetime, sequence: int) -> bytes:
    """A device's nth PM of a task keeps its UID, so importing a calendar of higher `sequence` moves it."""
    document, seen = icalendar.Calendar(), Counter[tuple[str, ...]]()
    document.add("prodid", "-//Mendwise//PM calendar//EN")
    document.add("version", "2.0")
    for entry in calendar.entries:
        job = (entry.device, entry.task) if entry.task else (entry.device,)
        seen[job] += 1
        event = icalendar.Event()
        event.add(
            "uid",
            str(uuid5(NAMESPACE_URL, json.dumps(["mendwise", fleet, *job, seen[job]]))),
        )
        event.add("sequence", sequence)
        event.add("dtstamp", made)
        event.add("dtstart", entry.date)
        event.add("dtend", entry.date + timedelta(days=1))
        event.add("summary", _CONTROL.sub(" ", f"{entry.task or 'PM'}: {entry.device}"))
        labor = "" if entry.labor_hours is None else f", {entry.labor_hours:.3g} crew hours"
        event.add("description", _CONTROL.sub(" ", f"Fleet {fleet}{labor}"))
        event.add("transp", "TRANSPARENT")
        document.add_component(event)
    if not calendar.entries:
        document.add_component(_utc_zone())
    return bytes(document.to_ical())


def _utc_zone() -> icalendar.Timezone:
    """RFC 5545 asks for at least one component, and this one shows nothing in a diary."""
    zone, standard = icalendar.Timezone(), icalendar.TimezoneStandard()
    zone.add("tzid", "UTC")
    standard.add("dtstart", datetime(1970, 1, 1))
    for offset in ("tzoffsetfrom", "tzoffsetto"):
        standard.add(offset, timedelta(0))
    zone.add_component(standard)
    return zone
