"""Dates for jobs whose intervals are settled already, as those of a review are.

The days are filled in order. Each takes the jobs that fall due before the next working day, the most overdue
first. Where more will soon fall due than the crew can do, some are brought a little forward.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.planning.advice import CostCurve
from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.calendars.period import NO_CAPACITY, Period, period_of, working_days
from mendwise.planning.calendars.results import Calendar, Entry, Shortfall
from mendwise.planning.scenarios.prices import jobs_of
from mendwise.work import limit_work

MOST_ENTRIES = 500_000
_EARLIEST = 0.85
"""No job is brought forward, for the crew's sake, to before this share of its interval."""
_DAYS_AHEAD = 28


@dataclass(frozen=True, kw_only=True, eq=False)
class RecurringJob:
    """One task on one device. Times are operating times."""

    device: int
    """Its position in the fleet."""
    task: str
    interval: float
    since: float
    """From when it was last done to the end of the device's record."""
    labor_hours: float | None = None
    """`pm_labor_hours` takes its place if that is given."""
    required: bool = False
    """It goes first when the crew is short."""
    curve: CostCurve | None = None
    """Prices the job's gaps. Without one it adds nothing to the calendar's costs."""


def date_jobs(
    jobs: Sequence[RecurringJob], histories: Histories, options: CalendarOptions, together: bool = False
) -> Calendar:
    """With `together`, a device's other jobs are done at the visits for its most frequent one."""
    options.check()
    device = np.array([job.device for job in jobs], dtype=np.intp)
    period = period_of(histories, np.unique(device) if jobs else np.arange(histories.device_count), options)
    per_day = 24 / jobs_of(histories, options).need_clock("A calendar")
    interval = np.array([job.interval for job in jobs]) / per_day
    entries = float((options.days / np.maximum(interval, 1)).sum())
    limit_work(entries, MOST_ENTRIES, "calendar", "Give fewer `days` or fewer `devices`.")
    labor = [options.pm_labor_hours or job.labor_hours for job in jobs]
    limited = options.crew_hours_per_day is not None or options.crew_hours_per_week is not None
    if limited and None in labor:
        task = jobs[labor.index(None)].task
        detail = f"Task {task!r} records no `labor_hours`, so crew hours cannot be shared out."
        raise InsufficientData("labor_missing", f"{detail} Give `pm_labor_hours`.")
    work = _Work(
        interval=interval,
        last=-np.array([job.since for job in jobs]) / per_day - period.lead[device],
        opens=-period.lead[device],
        labor=np.array([hours or 0.0 for hours in labor]),
        required=np.array([job.required for job in jobs], dtype=bool),
        leader=_leaders(device, interval) if together else np.arange(len(jobs)),
    )
    works, week = working_days(period.start, options)
    daily, weekly = (
        np.inf if h is None else h for h in (options.crew_hours_per_day, options.crew_hours_per_week)
    )
    placed = work.days_of(works, week, daily, weekly)
    wanted = work.days_of(works | True, week, np.inf, np.inf)
    costs, free = (_costs(jobs, work, days, period, per_day) for days in (placed, wanted))
    extra = np.maximum(costs - free, 0.0)
    worked = np.bincount(week, works)
    capacity = np.minimum(worked[worked > 0] * daily, weekly).sum()
    dated = sorted(
        (day, histories.device_ids[job.device], job.task, hours)
        for job, days, hours in zip(jobs, placed, labor, strict=True)
        for day in days
    )
    fits = works.any() and not (work.labor > min(daily, weekly)).any()
    return Calendar(
        explanation="",
        start=period.start,
        end=period.end,
        entries=tuple(
            Entry(date=period.day(day), device=name, task=task, labor_hours=hours)
            for day, name, task, hours in dated
        ),
        unplaced=tuple(
            Shortfall(
                device=histories.device_ids[job.device],
                task=job.task,
                wanted=len(all_days),
                placed=len(days),
                extra_cost=float(cost),
            )
            for job, days, all_days, cost in zip(jobs, placed, wanted, extra, strict=True)
            if len(days) < len(all_days)
        ),
        run_to_failure=(),
        undetermined=(),
        expected_cost=float((free + extra).sum()),
        crew_limit_cost=float(extra.sum()),
        optimality_gap=float(extra.sum() / max((free + extra).sum(), 1e-300)),
        crew_utilization=float(work.labor @ list(map(len, placed)) / capacity)
        if limited and capacity
        else None,
        warnings=(*period.notices(), *[NO_CAPACITY] * (not fits)),
    ).explained()


