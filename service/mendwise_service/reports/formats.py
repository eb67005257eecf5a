"""Numbers, units and names as a planner would write them."""

import math
import re
from collections.abc import Mapping
from datetime import date

from mendwise import wording
from mendwise.histories.practice import UNNAMED_OVERHAUL
from mendwise.histories.records import UNSPECIFIED
from mendwise.wording import singular as singular

NOTHING = "\N{EN DASH}"
EVENT_TYPES = {
    "repair": "Repair after a failure",
    "pm": "Preventive maintenance (PM)",
    "overhaul": "Overhaul",
    "replacement": "Replacement of the whole device",
    "reading": "Reading only",
    "skip": "Leave out",
}
SKIP_REASONS = {
    "not_done": "Work that was not done",
    "type_left_out": "Work types left out",
    "no_device": "No device named",
    "location": "Locations",
    "repeated": "Repeated rows",
    "malformed": "Rows that cannot be read",
}


def number(value: float | None) -> str:
    if value is None:
        return NOTHING
    text = f"{value:.3g}" if 0 < abs(value) < 1e-4 else wording.figure(value + 0.0)
    return text.replace("-", "\N{MINUS SIGN}")


def hundredths(value: float) -> str:
    """For a column, whose points should line up."""
    return f"{value:,.2f}"


def percent(share: float | None) -> str:
    return NOTHING if share is None else wording.percent(share)


def uptime(share: float | None) -> str:
    return NOTHING if share is None else wording.uptime(share)


def ratio(value: float | None) -> str:
    """A small effect for each unit can be a large one in all, so it must not be rounded to 1."""
    if value is None or not 0 < abs(value - 1) < 0.05:
        return number(value)
    return f"{value:.{min(_zeros(abs(value - 1)) + 2, 10)}f}"


def _zeros(small: float) -> int:
    """Between the decimal point and the first other digit."""
    return math.ceil(-math.log10(small)) - 1


def p_value(value: float | None) -> str:
    return NOTHING if value is None else "< 0.001" if value < 0.001 else f"{value:.{2 + (value < 0.1)}f}"


def money(amount: float | None) -> str:
    return NOTHING if amount is None else number(float(f"{amount:.3g}"))


def day(value: date | str) -> str:
    """Text is an ISO date or timestamp, whose own day is shown."""
    try:
        value = date.fromisoformat(value[:10]) if isinstance(value, str) else value
    except ValueError:
        return str(value)
    return f"{value.day} {value:%b %Y}"


def span(time: float | None, unit: str) -> str:
    return NOTHING if time is None else f"{(text := number(time))} {singular(unit) if text == '1' else unit}"


def task_name(task: str | None) -> str:
    return {UNSPECIFIED: "PM", UNNAMED_OVERHAUL: "Overhaul"}.get(task, task) if task else "PM"


def words(name: str) -> str:
    """A name from the API, such as `time_since_pm`, to begin a label with."""
    text = re.sub(r"\b(pm|mtbf|mttr)\b", lambda found: found[0].upper(), name.replace("_", " "))
    return text[:1].upper() + text[1:]


def renamed(message: str, names: Mapping[str, str]) -> str:
    """Messages name an option as the API does, in backticks. Here it may be a flag or a form's field."""
    return re.sub(r"`([^`]+)`", lambda found: names.get(found[1], found[0]), message)
