"""When the crew works, and how many PMs it can do."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from scipy import sparse

from mendwise.arrays import Floats, Ints
from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.calendars.paths import Route
from mendwise.planning.calendars.period import working_days


@dataclass(frozen=True, eq=False)
class Crew:
    """Each limit, a day's or a week's, allows so many PMs on some of the days."""

    days: Ints
    """Those on which a PM can be done, counted from the start."""
    covers: Floats
    """One row a limit, one column for each day of the calendar."""
    slots: Floats

    @cached_property
    def _sparse_covers(self) -> sparse.csr_array:
        return sparse.csr_array(self.covers)

    def use(self, routes: list[Route]) -> sparse.csc_array:
        """How much of each limit each route takes."""
        days = np.fromiter((day for route in routes for day in route), dtype=np.intp)
        starts = np.cumsum([0, *map(len, routes)])
        chosen = sparse.csc_array(
            (np.ones(len(days)), days, starts), shape=(self.covers.shape[1], len(routes))
        )
        return sparse.csc_array(self._sparse_covers @ chosen)

    def day_prices(self, limit_prices: Floats) -> Floats:
        prices: Floats = (limit_prices @ self.covers)[self.days, None]
        return prices


def crew_of(options: CalendarOptions, start: date, labor_hours: float | None) -> tuple[Crew, float | None]:
    """Also the most PMs that it could do, if there is a limit."""
    works, week = working_days(start, options)
    limits = ((options.crew_hours_per_day, np.arange(options.days)), (options.crew_hours_per_week, week))
    covers, slots, allowed = np.zeros((0, options.days)), np.zeros(0), []
    for hours, period in limits:
        allowed.append(
            np.inf if hours is None or not labor_hours else min(np.floor(hours / labor_hours + 1e-9), 1e9)
        )
        if np.isfinite(allowed[-1]):
            rows = (np.unique(period[works])[:, None] == period) & works
            covers, slots = np.vstack([covers, rows]), np.append(slots, np.full(len(rows), allowed[-1]))
    worked = np.bincount(week, works)
    most = np.minimum(worked[worked > 0] * allowed[0], allowed[1]).sum()
    days = np.flatnonzero(works & (min(allowed) > 0))
    return Crew(days, covers, slots), float(most) if np.isfinite(min(allowed)) else None
