"""A record split at a cutoff: the past to fit on, and what the devices then did."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Dates, Flags, Floats, Ints, total_by
from mendwise.histories import Histories
from mendwise.histories.cutting import before
from mendwise.histories.idle import IdleClock
from mendwise.histories.records import Records
from mendwise.models.competing import modes_of
from mendwise.models.options import FitOptions
from mendwise.planning.backtests.cutoffs import after, in_units


@dataclass(frozen=True, eq=False)
class Window:
    """Arrays have an entry for each device of `past`."""

    past: Histories
    past_failures: Floats
    past_service: Floats
    failures: Floats
    service: Floats
    """How long each device stayed in service within the horizon: all that a forecast may know of it."""
    with_downtime: bool
    """Whether service is time on the calendar. Operating time would betray the failures by their stops."""
    later_devices: int


def window_at(histories: Histories, cutoff: np.datetime64 | float, horizon: float, fit: FitOptions) -> Window:
    past = before(histories, cutoff)
    known = _failures(past, fit, past.events.time > past.entry[past.events.device])
    if isinstance(cutoff, np.datetime64) and histories.hours_per_unit:
        later = before(histories, after(cutoff, horizon, histories))
        same = _positions(past, later)
        failures = _failures(later, fit)[same] - _failures(past, fit)
        service = _time_in_service(past, past.exit_date, later.exit_date[same], later.records)
        watched = _time_in_service(past, past.entry_date, past.exit_date, past.records)
        watched = np.where(np.isnan(watched), past.exit - past.entry, watched)
        return Window(past, known, watched, failures, service, True, later.device_count - past.device_count)

    whole = histories.take(_positions(past, histories))
    events = whole.events
    if isinstance(cutoff, np.datetime64):
        unseen, end, later_devices = events.date > cutoff, past.exit + horizon, 0
    else:
        unseen, end = events.time > past.exit[events.device], np.full(past.device_count, cutoff + horizon)
        later_devices = int(((histories.entry >= cutoff) & (histories.entry < cutoff + horizon)).sum())
    end = np.minimum(end, whole.exit)
    # A count for a period cannot be split, so the window stops where the last whole one does.
    running = ~np.isnan(events.count) & (events.time > end[events.device])
    np.fmin.at(end, events.device[running], events.failed_after[running])
    failures = _failures(whole, fit, unseen & (events.time <= end[events.device]))
    return Window(past, known, past.exit - past.entry, failures, end - past.exit, False, later_devices)


def _failures(histories: Histories, fit: FitOptions, chosen: Flags | bool = True) -> Floats:
    """Of the modes that the fit covers."""
    if fit.modes not in (None, "all"):
        chosen = chosen & np.isin(modes_of(histories), np.array(fit.modes, dtype=object))
    return total_by(histories.events.device, histories.events.failures * chosen, histories.device_count)


def _positions(some: Histories, among: Histories) -> Ints:
    position = {name: place for place, name in enumerate(among.device_ids)}
    return np.array([position[name] for name in some.device_ids], dtype=np.intp)


def _time_in_service(histories: Histories, starts: Dates, ends: Dates, records: Records | None) -> Floats:
    """Each device's time between its two dates, less the time that it stood idle."""
    spans = ends - starts
    if records and len(records.idle.device):
        clock, position = IdleClock(records.idle), {name: i for i, name in enumerate(histories.device_ids)}
        for device in clock.periods:
            if (place := position.get(records.devices.id[device])) is not None and not np.isnat(spans[place]):
                ticks = clock.running(device, np.array([starts[place], ends[place]]).view(np.int64))
                spans[place] = np.timedelta64(ticks[1] - ticks[0], "us")
    return in_units(spans, histories)
