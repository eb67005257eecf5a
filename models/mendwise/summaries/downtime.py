"""The share of the observed time for which the fleet was up."""

import numpy as np

from mendwise.arrays import Ints
from mendwise.errors import Notice
from mendwise.histories import Histories, Kind


def mean_downtime(histories: Histories, kind: Kind) -> float | None:
    """Of one job. The downtime of a `count` is that of all its repairs."""
    events = histories.events
    timed = (events.kind == kind) & ~np.isnan(events.downtime_hours)
    jobs = np.nan_to_num(events.count[timed], nan=1).sum()
    return float(events.downtime_hours[timed].sum() / jobs) if jobs else None


def observed_availability(
    histories: Histories, events: Ints, exposure: float
) -> tuple[float | None, list[Notice]]:
    """Operating time over operating time plus the downtime of these `events`."""
    if histories.hours_per_unit is None:
        message = (
            f"Age is in {histories.time_unit}, which does not tell for how many hours the devices were up."
        )
        return None, [Notice("availability_unknown", message)]
    hours, kinds, notices = histories.events.downtime_hours[events], histories.events.kind[events], []
    jobs = np.nan_to_num(histories.events.count[events], nan=1)
    for kind in (Kind.REPAIR, Kind.PM, Kind.OVERHAUL, Kind.REPLACEMENT, Kind.FOUND):
        if not (missing := np.isnan(hours) & (kinds == kind) & (jobs > 0)).any():
            continue
        name = "found_at_pm" if kind == Kind.FOUND else kind.name.lower()
        mean = mean_downtime(histories, kind)
        if mean is None and (kind == Kind.REPAIR or np.isnan(histories.events.downtime_hours).all()):
            message = f"No {name} event gives `downtime_hours`, so availability is unknown."
            return None, [Notice("availability_unknown", message)]
        hours[missing] = (mean or 0.0) * jobs[missing]
        taken = "no time" if mean is None else f"the mean of the others, {mean:.3g} hours"
        message = f"{missing.sum()} {name} events lack `downtime_hours` and count as {taken}."
        notices.append(Notice("downtime_missing", message))
    uptime = exposure * histories.hours_per_unit
    overlap = histories.events.overlap_hours
    stopped = np.nansum(hours) - (0.0 if overlap is None else overlap[events].sum())
    return uptime / (uptime + float(stopped)), notices