@dataclass(frozen=True, eq=False)
class _Work:
    """One entry a job. Times are days from the calendar's start."""

    interval: Floats
    last: Floats
    opens: Ints
    """The day on which its device's record ends."""
    labor: Floats
    required: Flags
    leader: Ints
    """The job whose visits it shares, which may be itself."""

    def days_of(self, works: Flags, week: Ints, daily: float, weekly: float) -> list[list[int]]:
        days: list[list[int]] = [[] for _ in self.interval]
        last, left, open_days = self.last.copy(), np.full(week[-1] + 1, float(weekly)), np.flatnonzero(works)
        usual = np.minimum(daily, weekly / np.maximum(np.bincount(week, works), 1))[week]
        supply = np.where(works, usual, 0.0)
        for day, following in zip(open_days.tolist(), [*open_days[1:], len(works)], strict=False):
            room = min(daily, left[week[day]])
            chosen, hours = self._visits(day, following, last, room, supply[day + 1 : day + 1 + _DAYS_AHEAD])
            # A job that is done on the day when it falls due keeps its rhythm, whatever the hour.
            due = last[chosen] + self.interval[chosen]
            last[chosen] = np.where((due >= day) & (due < day + 1), due, day)
            left[week[day]] -= hours
            for job in chosen.tolist():
                days[job].append(day)
        return days

    def _visits(
        self, day: int, following: int, last: Floats, room: float, supply: Floats
    ) -> tuple[Ints, float]:
        """The jobs of one day, and their hours."""
        count, due = len(last), last + self.interval + 1e-9
        leads = self.leader == np.arange(count)
        # A job that the law asks for is not kept waiting for the nearest visit.
        joins = leads | (due < day + self.interval[self.leader] * np.where(self.required, 1.0, 0.5))
        hours = np.bincount(self.leader, self.labor * joins, count).astype(float)
        required = np.bincount(self.leader, self.required & joins, count) > 0
        ready, urgency = leads & (self.opens <= day), (day - last) / self.interval
        now = ready & (due < following)
        chosen, used = np.flatnonzero(now), float(hours[now].sum())
        if np.isfinite(room):
            soon = ready & ~now & (due < day + 1 + len(supply))
            demand = np.bincount((due[soon] - day - 1).astype(int), hours[soon], len(supply))
            wish = used + np.cumsum(demand - supply).max(initial=0.0)
            offered = np.flatnonzero(now | (soon & (urgency >= _EARLIEST)))
            order = offered[np.lexsort((-urgency[offered], ~required[offered], ~now[offered]))]
            chosen = np.fromiter(_fitting(order, hours, now, room, wish), dtype=np.intp)
        return np.flatnonzero(joins & np.isin(self.leader, chosen)), float(hours[chosen].sum())


def _fitting(order: Ints, hours: Floats, due: Flags, room: float, wish: float) -> Iterator[int]:
    used = 0.0
    for job, needed, is_due in zip(order.tolist(), hours[order].tolist(), due[order].tolist(), strict=True):
        if used + needed <= room + 1e-9 and (is_due or used < wish - 1e-9):
            used += needed
            yield job


def _leaders(device: Ints, interval: Floats) -> Ints:
    order = np.lexsort((interval, device))
    leaders: Ints = order[np.searchsorted(device[order], device)]
    return leaders


def _costs(
    jobs: Sequence[RecurringJob], work: _Work, days: list[list[int]], period: Period, per_day: float
) -> Floats:
    """Each job's cost within the calendar, with every gap at the rate of an interval of its length."""
    costs, means = np.zeros(len(jobs)), {curve: curve.mean for curve in {job.curve for job in jobs} if curve}
    for row, job in enumerate(jobs):
        if job.curve:
            gaps = np.diff([work.last[row], *days[row], period.days])
            gaps[-1] = max(gaps[-1], work.interval[row])
            rates = np.interp(gaps * per_day, job.curve.intervals[:-1], means[job.curve][:-1])
            # Failures that the task leaves alone belong to the device's other tasks, or to none.
            costs[row] = (rates - job.curve.other @ job.curve.weights) @ np.diff([0, *days[row], period.days])
    return costs * per_day
