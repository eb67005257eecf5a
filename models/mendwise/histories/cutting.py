"""Parts of a fleet's histories: a group of like devices, those still in service, or an earlier time."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from difflib import get_close_matches
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Flags, Ints
from mendwise.errors import InsufficientData, InvalidInput, json_pointer
from mendwise.histories.building import build_histories
from mendwise.histories.checks import date_faults
from mendwise.histories.earlier import records_to_age, records_to_date
from mendwise.histories.histories import Histories
from mendwise.histories.quality.late_start import with_its_start
from mendwise.histories.quality.strays import without_strays
from mendwise.histories.reading import level_name, to_date
from mendwise.histories.units import DAY

Where = Mapping[str, str | float | bool | None]

BLANK = ""
"""The group of the devices that have no value."""

_CLASS_NAMES = re.compile(
    r"(asset|equipment|device|machine|object|technicalobject)?(class|classification|category|type|family|kind|group)"
    r"(name|id|code)?|classstructure(id)?|eqart|objektart|klasse|kategorie|anlagenklasse|anlagentyp"
)
_CLASS_WORDS = ("class", "klasse", "type", "categor")
_MOST_LISTED = 10


def groups(histories: Histories, attribute: str) -> dict[str, Ints]:
    """The positions of the devices that have each value, as text and in order. Blank ones come last."""
    if attribute not in histories.attributes:
        raise InvalidInput.at("/group_by", unknown_attribute(attribute, sorted(histories.attributes)))
    members: dict[str, list[int]] = {}
    for position, value in enumerate(histories.attributes[attribute].tolist()):
        members.setdefault(group_name(value), []).append(position)
    return {name: np.array(members[name]) for name in sorted(members, key=lambda name: (name == BLANK, name))}


def where(histories: Histories, values: Where | None) -> Histories:
    """The devices that have all of these attribute values."""
    if not values:
        return histories
    chosen = np.arange(histories.device_count)
    for attribute, value in values.items():
        pointer = json_pointer("where", attribute)
        if attribute not in histories.attributes:
            raise InvalidInput.at(pointer, unknown_attribute(attribute, sorted(histories.attributes)))
        known = groups(histories, attribute)
        if (name := group_name(value)) not in known:
            listed = ", ".join(map(repr, list(known)[:_MOST_LISTED])) + ", ..." * (len(known) > _MOST_LISTED)
            raise InvalidInput.at(pointer, f"No device has {attribute} {value!r}. The values are {listed}.")
        chosen = np.intersect1d(chosen, known[name])
    if not len(chosen):
        raise InvalidInput.at("/where", "No device has all of these values. Leave one out.")
    return histories if len(chosen) == histories.device_count else histories.take(chosen)


def unknown_attribute(name: str, known: list[str]) -> str:
    if close := get_close_matches(name, known, n=1):
        return f"No device has the attribute {name!r}. Did you mean {close[0]!r}?"
    return f"No device has the attribute {name!r}. This fleet has {', '.join(known) or 'none'}."


def class_attribute(histories: Histories) -> str | None:
    """The attribute whose name says that it tells which devices are alike: class before type or category."""
    return class_among(histories.attributes)


def class_among(attributes: Iterable[str]) -> str | None:
    plain = {name: re.sub(r"[\W_]", "", name.lower()) for name in sorted(attributes)}
    named = [name for name in plain if _CLASS_NAMES.fullmatch(plain[name])]
    return min(named, key=lambda name: [word not in plain[name] for word in _CLASS_WORDS], default=None)


def group_name(value: str | float | None) -> str:
    if isinstance(value, str):
        return value if value.strip() else BLANK
    return BLANK if value is None or np.isnan(value) else level_name(value)


def before(histories: Histories, cutoff: str | date | np.datetime64 | float) -> Histories:
    """The histories as they would have been read at a date, or with each device's ended at an age.

    Events at the cutoff stay. Devices whose record had not begun are left out, so match the rest by id.
    """
    if (records := histories.records) is None:
        raise InsufficientData("no_record", "Only histories that were read from a record can be cut.")
    if isinstance(cutoff, str | date):
        if faults := list(date_faults("cutoffs", cutoff, zone := ZoneInfo(histories.timezone))):
            raise InvalidInput(faults)
        cutoff = to_date(cutoff, zone)
    if isinstance(cutoff, np.datetime64):
        earlier = build_histories(records_to_date(records, cutoff.astype("datetime64[us]")))
    else:
        # Where the record starts is a matter of dates, which young ages alone would not show.
        settled, _ = with_its_start(without_strays(records)[0])
        earlier = build_histories(records_to_age(settled, cutoff))
    begun = np.flatnonzero(earlier.exit > earlier.entry).tolist()
    position = {earlier.device_ids[place]: place for place in begun}
    return earlier.take(
        np.array([position[name] for name in histories.device_ids if name in position], np.intp)
    )


def in_service(histories: Histories) -> Flags:
    """Whose record reaches the end of the fleet's. One without dates is taken to."""
    ends, events = histories.exit_date, histories.events
    if np.isnat(ends).all():
        return np.ones(histories.device_count, dtype=bool)
    is_open = np.zeros(histories.device_count, dtype=bool)
    fleet_end = np.fmax.reduce(ends) if np.isnat(histories.fleet_end) else histories.fleet_end
    if (records := histories.records) is not None:
        open_ended = dict(zip(records.devices.id, records.devices.open_ended.tolist(), strict=True))
        is_open = np.array([open_ended.get(name, False) for name in histories.device_ids])
    counts = np.bincount(events.device, minlength=histories.device_count)
    is_aged = np.bincount(events.device, np.isnat(events.date), histories.device_count) > 0
    days_watched = np.nan_to_num((ends - histories.entry_date) / DAY)
    # A bare date is its midnight, and an end that was worked out from an age is rougher still.
    grace = np.where(is_aged, np.maximum(0.02 * days_watched, 1), 1)
    # A record in ages or meters stops at its last event, so only a long silence shows a retirement.
    stops_at_event = is_open & (is_aged | (histories.hours_per_unit is None))
    usual_gap = np.where(counts > 1, days_watched / np.maximum(counts - 1, 1), np.inf)
    grace = np.where(stops_at_event, np.maximum(7 * usual_gap, 90), grace)
    return ~((fleet_end - ends) / DAY > grace)
