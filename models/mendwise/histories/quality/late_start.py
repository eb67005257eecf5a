"""Records that begin long after their devices entered service, without saying so."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Column, Floats, Ints, run_starts
from mendwise.histories.quality.doubts import Doubt
from mendwise.histories.quality.strays import far_outside
from mendwise.histories.reading import local_time, to_date
from mendwise.histories.records import NO_DATE, Kind, Records
from mendwise.histories.units import DAY

_MISSED_PMS = 5
_MISSED_EVENTS = 10
_EVIDENCE = 9.0
"""Minus the log of the chance that a complete record would look so much like a cut one."""
_EVIDENCE_A_DEVICE = 2.5
"""One bad actor, or one burst of repeat calls, proves nothing about the record."""


def with_its_start(records: Records) -> tuple[Records, list[Doubt]]:
    """Where the dates show a cut, the older devices are observed from it."""
    devices, events = records.devices, records.events
    unstated = np.isnat(devices.observed_from_date) & np.isnan(devices.observed_from_age)
    unstated[events.device[np.isnat(events.at) | ~np.isnan(events.failed_after_age)]] = False
    if not np.isnat(records.records_from) or np.isnat(devices.in_service[unstated]).all():
        return records, []
    dates = np.where(unstated[events.device], np.fmin(events.at, events.failed_after_date), NO_DATE)
    if not len(rows := np.flatnonzero(~np.isnat(dates) & ~far_outside(dates)[0])):
        return records, []
    # From here on, times are days since the fleet's events begin.
    first = dates[rows].min()
    born = np.where(unstated, (devices.in_service - first) / DAY, np.nan)
    end = (
        np.where(np.isnat(devices.observed_until_date), records.latest, devices.observed_until_date) - first
    ) / DAY
    if not len(older := np.flatnonzero(born < -1)):
        return records, []
    device, day, kind = events.device[rows], (events.at[rows] - first) / DAY, events.kind[rows]
    planned, failed = (kind == Kind.PM) | (kind == Kind.OVERHAUL), kind == Kind.REPAIR

    local = local_time(first, records.timezone)
    seen = f"Events begin on {local.date()}, long after {{devices}} entered service."
    if _pms_set_in_at_once(born, device[planned], day[planned], events.task[rows[planned]]):
        sign = "Regular PMs set in at once"
    elif _ages_begin_together(born, end, device[failed], day[failed]):
        sign = "Devices of very different ages begin to fail together"
    elif _is_long_silence(born, end, day[~np.isnan(born[device])]):
        wording = (
            f"{seen} That may be wear, so the time before counts as running without failure. If no record "
            "was kept then, set the fleet's `records_from`. If one was, set it to the earliest `in_service`."
        )
        return records, [Doubt("record_starts_late", wording, older)]
    else:
        return records, []
    # An event at the very start would not be observed.
    start = to_date(
        local_time(first - np.timedelta64(1, "us"), records.timezone).date(), ZoneInfo(records.timezone)
    )
    observed_from = devices.observed_from_date.copy()
    observed_from[older] = np.fmin(start, devices.observed_until_date[older])
    wording = (
        f"{seen} {sign}, so the record is taken to start there, and the time before is unknown. Set the "
        "fleet's `records_from` to confirm or correct that."
    )
    cut = replace(records, devices=replace(devices, observed_from_date=observed_from))
    return cut, [Doubt("record_starts_late", wording, older)]


def _pms_set_in_at_once(born: Floats, device: Ints, day: Floats, task: Column) -> bool:
    """Whether devices that had gone several intervals without some task all get it in its first one."""
    numbers: dict[str | None, int] = {}
    code = np.array([numbers.setdefault(name, len(numbers)) for name in task.tolist()], dtype=np.intp)
    order = np.lexsort((day, device, code))
    for own in np.split(order, np.flatnonzero(run_starts(code[order]))[1:]):
        first = run_starts(device[own])
        gaps = np.diff(day[own], prepend=0)[~first]
        if len(gaps := gaps[gaps >= 1]) < 3:
            continue
        short, usual, long = np.quantile(gaps, [0.25, 0.5, 0.75])
        missed = -born[device[own][first]] / usual - 1
        overdue = missed > 1.2
        is_regular = long < 2.5 * short
        if (
            is_regular
            and missed[overdue].sum() >= _MISSED_PMS
            and np.median(day[own][first][overdue]) < 1.5 * usual
        ):
            return True
    return False


def _ages_begin_together(born: Floats, end: Floats, device: Ints, day: Floats) -> bool:
    """Whether failures are recorded at ages that older devices passed in silence.

    Wear goes by age. So in a complete record, a failure is as likely on any device that has been that old.
    """
    device, day = device[~np.isnan(born[device])], day[~np.isnan(born[device])]
    failing, age = np.unique(device), day - born[device]
    silent_until = np.sort(np.maximum(-born[failing], 0))
    silent = len(failing) - np.searchsorted(silent_until, age, side="right")
    ever = len(failing) - np.searchsorted(np.sort((end - born)[failing]), age - 1)
    evidence = np.bincount(device, np.log(np.maximum(ever, 1) / np.maximum(ever - silent, 1)))
    return bool(np.minimum(evidence, _EVIDENCE_A_DEVICE).sum() > _EVIDENCE)


def _is_long_silence(born: Floats, end: Floats, day: Floats) -> bool:
    """Whether the time before the events is long beside theirs, or ends more abruptly than wear would."""
    silence = np.nansum(np.maximum(np.minimum(end, 0) - born, 0))

    def silence_beside_time_until(last: float) -> float:
        watched = np.nansum(np.maximum(np.minimum(end, last) - np.maximum(born, 0), 0))
        return float(silence / watched) if watched else 0.0

    if len(day) < 3:
        return False
    early = min(max(_MISSED_EVENTS, len(day) // 10), len(day))
    share, early_share = silence_beside_time_until(np.inf), silence_beside_time_until(np.sort(day)[early - 1])
    is_long = share > 0.75 and share * len(day) > _MISSED_EVENTS
    is_abrupt = share > 0.25 and early_share > 3 and early_share * early > 5 * _MISSED_EVENTS
    return is_long or is_abrupt
