"""A doubt about some devices' records, and how it is told for whichever of them are being analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mendwise.arrays import Ints
from mendwise.histories.reading import local_time
from mendwise.histories.records import Records
from mendwise.wording import first_of

MOST_EVENTS = 1000
_MOST_NAMED = 5


@dataclass(frozen=True)
class DataIssue:
    """Something in the record that may not say what its sender meant."""

    code: str
    """The code of the warning that fits and summaries give for it."""
    message: str
    """What was seen, what was done about it, and the cure."""
    devices: tuple[str, ...] = ()
    """The ids of the devices that it concerns."""
    events: tuple[str, ...] = ()
    """The ids of up to 1,000 events that it concerns, where they have ids."""


@dataclass(frozen=True, eq=False)
class Doubt:
    code: str
    wording: str
    """The message, with `{devices}` or `{events}` where it names them."""
    devices: Ints
    """Positions in the fleet's `Records`, as are `events`."""
    events: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    @classmethod
    def of_events(cls, code: str, wording: str, records: Records, events: Ints) -> "Doubt":
        return cls(code, wording, np.unique(records.events.device[events]), events)


def issues_among(
    doubts: Sequence[Doubt], device_ids: Sequence[str], records: Records | None
) -> tuple[DataIssue, ...]:
    if not doubts or records is None:
        return ()
    wanted = set(device_ids)
    among = np.array([name in wanted for name in records.devices.id], dtype=bool)
    issues = []
    for doubt in doubts:
        devices = [records.devices.id[device] for device in doubt.devices[among[doubt.devices]].tolist()]
        events = doubt.events[among[records.events.device[doubt.events]]]
        if devices:
            message = doubt.wording.format(
                devices=first_of([repr(name) for name in devices[:_MOST_NAMED]], len(devices)),
                events=first_of([_event_name(records, row) for row in events[:_MOST_NAMED]], len(events)),
            )
            ids = tuple(filter(None, records.events.id[events[:MOST_EVENTS]]))
            issues.append(DataIssue(doubt.code, message, tuple(devices), ids))
    return tuple(issues)


def _event_name(records: Records, row: int) -> str:
    events = records.events
    name = repr(events.id[row]) if events.id[row] else "an event"
    name += f" of {records.devices.id[events.device[row]]!r}"
    if not np.isnat(events.at[row]):
        return f"{name} on {local_time(events.at[row], records.timezone).date()}"
    return name if np.isnan(events.time[row]) else f"{name} at age {events.time[row]:g}"
